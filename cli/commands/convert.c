/* For --profile app.pb.gz, the library writes app.samples, app.peak1.samples and so on. Those stay,
 * so that the next run does not take their numbers. */
#include "commands/convert.h"

#include "commands/help.h"
#include "profile/output.h"
#include "support/fail.h"

#include <errno.h>
#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define SAMPLES_ENDING ".samples"

static void convert(const char *from, const char *to, char *const *copies) {
    profile p = profile_read_text(from);
    code_map code = code_map_of(&p);
    code_map_add_names(&code, (binary_search){.copies = copies});
    profile_save(to, &p, &code, MEASURE_LIVE);
    code_map_free(&code);
    profile_free(&p);
}

void convert_command(int count, char **arguments) {
    if (count > 1 && (strcmp(arguments[1], "--help") == 0 || strcmp(arguments[1], "-h") == 0))
        show_help();
    if (count < 3) fail("convert needs PROFILE FILE; see `quarry --help`");
    if (!profile_needs_names(arguments[2]))
        fail("convert writes protobuf or a flame graph, so %s must end in .pb.gz, .pb or .html",
             arguments[2]);
    for (char **copy = arguments + 3; *copy; copy++)
        if (access(*copy, R_OK) != 0) fail("cannot read %s: %s", *copy, strerror(errno));
    convert(arguments[1], arguments[2], arguments + 3);
    finish(EXIT_SUCCESS);
}

/* ---- After a run ---- */

char *convert_samples_name(const char *name) {
    return string_from("%.*s" SAMPLES_ENDING, (int)(profile_ending(name) - name), name);
}

/* A pattern for glob: the name less its ending, with %p as any number, and then `rest`. */
static pathname pattern_for(const char *name, const char *rest) {
    pathname pattern = {0};
    for (const char *c = name, *end = profile_ending(name); c < end; c++) {
        bool is_process_id = strncmp(c, "%p", 2) == 0;
        if (strchr("*?[\\", *c)) path_append(&pattern, "\\");
        path_append(&pattern, is_process_id ? "[0-9]*" : (char[]){*c, '\0'});
        c += is_process_id;
    }
    path_append(&pattern, rest);
    return pattern;
}

static bool was_written_since(const char *name, struct timespec start) {
    struct stat status;
    if (stat(name, &status) != 0) return false;
    return status.st_mtim.tv_sec != start.tv_sec ? status.st_mtim.tv_sec > start.tv_sec
                                                 : status.st_mtim.tv_nsec >= start.tv_nsec;
}

static size_t convert_matches(const char *name, const char *rest, struct timespec start) {
    glob_t found;
    if (glob(pattern_for(name, rest).string, 0, NULL, &found) != 0) return 0;
    size_t converted = 0;
    for (char **from = found.gl_pathv; *from; from++) {
        if (!was_written_since(*from, start)) continue;
        int stem = (int)(strlen(*from) - strlen(SAMPLES_ENDING));
        char *to = string_from("%.*s%s", stem, *from, profile_ending(name));
        convert(*from, to, NULL);
        free(to);
        converted++;
    }
    globfree(&found);
    return converted;
}

void convert_run(const char *name, struct timespec start) {
    size_t converted = convert_matches(name, SAMPLES_ENDING, start);
    size_t others = convert_matches(name, ".*" SAMPLES_ENDING, start);
    if (!converted)
        text_warn("%s was not written, since the program left no profile at exit%s", name,
                  others ? "; its other profiles are beside that name" : "");
}
