/* Runs its arguments as a command twice, and prints the id of each process. */
#include <stdio.h>
#include <sys/wait.h>
#include <unistd.h>

int main(int count, char **arguments) {
    for (int i = 0; i < 2 && count > 1; i++) {
        pid_t child = fork();
        if (child == 0) _exit(execv(arguments[1], arguments + 1));
        int status;
        if (waitpid(child, &status, 0) != child || status != 0) return 1;
        printf("%d\n", child);
    }
    return 0;
}
