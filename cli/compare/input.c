#include "compare/input.h"

#include "support/fail.h"
#include "support/scratch_file.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static enum { TERMINAL, FILE_TO_REWIND, STREAM } kind;
static off_t start;  /* of a file */
static int kept;     /* all that a stream has given so far */
static pid_t feeder; /* the process that passes a stream to the present run, or zero */

static int checked(int fd) {
    if (fd < 0) fail("cannot open the program's input: %s", strerror(errno));
    return fd;
}

void input_prepare(void) {
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0) checked(open("/dev/null", O_RDWR));
    start = lseek(STDIN_FILENO, 0, SEEK_CUR);
    kind = isatty(STDIN_FILENO) ? TERMINAL : start >= 0 ? FILE_TO_REWIND : STREAM;
    if (kind == STREAM) kept = scratch_file_create();
}

void input_check_arguments(char *const *command) {
    static const char folder[] = "/dev/fd/";
    for (; *command; command++) {
        if (strncmp(*command, folder, strlen(folder)) != 0) continue;
        int fd = (int)strtol(*command + strlen(folder), NULL, 10);
        bool is_for_reading = (fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY;
        if (fd > STDERR_FILENO && is_for_reading && lseek(fd, 0, SEEK_CUR) < 0)
            fail("%s is a pipe, which only the first run could read; use a file or standard input",
                 *command);
    }
}

/* Returns false once the run has closed its input. */
static bool await_more(int run) {
    struct pollfd ends[] = {{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = run}};
    return poll(ends, COUNT_OF(ends), -1) > 0 && !ends[1].revents;
}

/* No signal may come between reading a piece and keeping it. It ends when the run does. */
static _Noreturn void feed(int run) {
    sigset_t all;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, NULL);
    static char piece[64 * KIB];
    for (off_t done = 0;;) {
        ssize_t size = pread(kept, piece, sizeof piece, done);
        if (size == 0 && await_more(run)) {
            size = read(STDIN_FILENO, piece, sizeof piece);
            if (size > 0 && pwrite(kept, piece, (size_t)size, done) != size) _exit(EXIT_FAILURE);
        }
        if (size <= 0 || write(run, piece, (size_t)size) != size) _exit(EXIT_SUCCESS);
        done += size;
    }
}

static int start_feeder(void) {
    int ends[2];
    checked(pipe2(ends, O_CLOEXEC));
    feeder = checked(fork());
    if (feeder == 0) {
        close(ends[0]);
        feed(ends[1]);
    }
    close(ends[1]);
    return ends[0];
}

int input_open(void) {
    if (kind == TERMINAL) return input_none();
    if (kind == STREAM) return start_feeder();
    lseek(STDIN_FILENO, start, SEEK_SET);
    return checked(fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0));
}

void input_finish(void) {
    int status = 0;
    if (feeder && waitpid(feeder, &status, 0) == feeder && status != 0)
        fail("there is no room to keep the program's input; give it from a file");
    feeder = 0;
}

int input_none(void) {
    return checked(open("/dev/null", O_RDONLY | O_CLOEXEC));
}
