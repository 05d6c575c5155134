#include "inspect/profile.h"

#include "inspect/memory_map.h"
#include "os/memory.h"
#include "sampling/samples.h"

#include <errno.h>
#include <string.h>

/* A copy, since the reader of the output may be slow, or may itself be waiting to allocate. */
typedef struct profile_copy {
    size_t mean, count;
    profile_line lines[];
} profile_copy;

static size_t profile_copy_size(size_t lines) {
    return round_up(sizeof(profile_copy) + lines * sizeof(profile_line), os_page_size);
}

static void copy_row(profile_copy *copy, const profile_row *row) {
    profile_line *line = &copy->lines[copy->count++];
    line->counts =
        (profile_counts){row->live, row->live * row->size, row->ever, row->ever * row->size};
    label_name_set(&line->label, row->label);
    line->stack.depth = row->site->depth;
    memcpy(line->stack.frames, row->site->frames, row->site->depth * sizeof(uintptr_t));
}

/* Releases samples_lock, which the caller has taken. */
static profile_copy *copy_profile(void) {
    const hash_table *rows = &sample_store.rows;
    profile_copy *copy = os_map(NULL, profile_copy_size(rows->count), os_page_size);
    if (copy) copy->mean = sample_store.mean;
    for (hash_entry *n = NULL; copy && (n = hash_table_next(rows, n));)
        copy_row(copy, (profile_row *)n);
    lock_release(&samples_lock);
    return copy;
}

static void print_profile_copy(text *t, const profile_copy *copy) {
    profile_print_lines(t, copy->mean, copy->lines, copy->count);
    memory_map_print(t, "/proc/self/maps", "/proc/self/mem");
}

static int print_and_discard(text *t, profile_copy *copy) {
    if (!copy) return ENOMEM;
    int error = copy->mean ? 0 : ENODATA;
    if (!error) print_profile_copy(t, copy);
    os_discard(span_of(copy, profile_copy_size(copy->count)));
    return error;
}

int profile_print(text *t) {
    lock_acquire(&samples_lock);
    return print_and_discard(t, copy_profile());
}

int profile_print_in_call(text *t) {
    return lock_enter(&samples_lock) ? print_and_discard(t, copy_profile()) : EAGAIN;
}
