/* usage: subject SCENARIO:KIND:SIZE...
 *
 * Runs each case in a child, since a checker is slow to start. Whatever the child prints is
 * followed by the line "ended CASE STATUS". */
#include "subject.h"

#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

static const scenario *find_in(const scenario *list, const char *name) {
    while (list->name && strcmp(list->name, name) != 0) list++;
    return list->name ? list : NULL;
}

void leave_unchecked(void) {
    execl("/bin/true", "true", NULL);
    FAIL("cannot run /bin/true");
}

/* A pointer that is left on the stack would hide a leak. */
static void wipe_stack(void) {
    char junk[1 << 16];
    explicit_bzero(junk, sizeof junk);
}

static void run_case(char *words) {
    const char *name = strsep(&words, ":"), *kind = strsep(&words, ":");
    REQUIRE(words);
    const scenario *s = find_in(mistakes, name);
    REQUIRE(s || (s = find_in(correct_uses, name)));
    use_kind(kind);
    s->run(strtoul(words, NULL, 10));
    wipe_stack();
}

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++) {
        pid_t child = fork();
        if (child == 0) {
            run_case(argv[i]);
            return 0;
        }
        int status;
        REQUIRE(child > 0 && waitpid(child, &status, 0) == child);
        fprintf(stderr, "ended %s %d\n", argv[i],
                WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status));
    }
    _exit(0); /* there is nothing to check in this process */
}
