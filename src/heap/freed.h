/* The first 16 bytes of a freed block, wherever it waits: in a cache, a slab or a hole.
 *
 *     +--------+------------------------------+
 *     |  link  |  (address + link) ^ secret   |
 *     +--------+------------------------------+
 *
 * The second word is the mark. Finding it intact in a block that is being freed reveals a double
 * free; finding it broken in a block that is being handed out reveals a write after free. It is
 * erased whenever a block is handed out, and a program cannot forge it without the secret. */
#pragma once

#include "os/base.h"
#include "os/misuse.h"

/* Addresses leave the top byte of a word clear, so every mark has the secret's top byte. That byte
 * is fixed, to rule most blocks out in one comparison. It is no text, and no likely number. */
enum { MARK_TOP_BYTE = 0xF9 };

typedef uint64_t secret;

typedef struct freed {
    struct freed *link;
    uint64_t mark;
} freed;

/* One to one, and each bit of the result depends on all of `n`: the finalizer of SplitMix64. */
INLINE uint64_t scramble(uint64_t n) {
    n = (n ^ n >> 30) * 0xbf58476d1ce4e5b9;
    n = (n ^ n >> 27) * 0x94d049bb133111eb;
    return n ^ n >> 31;
}

INLINE secret secret_from(uint64_t random) {
    return (uint64_t)MARK_TOP_BYTE << 56 | random >> 8;
}

INLINE uint64_t freed_mark_for(secret key, const freed *f, const freed *link) {
    return ((uintptr_t)f + (uintptr_t)link) ^ key;
}

INLINE void freed_set(secret key, freed *f, freed *link) {
    *f = (freed){link, freed_mark_for(key, f, link)};
}

INLINE bool freed_is_marked(secret key, const freed *f) {
    return f->mark == freed_mark_for(key, f, f->link);
}

/* False means certainly not. */
INLINE bool freed_may_be_marked(const freed *f) {
    return ((const uint8_t *)&f->mark)[7] == MARK_TOP_BYTE;
}

INLINE void freed_erase(freed *f) {
    f->mark = 0;
}

/* The link of a block that is known to have been freed. */
INLINE freed *freed_follow(secret key, const freed *f) {
    if (unlikely(!freed_is_marked(key, f))) misuse_report(FAULT_WRITE_AFTER_FREE, f);
    return f->link;
}
