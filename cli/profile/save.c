/* Writing a profile to a file, in the format that its name promises. */
#include "profile/output.h"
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

void profile_save(const char *name, const profile *p, const code_map *code, measure shown) {
    profile_format format = profile_format_of(name);
    text out = {.fd = open_output(name, O_TRUNC)};
    if (format == AS_PROTOBUF || format == AS_PROTOBUF_GZIP)
        profile_write_pprof(&out, p, code, shown, format == AS_PROTOBUF_GZIP);
    else if (format == AS_FLAME_GRAPH)
        profile_write_flame_graph(&out, p, code, shown);
    else
        profile_write_text(&out, p, shown);
    flush_or_fail(&out, name);
    if (close(out.fd) != 0) fail("cannot write to %s: %s", name, strerror(errno));
}
