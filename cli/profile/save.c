/* Writing a profile to a file, in the format that its name promises. */
#include "profile/code.h"
#include "support/fail.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static int open_output(const char *name, int flags) {
    int fd = open(name, O_WRONLY | O_CREAT | flags, 0666);
    if (fd < 0) fail("cannot write to %s: %s", name, strerror(errno));
    return fd;
}

void profile_check_output(const char *name) {
    struct stat status;
    bool is_new = lstat(name, &status) != 0;
    if (stat(name, &status) == 0 && S_ISFIFO(status.st_mode)) return; /* its reader would stop */
    close(open_output(name, is_new ? O_EXCL : 0));
    if (is_new) unlink(name);
}

/* Naming takes a while, so it comes before an earlier file is emptied. */
void profile_save(const char *name, const profile *p, binary_search search) {
    const char *ending = path_protobuf_ending(name);
    code_map code = ending ? code_map_of(p) : (code_map){0};
    code_map_add_names(&code, search);

    text out = {.fd = open_output(name, O_TRUNC)};
    if (ending)
        profile_write_pprof(&out, p, &code, strcmp(ending, ".pb.gz") == 0);
    else
        profile_write_text(&out, p);
    flush_or_fail(&out, name);
    if (close(out.fd) != 0) fail("cannot write to %s: %s", name, strerror(errno));
    code_map_free(&code);
}
