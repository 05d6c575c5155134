#include "os/file.h"

#include "os/kernel.h"
#include "os/limits.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/stat.h>

static int open_file(const char *name, int flags) {
    enum { ANYONE_MAY_WRITE = 0666 }; /* less the umask */
    return (int)kernel_call(SYS_openat, AT_FDCWD, (long)name, flags | O_CLOEXEC | O_NOCTTY,
                            ANYONE_MAY_WRITE, 0);
}

int file_create(const char *name, bool append) {
    return open_file(name, O_WRONLY | O_CREAT | (append ? O_APPEND : O_TRUNC));
}

int file_overwrite(const char *name) {
    return open_file(name, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_NONBLOCK);
}

int file_create_new(const char *name) {
    return open_file(name, O_WRONLY | O_CREAT | O_EXCL);
}

int file_open(const char *name) {
    return open_file(name, O_RDONLY);
}

size_t file_read(int fd, void *bytes, size_t room) {
    long size = kernel_call(SYS_read, fd, (long)bytes, (long)room, 0, 0);
    return size < 0 ? 0 : (size_t)size;
}

size_t file_read_at(int fd, size_t offset, void *bytes, size_t room) {
    bool is_there = kernel_call(SYS_lseek, fd, (long)offset, SEEK_SET, 0, 0) >= 0;
    return is_there ? file_read(fd, bytes, room) : 0;
}

/* The offset lies past the end if the file has been truncated, as when a log is rotated. */
size_t file_room(int fd) {
    struct stat status = {0};
    bool is_file =
        kernel_call(SYS_fstat, fd, (long)&status, 0, 0, 0) == 0 && S_ISREG(status.st_mode);
    if (!is_file) return SIZE_MAX;
    long offset = kernel_call(SYS_lseek, fd, 0, SEEK_CUR, 0, 0);
    size_t position = (size_t)(offset > status.st_size ? offset : status.st_size);
    return excess(host_file_size_limit(), position);
}

bool file_exists(const char *name) {
    int fd = open_file(name, O_PATH | O_NOFOLLOW);
    if (fd >= 0) file_close(fd);
    return fd >= 0;
}

int file_close(int fd) {
    return (int)kernel_call(SYS_close, fd, 0, 0, 0, 0);
}

int file_rename(const char *from, const char *to) {
    return (int)kernel_call(SYS_renameat, AT_FDCWD, (long)from, AT_FDCWD, (long)to, 0);
}

int file_current_directory(char *name, size_t room) {
    long length = kernel_call(SYS_getcwd, (long)name, (long)room, 0, 0, 0);
    return length < 0 ? (int)length : 0;
}

/* The program may have made its pipe non-blocking. A reader that never comes must not hang it. */
static bool wait_for_room(int fd) {
    struct pollfd wanted = {.fd = fd, .events = POLLOUT};
    struct timespec patience = {.tv_sec = 5};
    long ready = kernel_call(SYS_ppoll, (long)&wanted, 1, (long)&patience, 0, 0);
    return ready > 0 || ready == -EINTR;
}

int file_write(int fd, const char *bytes, size_t count) {
    for (size_t done = 0; done < count;) {
        long written = kernel_call(SYS_write, fd, (long)(bytes + done), (long)(count - done), 0, 0);
        if (written > 0)
            done += (size_t)written;
        else if (written == -EAGAIN ? !wait_for_room(fd) : written != -EINTR)
            return written ? (int)written : -EIO;
    }
    return 0;
}

span file_map(const char *name) {
    int fd = file_open(name);
    if (fd < 0) return EMPTY_SPAN;
    long size = kernel_call(SYS_lseek, fd, 0, SEEK_END, 0, 0);
    long start = size > 0 ? kernel_call(SYS_mmap, 0, size, PROT_READ, MAP_PRIVATE, fd) : -1;
    file_close(fd);
    return start < 0 ? EMPTY_SPAN : span_of((void *)start, (size_t)size);
}

void file_unmap(span contents) {
    if (contents.start)
        kernel_call(SYS_munmap, (long)contents.start, (long)span_size(contents), 0, 0, 0);
}

/* ---- Standard error ----
 *
 * A copy of the descriptor survives close(2). A program may close the copy too, and use its number
 * for something else; so it is checked before use, and the file's name is the last resort. */

enum { COPY_NUMBER_LEAST = 913 }; /* clear of the numbers that programs and scripts count on */

static struct {
    bool known;
    int copy;
    dev_t device;
    ino_t inode;
    char name[1024];
} first_error SPARSE;

static int copy_descriptor(int fd) {
    long copy = kernel_call(SYS_fcntl, fd, F_DUPFD_CLOEXEC, COPY_NUMBER_LEAST, 0, 0);
    if (copy < 0) copy = kernel_call(SYS_fcntl, fd, F_DUPFD_CLOEXEC, STANDARD_ERROR + 1, 0, 0);
    return (int)copy;
}

void file_keep_standard_error(void) {
    struct stat status = {0};
    if (first_error.known || kernel_call(SYS_fstat, STANDARD_ERROR, (long)&status, 0, 0, 0) != 0)
        return;
    first_error.known = true;
    first_error.device = status.st_dev;
    first_error.inode = status.st_ino;
    first_error.copy = copy_descriptor(STANDARD_ERROR);
    kernel_call(SYS_readlinkat, AT_FDCWD, (long)"/proc/self/fd/2", (long)first_error.name,
                sizeof first_error.name - 1, 0);
}

static bool is_first_error(int fd) {
    struct stat status = {0};
    return first_error.known && kernel_call(SYS_fstat, fd, (long)&status, 0, 0, 0) == 0 &&
           status.st_dev == first_error.device && status.st_ino == first_error.inode;
}

/* A program that has closed standard error may have a file of data under its number by now. */
static bool may_be_a_log(int fd) {
    struct stat status = {0};
    return kernel_call(SYS_fstat, fd, (long)&status, 0, 0, 0) == 0 &&
           (S_ISCHR(status.st_mode) || kernel_call(SYS_fcntl, fd, F_GETFL, 0, 0, 0) & O_APPEND);
}

int file_standard_error(void) {
    if (is_first_error(first_error.copy)) return first_error.copy;
    if (is_first_error(STANDARD_ERROR)) return STANDARD_ERROR;

    int reopened = open_file(first_error.name, O_WRONLY | O_APPEND | O_NONBLOCK);
    if (reopened >= 0) return first_error.copy = reopened;
    return may_be_a_log(STANDARD_ERROR) ? STANDARD_ERROR : -EBADF;
}
