#include "compare/tree.h"

#include "compare/clock.h"
#include "support/fail.h"
#include "target/family.h"

#include <dirent.h>
#include <stdlib.h>

enum {
    LEAST_PAUSE_MS = 10,
    PAUSE_PER_SAMPLE = 10, /* so that sampling takes under a tenth of one CPU */
};

/* Once the first thread has exited, the process looks empty, though the others may go on. */
static void look_through_other_thread(process_stat *s) {
    char *folder = string_from("/proc/%d/task", s->pid);
    DIR *threads = opendir(folder);
    for (struct dirent *e; threads && !s->mapped_bytes && (e = readdir(threads));) {
        char *file = string_from("%s/%s/stat", folder, e->d_name);
        process_stat other;
        if (*e->d_name != '.' && process_stat_read(file, &other)) {
            s->thread = other.thread;
            s->image = other.image;
            s->mapped_bytes = other.mapped_bytes;
            s->resident_bytes = other.resident_bytes;
        }
        free(file);
    }
    if (threads) closedir(threads);
    free(folder);
}

bool tree_read_process(int pid, process_stat *s) {
    char *file = string_from("/proc/%d/stat", pid);
    bool exists = process_stat_read(file, s);
    free(file);
    if (exists && !s->mapped_bytes) look_through_other_thread(s);
    return exists;
}

static sighting *sighting_of(tree *t, const process_stat *p) {
    for (size_t i = t->count; i-- > 0;) {
        sighting *s = &t->sightings[i];
        if (s->process.pid == p->pid && s->process.birth == p->birth) return s;
    }
    t->sightings = with_room(t->sightings, t->count, &t->room, sizeof *t->sightings);
    t->sightings[t->count] = (sighting){.process = *p};
    return &t->sightings[t->count++];
}

static void note_sighting(tree *t, const process_stat *p) {
    sighting *s = sighting_of(t, p);
    s->process = *p;
    clockid_t clock;
    double cpu_seconds = clock_getcpuclockid(p->pid, &clock) == 0 ? seconds_on(clock) : 0;
    if (cpu_seconds <= s->cpu_seconds) return;
    t->cpu_seconds += cpu_seconds - s->cpu_seconds;
    s->cpu_seconds = cpu_seconds;
}

static void list_members(tree *t) {
    family f = family_of(t->keeper);
    size_t room = 0;
    t->members = with_room(t->members, f.count, &room, sizeof *t->members);
    t->member_count = 0;
    for (size_t i = 1; i < f.count; i++) {
        process_stat p;
        if (tree_read_process(f.members[i].pid, &p) && p.mapped_bytes)
            t->members[t->member_count++] = p;
    }
    free(f.members);
}

void tree_sample(tree *t) {
    double start = seconds_on(CLOCK_PROCESS_CPUTIME_ID);
    list_members(t);
    for (size_t i = 0; i < t->member_count; i++) note_sighting(t, &t->members[i]);
    t->bytes = tree_resident_bytes(t);
    t->peak_bytes = max_size(t->peak_bytes, t->bytes);
    t->sample_seconds = seconds_on(CLOCK_PROCESS_CPUTIME_ID) - start;
}

int tree_pause_milliseconds(const tree *t) {
    return (int)max_size(LEAST_PAUSE_MS, (size_t)(t->sample_seconds * 1000 * PAUSE_PER_SAMPLE));
}

void tree_forget(tree *t) {
    free(t->sightings);
    free(t->members);
}
