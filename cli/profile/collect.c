/* Reading the target's samples while it goes on adding and freeing them.
 *
 * Each record holds the hash of its own contents. One that was freed or reused while it was being
 * read no longer matches, and then its chain is read again. */
#include "inspect/memory_map.h"
#include "os/memory.h"
#include "profile/profile.h"
#include "support/fail.h"
#include "support/scratch_file.h"

#include <stdlib.h>

enum {
    TRIES = 8,
    CHAINS_MAX = 1 << 26,
    READS_PER_CHAIN = 16, /* a chain has one record on average; this bounds a table with cycles */
};

typedef struct collector {
    const target *target;
    size_t first_serial;
    hash_table table;
    size_t reads_left;
    block_sample *samples;
    size_t count, room;
} collector;

static sample_tables read_tables(const target *t) {
    sample_tables tables;
    if (!target_read(t, t->directory.sample_store, &tables, sizeof tables)) target_lost(t);
    return tables;
}

size_t profile_next_serial(const target *t) {
    return read_tables(t).next_serial;
}

size_t profile_sample_count(const target *t) {
    return read_tables(t).samples.count;
}

/* ---- Samples ---- */

/* A sample has no block while that is being resized. */
static bool belongs_in_chain(const collector *c, const block_sample *s, size_t chain) {
    return (s->entry.hash & (c->table.chain_count - 1)) == chain &&
           (!s->block || s->entry.hash == hash_combine(0, (uintptr_t)s->block));
}

static bool read_chain(collector *c, size_t chain) {
    const void *address;
    if (!target_read(c->target, c->table.chains + chain, &address, sizeof address)) return false;
    for (block_sample s; address; address = s.entry.next) {
        if (c->reads_left-- == 0) target_lost(c->target);
        if (!target_read(c->target, address, &s, sizeof s) || !belongs_in_chain(c, &s, chain))
            return false;
        if (!s.row || s.serial < c->first_serial) continue;
        c->samples = with_room(c->samples, c->count, &c->room, sizeof s);
        c->samples[c->count++] = s;
    }
    return true;
}

/* Returns false if the table was rebuilt meanwhile. A sample may be collected more than once. */
static bool read_table(collector *c) {
    c->table = read_tables(c->target).samples;
    if (c->table.chain_count > CHAINS_MAX) target_lost(c->target);
    c->reads_left = READS_PER_CHAIN * c->table.chain_count;
    for (size_t chain = 0; chain < c->table.chain_count; chain++)
        for (int tries = 0; tries < TRIES && !read_chain(c, chain); tries++)
            if (read_tables(c->target).samples.chains != c->table.chains) return false;
    return read_tables(c->target).samples.chains == c->table.chains;
}

/* ---- Lines ---- */

static int compare_sizes(size_t a, size_t b) {
    return (a > b) - (a < b);
}

static int by_site_size_and_serial(const void *first, const void *second) {
    const block_sample *a = first, *b = second;
    if (a->site != b->site) return compare_sizes((uintptr_t)a->site, (uintptr_t)b->site);
    return a->size != b->size ? compare_sizes(a->size, b->size)
                              : compare_sizes(a->serial, b->serial);
}

/* It fails only if the site's last block has just been freed. */
static bool read_stack(const target *t, const site *address, call_stack *stack) {
    site header;
    if (!target_read(t, address, &header, sizeof header) || header.depth - 1 >= STACK_DEPTH_MAX ||
        !target_read(t, address->frames, stack->frames, header.depth * sizeof *stack->frames))
        return false;
    stack->depth = header.depth;
    uint64_t hash = 0;
    for (size_t i = 0; i < stack->depth; i++) hash = hash_combine(hash, stack->frames[i]);
    return hash == header.entry.hash;
}

static void add_lines(profile *p, const collector *c) {
    size_t room = 0;
    for (size_t first = 0, end; first < c->count; first = end) {
        const block_sample *s = &c->samples[first];
        size_t live = 1;
        for (end = first + 1; end < c->count; end++) {
            const block_sample *next = &c->samples[end];
            if (next->site != s->site || next->size != s->size) break;
            live += next->serial != next[-1].serial;
        }
        profile_line line = {.counts = {live, live * s->size, live, live * s->size}};
        if (!read_stack(c->target, s->site, &line.stack)) continue;
        p->lines = with_room(p->lines, p->count, &room, sizeof line);
        p->lines[p->count++] = line;
        p->samples += live;
    }
}

/* ---- The profile ---- */

static char *read_memory_map(const target *t) {
    char *maps = string_from("/proc/self/fd/%d/maps", t->folder);
    char *memory = string_from("/proc/self/fd/%d/mem", t->folder);
    text out = {.fd = scratch_file_create()};
    os_memory_start();
    memory_map_print(&out, maps, memory);
    flush_or_fail(&out, "a scratch file");
    free(maps);
    free(memory);
    return scratch_file_finish(out.fd);
}

profile profile_collect(const target *t, size_t first_serial) {
    collector c = {.target = t, .first_serial = first_serial};
    for (int tries = 1; !read_table(&c); tries++)
        if (tries == TRIES) target_lost(t);
    if (c.samples) qsort(c.samples, c.count, sizeof *c.samples, by_site_size_and_serial);

    profile p = {.mean = read_tables(t).mean, .memory_map = read_memory_map(t)};
    add_lines(&p, &c);
    free(c.samples);
    if (!target_is_there(t)) target_lost(t);
    return p;
}

void profile_free(profile *p) {
    free(p->lines);
    free(p->memory_map);
}
