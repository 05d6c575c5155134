/* A label's name: any bytes but zero. The empty name stands for no label. */
#pragma once

#include "base/base.h"

#include <quarry.h>
#include <string.h>

typedef struct label_name {
    char string[QUARRY_LABEL_MAX + 1];
} label_name;

/* A thread's label and the one before, which take turns so that the last can be returned. */
typedef struct label_pair {
    label_name names[2];
    size_t current;
} label_pair;

enum { UTF8_CONTINUATIONS_MAX = 3 };

/* A name that is too long is cut between two characters. It may be NULL, or lie in `copy`. */
INLINE void label_name_set(label_name *copy, const char *name) {
    if (!name) {
        copy->string[0] = '\0';
        return;
    }
    size_t length = strnlen(name, sizeof copy->string);
    if (unlikely(length > QUARRY_LABEL_MAX)) {
        length = QUARRY_LABEL_MAX;
        for (int i = 0; i < UTF8_CONTINUATIONS_MAX && (name[length] & 0xC0) == 0x80; i++) length--;
    }
    memmove(copy->string, name, length);
    copy->string[length] = '\0';
}

INLINE uint64_t label_name_hash(const char *name) {
    uint64_t hash = 0;
    for (; *name; name++) hash = scramble(hash + (unsigned char)*name);
    return hash;
}
