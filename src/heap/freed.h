/* The first 16 bytes of a freed block that is part of a hole, or waits in a private heap's list.
 *
 *     +--------+------------------------------+
 *     |  link  |  (address + link) ^ secret   |
 *     +--------+------------------------------+
 *
 * The second word, the seal, is a check on the first. Finding it broken in a block that is known to
 * be free reveals a write after free. */
#pragma once

#include "base/base.h"
#include "text/misuse.h"

/* The top byte of every secret. It makes a secret no address, no text and no likely number. */
enum { SECRET_TOP_BYTE = 0xF9 };

typedef uint64_t secret;

typedef struct freed {
    struct freed *link;
    uint64_t seal;
} freed;

INLINE secret secret_from(uint64_t random) {
    return (uint64_t)SECRET_TOP_BYTE << 56 | random >> 8;
}

INLINE uint64_t freed_seal_for(secret key, const freed *f, const freed *link) {
    return ((uintptr_t)f + (uintptr_t)link) ^ key;
}

INLINE void freed_set(secret key, freed *f, freed *link) {
    *f = (freed){link, freed_seal_for(key, f, link)};
}

INLINE bool freed_is_sealed(secret key, const freed *f) {
    return f->seal == freed_seal_for(key, f, f->link);
}

INLINE void freed_erase(freed *f) {
    f->seal = 0;
}

/* The link of a block that is known to have been freed. */
INLINE freed *freed_follow(secret key, const freed *f) {
    if (unlikely(!freed_is_sealed(key, f))) misuse_report(FAULT_WRITE_AFTER_FREE, f);
    return f->link;
}
