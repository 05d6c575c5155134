/* The program to compare. Its arguments are steps, which it takes in order. A step that is written
 * as TEXT?STEP is taken only if the name of the file that malloc is in holds TEXT. */
#include <dlfcn.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

void *(*volatile allocate)(size_t);
static char *volatile held;

static const char *allocator(void) {
    Dl_info info;
    return dladdr((void *)allocate, &info) ? info.dli_fname : "";
}

static void hold(long mebibytes) {
    free(held);
    held = allocate((size_t)mebibytes << 20);
    memset(held, 1, (size_t)mebibytes << 20);
}

static void spin(long milliseconds) {
    for (clock_t end = clock() + milliseconds * CLOCKS_PER_SEC / 1000; clock() < end;) {
    }
}

static void append(const char *file, const char *line) {
    FILE *log = fopen(file, "a");
    if (!log || fprintf(log, "%s\n", line) < 0 || fclose(log) != 0) abort();
}

/* The children go on with the next steps. The parent waits for them, and ends. */
static void fork_children(long count) {
    for (long i = 0; i < count; i++)
        if (fork() == 0) return;
    while (wait(NULL) > 0) {
    }
    exit(0);
}

/* The child shares the parent's memory for so long. */
static void linger_in_vfork(long milliseconds) {
    if (vfork() != 0) return;              /* NOLINT(clang-analyzer-security.insecureAPI.vfork) */
    usleep((unsigned)milliseconds * 1000); /* NOLINT(clang-analyzer-unix.Vfork) */
    _exit(0);
}

/* Listens on a free port of the loopback, which goes into a file, until the first connection. */
static void await_connection(const char *file) {
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    if (bind(listener, (struct sockaddr *)&address, size) != 0) abort();
    getsockname(listener, (struct sockaddr *)&address, &size);
    char port[sizeof "65535"];
    snprintf(port, sizeof port, "%d", ntohs(address.sin_port));
    unlink(file);
    append(file, port);
    if (listen(listener, 1) != 0 || accept(listener, NULL, NULL) < 0) abort();
}

static void crash(int number) {
    (void)number;
    abort();
}

static bool is(const char *step, const char *name) {
    return strncmp(step, name, strlen(name)) == 0;
}

static void take(const char *step) {
    const char *sign = strchr(step, '='), *value = sign ? sign + 1 : "";
    long number = strtol(value, NULL, 10);
    if (is(step, "hold=")) hold(number);
    if (is(step, "spin=")) spin(number);
    if (is(step, "sleep=")) usleep((unsigned)number * 1000);
    if (is(step, "log=")) append(value, allocator());
    if (is(step, "say=")) fprintf(stderr, "%s\n", value);
    if (is(step, "rename=")) prctl(PR_SET_NAME, value);
    if (is(step, "fork=")) fork_children(number);
    if (is(step, "vfork=")) linger_in_vfork(number);
    if (is(step, "accept=")) await_connection(value);
    if (is(step, "ignore=")) signal((int)number, SIG_IGN);
    if (is(step, "crash-on=")) signal((int)number, crash);
    if (is(step, "raise=")) raise((int)number);
    if (is(step, "exit=")) exit((int)number);
    if (is(step, "daemon") && daemon(true, false) != 0) abort();
    if (is(step, "stay")) sleep(600); /* bounded, in case a test fails to end it */
}

/* At the step "hand-over", the thread exits and a new one takes the rest. */
static void *take_all(void *steps) {
    for (char **step = steps; *step; step++) {
        pthread_t next;
        if (is(*step, "hand-over") && pthread_create(&next, NULL, take_all, step + 1) == 0)
            pthread_exit(NULL);
        char *mark = strchr(*step, '?');
        if (mark) *mark = '\0';
        if (!mark || strstr(allocator(), *step)) take(mark ? mark + 1 : *step);
    }
    return NULL;
}

int main(int count, char **arguments) {
    (void)count;
    allocate = malloc;
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    take_all(arguments + 1);
    return 0;
}
