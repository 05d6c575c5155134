/* Source lines from binutils' addr2line, which also finds separate debugging files. For each
 * address it prints that address, and then two lines for each function, innermost first:
 *
 *     0x00000000000012ba
 *     load_table
 *     /src/table.c:42 (discriminator 1)                                                          */
#include "profile/code.h"
#include "support/fail.h"
#include "support/scratch_file.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static int list_addresses(const location *first, const location *end) {
    text list = {.fd = scratch_file_create()};
    for (const location *l = first; l < end; l++) text_print(&list, "0x%zx\n", l->address_in_file);
    flush_or_fail(&list, "a scratch file");
    lseek(list.fd, 0, SEEK_SET);
    return list.fd;
}

static bool run_addr2line(const char *file, int input, int output) {
    char *command[] = {"addr2line", "-a", "-f", "-i", "-e", (char *)file, NULL};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
    pid_t child;
    int error = posix_spawnp(&child, command[0], &actions, NULL, command, environ);
    posix_spawn_file_actions_destroy(&actions);
    while (!error && waitpid(child, NULL, 0) < 0 && errno == EINTR) {
    }
    return !error;
}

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

bool addr2line_add_lines(const char *file, location *first, location *end) {
    int input = list_addresses(first, end), output = scratch_file_create();
    bool has_run = run_addr2line(file, input, output);
    close(input);
    char *answers = scratch_file_finish(output);
    read_answers(answers, first, end);
    free(answers);
    return has_run;
}
