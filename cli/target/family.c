#include "target/family.h"

#include "support/fail.h"
#include "support/files.h"
#include "target/process_stat.h"

#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DEPTH_MAX = 256 };

typedef struct birth {
    int pid, parent;
} birth;

typedef struct births {
    birth *all;
    size_t count, room;
} births;

static int parent_of(int pid) {
    char *file = string_from("/proc/%d/stat", pid);
    process_stat s;
    bool exists = process_stat_read(file, &s);
    free(file);
    return exists ? s.parent : 0;
}

/* Not every kernel has /proc/PID/task/TID/children. */
static births list_births(void) {
    births b = {0};
    DIR *processes = opendir("/proc");
    for (struct dirent *e; processes && (e = readdir(processes));) {
        int pid = (int)strtol(e->d_name, NULL, 10);
        if (pid <= 0) continue;
        b.all = with_room(b.all, b.count, &b.room, sizeof *b.all);
        b.all[b.count++] = (birth){pid, parent_of(pid)};
    }
    if (processes) closedir(processes);
    return b;
}

/* Each birth is used once, so ids that were reused during the listing make no cycle. */
/* NOLINTNEXTLINE(misc-no-recursion): no deeper than DEPTH_MAX */
static void add_with_children(family *f, births *b, int pid, size_t depth) {
    f->members = with_room(f->members, f->count, &f->room, sizeof *f->members);
    f->members[f->count++] = (struct family_member){pid, depth};
    for (size_t i = 0; i < b->count && depth < DEPTH_MAX; i++) {
        if (b->all[i].parent != pid) continue;
        b->all[i].parent = 0;
        add_with_children(f, b, b->all[i].pid, depth + 1);
    }
}

family family_of(int pid) {
    family f = {0};
    births b = list_births();
    add_with_children(&f, &b, pid, 0);
    free(b.all);
    return f;
}

static bool is_launcher(int pid) {
    char arguments[4096];
    size_t length = proc_file_read(pid, "cmdline", arguments, sizeof arguments);
    size_t second = strlen(arguments) + 1;
    return second < length && strcmp(arguments + second, "run") == 0 &&
           strcmp(base_name(arguments), "quarry") == 0;
}

/* As a container's first process, a launcher also has orphans for children. They came later. */
int family_follow_launcher(int pid) {
    if (!is_launcher(pid)) return pid;
    family f = family_of(pid);
    for (size_t i = 1; i < f.count && f.members[i].depth == i && is_launcher(pid); i++)
        pid = f.members[i].pid;
    free(f.members);
    return pid;
}
