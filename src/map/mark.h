/* The mark: the first 16 bytes of a freed block, while it waits in a cache or a slab.
 *
 *     +----------------+-------------------+
 *     |  process's key |  its own address  |
 *     +----------------+-------------------+
 *
 * No correct program writes to a freed block, so a broken mark proves a write after free.
 * An intact mark in a block that is being freed proves nothing, since a program may copy bytes that
 * it never set. It is only the hint to look for a double free: see request/block.h. */
#pragma once

#include "settings/settings.h"

typedef struct mark {
    secret key;
    const void *self;
} mark;

INLINE void mark_set(void *block) {
    *(mark *)block = (mark){process_key, block};
}

/* Writes the first word alone, for mark_may_be_set. */
INLINE void mark_begin(void *address) {
    *(secret *)address = process_key;
}

/* The address that stays is no secret, and no mark without the key. */
INLINE void mark_erase(void *block) {
    ((mark *)block)->key = 0;
}

/* False means that there is certainly no mark. */
INLINE bool mark_may_be_set(const void *block) {
    return ((const mark *)block)->key == process_key;
}

INLINE bool mark_is_set(const void *block) {
    return likely(mark_may_be_set(block)) && likely(((const mark *)block)->self == block);
}

/* For a block that is known to have been freed. */
INLINE void mark_check(const void *block) {
    if (unlikely(!mark_is_set(block))) misuse_report(FAULT_WRITE_AFTER_FREE, block);
}
