#include "inspect/notebook.h"

#include "arena/settings.h"
#include "heap/heap.h"
#include "os/memory.h"

#include <string.h>

#define NOTEBOOK_STEP_MIN (256 * KIB)

enum { CHAINS_MIN = 256 };

static heap notebook;

/* Doubling keeps the segments few, and costs only address space. */
static bool grow_notebook(shape s) {
    if (!notebook.segments) heap_init(&notebook, process_key, os_page_size);
    size_t size = max_size(s.size + REGION_MIN, max_size(notebook.size, NOTEBOOK_STEP_MIN));
    size = round_up(size, os_page_size);
    void *region = os_map(NULL, size, os_page_size);
    if (region) heap_add_region(&notebook, span_of(region, size), true);
    return region;
}

static void *notebook_allocate(size_t size) {
    shape s = {chunk_size_for(size), BLOCK_ALIGNMENT, 0};
    hole *o = heap_find(&notebook, s);
    if (!o && grow_notebook(s)) o = heap_find(&notebook, s);
    return o ? memset(chunk_block(heap_cut(&notebook, o, s, KIND_RECORD)), 0, size) : NULL;
}

static void notebook_free(void *record) {
    if (record) heap_release(&notebook, chunk_of(record));
}

static void link_note(note_table *table, note *n) {
    note **chain = &table->chains[n->hash & (table->chain_count - 1)];
    n->next = *chain;
    *chain = n;
}

/* If there is no memory for that, the chains just get longer. */
static void double_chains(note_table *table) {
    note_table old = *table;
    size_t count = max_size(2 * old.chain_count, CHAINS_MIN);
    note **chains = notebook_allocate(count * sizeof(note *));
    if (!chains) return;
    *table = (note_table){chains, count, old.count};
    for (note *n = notes_next(&old, NULL), *next; n; n = next) {
        next = notes_next(&old, n);
        link_note(table, n);
    }
    notebook_free(old.chains);
}

void *notes_add(note_table *table, uint64_t hash, size_t size) {
    if (table->count >= table->chain_count) double_chains(table);
    note *n = table->chains ? notebook_allocate(size) : NULL;
    if (!n) return NULL;
    n->hash = hash;
    link_note(table, n);
    table->count++;
    return n;
}

void notes_remove(note_table *table, note *n) {
    note **link = &table->chains[n->hash & (table->chain_count - 1)];
    while (*link != n) link = &(*link)->next;
    *link = n->next;
    table->count--;
    notebook_free(n);
}

note *notes_next(const note_table *table, const note *n) {
    if (n && n->next) return n->next;
    for (size_t i = n ? (n->hash & (table->chain_count - 1)) + 1 : 0; i < table->chain_count; i++)
        if (table->chains[i]) return table->chains[i];
    return NULL;
}
