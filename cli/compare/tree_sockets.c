/* Finding out from /proc whether a server listens. Nothing connects to it. */
#include "compare/tree.h"

#include "support/fail.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* A file in /proc/net. Columns count from zero. */
typedef struct socket_table {
    const char *name;
    size_t state_column, inode_column;
    const char *waiting_state;
} socket_table;

static const socket_table tables[] = {
    {"tcp", 3, 9, "0A"},  {"tcp6", 3, 9, "0A"},       {"udp", 3, 9, "07"},
    {"udp6", 3, 9, "07"}, {"unix", 3, 6, "00010000"},
};

typedef struct inodes {
    ino_t *all;
    size_t count, room;
} inodes;

static inodes sockets_of(int pid) {
    inodes found = {0};
    char *name = string_from("/proc/%d/fd", pid);
    DIR *files = opendir(name);
    free(name);
    if (!files) return found;
    for (struct dirent *e; (e = readdir(files));) {
        struct stat status;
        if (fstatat(dirfd(files), e->d_name, &status, 0) != 0 || !S_ISSOCK(status.st_mode))
            continue;
        found.all = with_room(found.all, found.count, &found.room, sizeof *found.all);
        found.all[found.count++] = status.st_ino;
    }
    closedir(files);
    return found;
}

static bool is_waiting_socket(char *row, const socket_table *table, const inodes *sockets) {
    char *rest, *word = strtok_r(row, " ", &rest);
    for (size_t column = 0; word && column < table->inode_column; column++) {
        if (column == table->state_column && strcmp(word, table->waiting_state) != 0) return false;
        word = strtok_r(NULL, " ", &rest);
    }
    for (size_t i = 0; word && i < sockets->count; i++)
        if (sockets->all[i] == strtoull(word, NULL, 10)) return true;
    return false;
}

static bool has_waiting_socket(int pid, const socket_table *table, const inodes *sockets) {
    char *name = string_from("/proc/%d/net/%s", pid, table->name);
    FILE *rows = fopen(name, "re");
    free(name);
    if (!rows) return false;
    bool found = false;
    for (char row[512]; !found && fgets(row, sizeof row, rows);)
        found = is_waiting_socket(row, table, sockets);
    fclose(rows);
    return found;
}

bool tree_is_listening(const tree *t) {
    bool found = false;
    for (size_t i = 0; i < t->member_count && !found; i++) {
        inodes sockets = sockets_of(t->members[i].thread);
        for (size_t j = 0; sockets.count && j < COUNT_OF(tables) && !found; j++)
            found = has_waiting_socket(t->members[i].thread, &tables[j], &sockets);
        free(sockets.all);
    }
    return found;
}
