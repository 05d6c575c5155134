/* Things that programs do which could cost them their reports. */
#include "modes.h"
#include "support/child.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

enum { DESCRIPTORS = 1024, UNCACHED_SIZE = 600 * KIB };

extern void *library_block;

static void nothing(void) {
    keep(library_block);
}

static void close_stderr(void) {
    REQUIRE(fclose(stderr) == 0);
}

static void reuse_every_descriptor(void) {
    int own = open("own.txt", O_WRONLY | O_CREAT, 0600);
    for (int fd = STDERR_FILENO; fd < DESCRIPTORS; fd++) dup2(own, fd);
}

static void change_directory(void) {
    REQUIRE(chdir("elsewhere") == 0);
}

static void start_child(bool execute) {
    pid_t child = fork();
    if (child == 0 && execute) execl(child_own_program(), "child", "nothing", NULL);
    if (child == 0) exit(execute);
    int status;
    REQUIRE(waitpid(child, &status, 0) == child && status == 0);
    dprintf(STDOUT_FILENO, "%d\n", child);
}

static void have_children(void) {
    change_directory();
    start_child(false);
    start_child(true);
}

FRAME void hold_request(void) {
    keep(malloc(32 * MIB));
}

/* Answers each byte of input with a line. */
static void serve(void) {
    for (char byte; dprintf(STDOUT_FILENO, "%d\n", getpid()) > 0 && read(0, &byte, 1) == 1;)
        hold_request();
}

static void serve_with_signals_blocked(void) {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    serve();
}

static void serve_in_child(void) {
    if (fork() == 0) serve();
    wait(NULL);
}

static void end_main_thread(void) {
    pthread_exit(NULL);
}

static void exit_now(int number) {
    exit(number); /* NOLINT(bugprone-signal-handler): unsafe, and common */
}

/* The write after free is found, and the handler runs, with the arena's lock held. */
static void exit_from_abort_handler(void) {
    signal(SIGABRT, exit_now);
    char *blocks[3];
    for (size_t i = 0; i < 3; i++) keep(blocks[i] = malloc(UNCACHED_SIZE));
    char *volatile freed = blocks[1];
    free(blocks[1]);
    memset(freed, 0, 16); /* NOLINT(clang-analyzer-unix.Malloc) */
    keep(malloc(UNCACHED_SIZE));
}

MODES_MAIN(MODE(nothing), MODE(close_stderr), MODE(reuse_every_descriptor), MODE(change_directory),
           MODE(have_children), MODE(serve), MODE(serve_with_signals_blocked), MODE(serve_in_child),
           MODE(end_main_thread), MODE(exit_from_abort_handler))
