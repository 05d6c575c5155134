#include "support/scratch_file.h"

#include "support/fail.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

int scratch_file_create(void) {
    int fd = memfd_create("quarry", MFD_CLOEXEC);
    if (fd < 0) fail("cannot create a scratch file: %s", strerror(errno));
    return fd;
}

char *scratch_file_finish(int fd) {
    lseek(fd, 0, SEEK_SET);
    return read_and_close(fd, "a scratch file");
}

char *read_and_close(int fd, const char *name) {
    char *contents = NULL;
    size_t length = 0, room = 0;
    for (ssize_t got = 1; got != 0;) {
        contents = with_room(contents, length + 1, &room, 1);
        got = read(fd, contents + length, room - length - 1);
        if (got < 0 && errno != EINTR) fail("cannot read %s: %s", name, strerror(errno));
        if (got > 0) length += (size_t)got;
    }
    contents[length] = '\0';
    close(fd);
    return contents;
}
