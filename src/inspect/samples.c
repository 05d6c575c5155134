#include "inspect/samples.h"

#include <string.h>

/* A row with nothing live still says what was allocated. Past this many rows, which take at most
 * about 40 MiB, such a row is dropped, so that a server can be profiled for ever. */
enum { ROWS_KEPT = 64 * 1024 };

lock samples_lock;
sample_book book_of_samples;
_Atomic bool samples_were_taken;

/* ---- Sites ---- */

static site *use_site(note_table *sites, const call_stack *stack) {
    size_t bytes = stack->depth * sizeof *stack->frames;
    uint64_t hash = 0;
    for (size_t i = 0; i < stack->depth; i++) hash = note_hash(hash, stack->frames[i]);

    site *s = (site *)notes_chain(sites, hash);
    while (s && (s->depth != stack->depth || memcmp(s->frames, stack->frames, bytes) != 0))
        s = (site *)s->note.next;
    if (!s && (s = notes_add(sites, hash, sizeof *s + bytes))) {
        s->depth = stack->depth;
        memcpy(s->frames, stack->frames, bytes);
    }
    if (s) s->users++;
    return s;
}

static void leave_site(sample_book *book, site *s) {
    if (--s->users == 0) notes_remove(&book->sites, &s->note);
}

/* ---- Rows ---- */

static profile_row *count_in_row(note_table *rows, site *s, size_t size) {
    uint64_t hash = note_hash(s->note.hash, size);
    profile_row *row = (profile_row *)notes_chain(rows, hash);
    while (row && (row->site != s || row->size != size)) row = (profile_row *)row->note.next;
    if (!row && (row = notes_add(rows, hash, sizeof *row))) {
        row->site = s;
        row->size = size;
        s->users++;
    }
    if (!row) return NULL;
    row->live++;
    row->ever++;
    return row;
}

static void remove_row(sample_book *book, profile_row *row) {
    leave_site(book, row->site);
    notes_remove(&book->rows, &row->note);
}

void samples_set_mean(size_t mean) {
    sample_book *book = &book_of_samples;
    lock_acquire(&samples_lock);
    if (mean != book->mean) {
        for (note *n = NULL; (n = notes_next(&book->samples, n));) ((block_sample *)n)->row = NULL;
        for (note *n = notes_next(&book->rows, NULL), *next; n; n = next) {
            next = notes_next(&book->rows, n);
            remove_row(book, (profile_row *)n);
        }
        book->mean = mean;
    }
    lock_release(&samples_lock);
}

/* ---- Samples ---- */

void samples_add(const void *block, size_t size, const call_stack *stack, double weight,
                 size_t mean) {
    sample_book *book = &book_of_samples;
    if (!relaxed_load(&samples_were_taken)) relaxed_store(&samples_were_taken, true);
    lock_acquire(&samples_lock);
    site *where = use_site(&book->sites, stack);
    block_sample *s =
        where ? notes_add(&book->samples, note_hash(0, (uintptr_t)block), sizeof *s) : NULL;
    if (s) {
        bool has_row = mean && mean == book->mean;
        *s =
            (block_sample){s->note, block, size,
                           weight,  where, has_row ? count_in_row(&book->rows, where, size) : NULL};
    } else if (where) {
        leave_site(book, where);
    }
    lock_release(&samples_lock);
}

static block_sample *find_sample(const void *block) {
    note *n = notes_chain(&book_of_samples.samples, note_hash(0, (uintptr_t)block));
    while (n && ((block_sample *)n)->block != block) n = n->next;
    return (block_sample *)n;
}

static void drop_sample(sample_book *book, block_sample *s) {
    if (s->row && --s->row->live == 0 && book->rows.count > ROWS_KEPT) remove_row(book, s->row);
    leave_site(book, s->site);
    notes_remove(&book->samples, &s->note);
}

void samples_remove(const void *block) {
    lock_acquire(&samples_lock);
    block_sample *s = find_sample(block);
    if (s) drop_sample(&book_of_samples, s);
    lock_release(&samples_lock);
}

block_sample *samples_set_aside(const void *block) {
    lock_acquire(&samples_lock);
    block_sample *s = find_sample(block);
    if (s) s->block = NULL;
    lock_release(&samples_lock);
    return s;
}

void samples_settle(block_sample *s, const void *unchanged) {
    lock_acquire(&samples_lock);
    s->block = unchanged;
    if (!unchanged) drop_sample(&book_of_samples, s);
    lock_release(&samples_lock);
}
