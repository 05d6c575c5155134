#include "profile/filter.h"

#include "support/fail.h"
#include "support/scratch_file.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

static bool run_between(char *const *command, int input, int output) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    pid_t child;
    int error = posix_spawnp(&child, command[0], &actions, NULL, command, environ), status = 0;
    posix_spawn_file_actions_destroy(&actions);
    while (!error && waitpid(child, &status, 0) < 0 && errno == EINTR) {
    }
    return !error && status == 0;
}

int filter_run(char *const *command, text *input) {
    flush_or_fail(input, "a scratch file");
    lseek(input->fd, 0, SEEK_SET);
    int output = scratch_file_create();
    bool has_run = run_between(command, input->fd, output);
    close(input->fd);
    if (has_run && lseek(output, 0, SEEK_SET) == 0) return output;
    close(output);
    return -1;
}
