#include "private/locks.h"

#include "arena/arenas.h"

/* So many heaps can be in buffers at once without a system call. Unused entries cost no memory. */
enum { BUILT_IN_LOCKS = 1024 };

/* Once made, an entry stays for good. */
typedef struct lock_entry {
    _Alignas(CACHE_LINE) lock lock;
    struct lock_entry *older, *next_spare;
} lock_entry;

/* A new entry is listed under both of these. private_each_lock takes or releases one before it
 * goes through the list and the other after, so either way the list stands still meanwhile. */
static lock listing_lock, spares_lock;
static lock_entry *newest_entry;
static lock_entry *spare_entries; /* under spares_lock */

static lock_entry *make_entry(void) {
    static lock_entry built_in[BUILT_IN_LOCKS] SPARSE;
    static _Atomic size_t made;
    size_t number = relaxed_add(&made, 1);
    lock_entry *e =
        number < BUILT_IN_LOCKS
            ? &built_in[number]
            : arena_allocate(MAIN_ARENA,
                             (request){sizeof *e, CACHE_LINE, KIND_RECORD, .zeroed = true},
                             NO_CLASS);
    if (!e) return NULL;

    lock_acquire(&listing_lock);
    lock_acquire(&spares_lock);
    e->older = newest_entry;
    newest_entry = e;
    lock_release(&spares_lock);
    lock_release(&listing_lock);
    return e;
}

lock *private_lock_create(void) {
    lock_acquire(&spares_lock);
    lock_entry *e = spare_entries;
    if (e) spare_entries = e->next_spare;
    lock_release(&spares_lock);
    return (lock *)(e ? e : make_entry());
}

void private_lock_destroy(lock *l) {
    lock_entry *e = (lock_entry *)l;
    lock_acquire(&spares_lock);
    e->next_spare = spare_entries;
    spare_entries = e;
    lock_release(&spares_lock);
}

void private_each_lock(void (*action)(lock *l)) {
    action(&listing_lock);
    for (lock_entry *e = newest_entry; e; e = e->older) action(&e->lock);
    action(&spares_lock);
}
