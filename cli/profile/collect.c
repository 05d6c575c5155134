/* Reading the target's samples while it goes on adding and freeing them.
 *
 * Each record holds the hash of its own contents. One that was freed or reused while it was being
 * read no longer matches, and then its chain is read again. */
#include "profile/code_mappings.h"
#include "profile/profile.h"
#include "support/fail.h"

#include <stdlib.h>

enum { TRIES = 8, CHAINS_MAX = 1 << 26, HEADS_AT_ONCE = 512 };

typedef struct collector {
    const target *target;
    size_t first_serial;
    hash_table table;
    block_sample *samples;
    size_t count, room;
} collector;

bool profile_read_tables(const target *t, sample_tables *tables) {
    return target_read(t, t->directory.sample_store, tables, sizeof *tables);
}

/* ---- Samples ---- */

/* A sample has no block while that is being resized. */
static bool belongs_in_chain(const collector *c, const block_sample *s, size_t chain) {
    return (s->entry.hash & (c->table.chain_count - 1)) == chain &&
           (!s->block || s->entry.hash == hash_combine(0, (uintptr_t)s->block));
}

static bool is_wanted(const collector *c, const block_sample *s) {
    return s->serial >= c->first_serial && s->size > 0 && s->weight >= 1 &&
           s->weight * (double)s->size < (double)PTRDIFF_MAX;
}

/* Coming back to the record that was last at a power of two shows a cycle. */
static bool read_chain(collector *c, size_t chain, const void *address) {
    const void *landmark = NULL;
    block_sample s;
    for (size_t length = 1; address; address = s.entry.next, length++) {
        if (address == landmark || !target_read(c->target, address, &s, sizeof s) ||
            !belongs_in_chain(c, &s, chain))
            return false;
        if (is_power_of_two(length)) landmark = address;
        if (!is_wanted(c, &s)) continue;
        c->samples = with_room(c->samples, c->count, &c->room, sizeof s);
        c->samples[c->count++] = s;
    }
    return true;
}

static bool has_same_table(const collector *c) {
    sample_tables now;
    return profile_read_tables(c->target, &now) && now.samples.chains == c->table.chains;
}

/* A chain that keeps changing is left out. Returns false if the whole table has gone. */
static bool read_chain_patiently(collector *c, size_t chain, const void *head) {
    size_t count = c->count;
    for (int tries = 0; tries < TRIES && !read_chain(c, chain, head); tries++) {
        c->count = count;
        if (!has_same_table(c) ||
            !target_read(c->target, c->table.chains + chain, &head, sizeof head))
            return false;
    }
    return true;
}

/* Returns false if the table was rebuilt meanwhile. */
static bool read_table(collector *c) {
    sample_tables tables;
    if (!profile_read_tables(c->target, &tables) || tables.samples.chain_count > CHAINS_MAX)
        return false;
    c->table = tables.samples;
    c->count = 0;
    const void *heads[HEADS_AT_ONCE];
    for (size_t chain = 0; chain < c->table.chain_count; chain++) {
        size_t place = chain % HEADS_AT_ONCE;
        size_t size = min_size(c->table.chain_count - chain, HEADS_AT_ONCE) * sizeof *heads;
        if (place == 0 && !target_read(c->target, c->table.chains + chain, heads, size))
            return false;
        if (!read_chain_patiently(c, chain, heads[place])) return false;
    }
    return has_same_table(c);
}

/* ---- Entries ---- */

static int compare_sizes(size_t a, size_t b) {
    return (a > b) - (a < b);
}

static int by_site_size_row_and_serial(const void *first, const void *second) {
    const block_sample *a = first, *b = second;
    if (a->site != b->site) return compare_sizes((uintptr_t)a->site, (uintptr_t)b->site);
    if (a->size != b->size) return compare_sizes(a->size, b->size);
    if (a->row != b->row) return compare_sizes((uintptr_t)a->row, (uintptr_t)b->row);
    return compare_sizes(a->serial, b->serial);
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

/* It is empty if the sample has no row, or that has just gone. */
static label_name read_label(const target *t, const block_sample *s) {
    profile_row row;
    label_name name = {""};
    if (!s->row || !target_read(t, s->row, &row, sizeof row) || !row.label_length ||
        row.label_length > QUARRY_LABEL_MAX ||
        !target_read(t, s->row->label, name.string, row.label_length) ||
        row.entry.hash != row_hash(s->site, s->size, name.string))
        return (label_name){""};
    return name;
}

/* `pinned` goes with the samples, or is NULL. */
static void add_entries(profile *p, const collector *c, const double *pinned, uint64_t now) {
    profile_entry *e = NULL;
    call_stack stack;
    bool has_stack = false;
    for (size_t i = 0, room = 0; i < c->count; i++) {
        const block_sample *s = &c->samples[i];
        bool is_new_site = i == 0 || s->site != s[-1].site;
        if (is_new_site) has_stack = read_stack(c->target, s->site, &stack);
        if (!has_stack) continue;

        size_t age = excess(now, serial_time(s->serial)) / 1000;
        if (is_new_site || s->size != e->size || s->row != s[-1].row || age != e->age) {
            p->entries = with_room(p->entries, p->count, &room, sizeof *e);
            e = &p->entries[p->count++];
            *e = (profile_entry){.stack = stack, .size = s->size, .age = age};
            e->label = read_label(c->target, s);
        }
        e->ever = e->live += s->weight;
        e->pinned += pinned ? pinned[i] : 0;
        e->samples++;
        p->samples++;
    }
}

/* ---- The profile ---- */

static double *find_pinned(profile *p, const collector *c) {
    heap_census census = census_take(c->target, NULL);
    double *pinned = pinned_by_samples(c->target, &census, c->samples, c->count);
    p->heap_pinned = census.parts.pinned;
    census_free(&census);
    return pinned;
}

/* A core file has no clock, so its ages count from the last sample that was taken. */
static profile make_profile(const collector *c, bool with_pinned) {
    const target *t = c->target;
    size_t mean = setting(SETTING_SAMPLING) ? setting(SETTING_SAMPLING) : sample_store.mean;
    uint64_t now = t->core ? serial_time(sample_store.next_serial) : target_clock(t);
    profile p = {.mean = max_size(mean, 1),
                 .has_ages = true,
                 .has_pinned = with_pinned,
                 .memory_map = memory_map_of(t),
                 .program = program_file_of(t)};
    double *pinned = with_pinned ? find_pinned(&p, c) : NULL;
    add_entries(&p, c, pinned, now);
    free(pinned);
    return p;
}

bool profile_collect(profile *p, const target *t, size_t first_serial, bool with_pinned) {
    collector c = {.target = t, .first_serial = first_serial};
    bool is_read = false;
    for (int tries = 0; tries < TRIES && !is_read; tries++) is_read = read_table(&c);
    if (c.samples) qsort(c.samples, c.count, sizeof *c.samples, by_site_size_row_and_serial);

    is_read = is_read && mirror_refresh(t);
    profile made = is_read ? make_profile(&c, with_pinned) : (profile){0};
    free(c.samples);
    is_read = is_read && target_is_there(t);
    if (is_read && !*made.memory_map && p->memory_map) { /* its main thread has ended since */
        free(made.memory_map);
        made.memory_map = string_from("%s", p->memory_map);
    }
    profile_free(is_read ? p : &made);
    if (is_read) *p = made;
    return is_read;
}
