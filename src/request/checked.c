#include "request/checked.h"

#if CHECKED

#include "arena/arenas.h"
#include "request/block.h"
#include "sampling/sampler.h"

#include <string.h>

/* Room after each block, so that a short overrun hits neither a tag nor the next block. */
#define PADDING ((size_t)32)

/* ---- Quarantine ----
 *
 * A stale pointer is caught only until its memory is handed out again, so freed blocks wait in a
 * queue first. They are linked as in heap/freed.h, and their tags say that they are no blocks. */

#define QUARANTINE_BYTES (16 * MIB) /* about what Memcheck holds back of its own blocks */

static struct {
    freed *oldest, *newest;
    size_t bytes;
} quarantine; /* under the main arena's lock */

static void quarantine_add(freed *block) {
    lock_acquire(&MAIN_ARENA->lock);
    freed_set(process_key, block, NULL);
    if (quarantine.oldest)
        freed_set(process_key, quarantine.newest, block);
    else
        quarantine.oldest = block;
    quarantine.newest = block;
    quarantine.bytes += chunk_size(chunk_of(block));
    lock_release(&MAIN_ARENA->lock);
}

/* Takes out the oldest block if at least `keep` bytes were freed after it; or else returns NULL. */
static freed *quarantine_take(size_t keep) {
    lock_acquire(&MAIN_ARENA->lock);
    freed *block = quarantine.oldest;
    size_t size = block ? tag_size(chunk_checked_tag(process_key, chunk_of(block))) : 0;
    if (block && quarantine.bytes - size >= keep) {
        quarantine.oldest = freed_follow(process_key, block);
        if (!quarantine.oldest) quarantine.newest = NULL; /* a stale pointer would hide a leak */
        quarantine.bytes -= size;
        freed_erase(block);
    } else {
        block = NULL;
    }
    lock_release(&MAIN_ARENA->lock);
    return block;
}

static void quarantine_shrink(size_t keep) {
    checker_pause();
    for (freed *block; (block = quarantine_take(keep));) arena_free(block, NOW);
    checker_resume();
}

void checked_flush(void) {
    quarantine_shrink(0);
}

/* ---- The calls ---- */

void *checked_allocate(request r) {
    size_t size = r.size;
    if (__builtin_add_overflow(size, PADDING, &r.size)) return NULL;
    checker_pause();
    void *block = arena_allocate(MAIN_ARENA, r, NO_CLASS);
    if (!block) {
        checked_flush();
        arenas_trim(0);
        block = arena_allocate(MAIN_ARENA, r, NO_CLASS);
    }
    checker_resume();
    if (block) checker_add_block(span_of(block, size), r.zeroed);
    return block;
}

size_t checked_size(const void *block, fault if_freed) {
    checker_pause();
    block_info found = block_find(block, if_freed);
    block_check_tags(block);
    checker_resume();
    return checker_size(block, found.usable - PADDING);
}

void checked_free(void *block) {
    checker_remove_block(span_of(block, checked_size(block, FAULT_DOUBLE_FREE)));
    checker_pause();
    if (sampler_may_know(block, true, false)) samples_remove(block);
    arena_resize(block, chunk_size(chunk_of(block)) - TAG_SIZE, NO_CLASS, KIND_RECORD);
    checker_resume();
    quarantine_add(block);
    quarantine_shrink(QUARANTINE_BYTES);
}

#endif
