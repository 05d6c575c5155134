/* Source lines from binutils' addr2line, which also finds separate debugging files. For each
 * address it prints that address, and then two lines for each function, innermost first:
 *
 *     0x00000000000012ba
 *     load_table
 *     /src/table.c:42 (discriminator 1)                                                          */
#include "profile/code.h"
#include "profile/filter.h"
#include "support/scratch_file.h"

#include <stdlib.h>
#include <string.h>

/* With no debugging information there is no line number, and the name is only that of the nearest
 * symbol. A compiler also gives line 0 to code that it has merged, but then the file is known. */
static void add_answer(location *l, const char *function, char *place) {
    char *colon = strrchr(place, ':');
    if (!colon || strcmp(function, "??") == 0) return;
    *colon = '\0';
    size_t number = strtoull(colon + 1, NULL, 10);
    if (number || strchr(place, '/')) location_add_line(l, function, place, number);
}

static void read_answers(char *rest, location *first, location *end) {
    location *l = NULL;
    for (char *line; (line = strsep(&rest, "\n")) && rest;) {
        if (strncmp(line, "0x", 2) == 0)
            l = l ? l + 1 : first;
        else if (l)
            add_answer(l, line, strsep(&rest, "\n"));
        if (l == end) return;
    }
}

void add_source_lines(const char *file, location *first, location *end) {
    static bool has_warned;
    text list = {.fd = scratch_file_create()};
    for (const location *l = first; l < end; l++) text_print(&list, "0x%zx\n", l->address_in_file);
    int output = filter_run((char *[]){"addr2line", "-afi", "-e", (char *)file, NULL}, &list);
    if (output >= 0) {
        char *answers = scratch_file_finish(output);
        read_answers(answers, first, end);
        free(answers);
    } else if (!has_warned) {
        has_warned = true;
        text_warn("cannot run addr2line, so the profile has no source lines; install binutils");
    }
}
