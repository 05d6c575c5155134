#include "target/process_stat.h"

#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* As proc(5) numbers them. */
enum { PARENT = 4, FLAGS = 9, BIRTH = 22, MAPPED = 23, RESIDENT = 24, CODE = 26, STACK = 28 };
enum { IGNORED_SIGNALS = 33 };

enum { PF_FORKNOEXEC = 0x40 };

/* The line begins "12 (name) S 1", and the name may hold anything. */
bool process_stat_read(const char *file, process_stat *s) {
    char line[1024] = "";
    int fd = open(file, O_RDONLY | O_CLOEXEC);
    if (fd < 0) return false;
    ssize_t length = read(fd, line, sizeof line - 1);
    close(fd);
    char *name = strchr(line, '('), *name_end = strrchr(line, ')');
    if (length <= 0 || !name || !name_end || strlen(name_end) < strlen(") S")) return false;

    uint64_t field[IGNORED_SIGNALS + 1];
    char *rest = name_end + strlen(") S");
    for (size_t i = PARENT; i <= IGNORED_SIGNALS; i++) field[i] = strtoull(rest, &rest, 10);
    *s = (process_stat){
        .pid = (int)strtol(line, NULL, 10),
        .parent = (int)field[PARENT],
        .is_mere_fork = field[FLAGS] & PF_FORKNOEXEC,
        .ignores_sigchld = field[IGNORED_SIGNALS] >> (SIGCHLD - 1) & 1,
        .birth = field[BIRTH],
        .image = field[CODE] && field[STACK] ? scramble(field[CODE]) ^ field[STACK] : 0,
        .mapped_bytes = field[MAPPED],
        .resident_bytes = field[RESIDENT] * (size_t)getpagesize(),
    };
    s->thread = s->pid;
    memcpy(s->name, name + 1, min_size((size_t)(name_end - name - 1), sizeof s->name - 1));
    return true;
}
