#include "target/page_set.h"

#include "support/fail.h"

#include <stdlib.h>

enum { FIRST_ROOM = 1024 };

static uint64_t *slot_for(const page_set *s, uint64_t identity) {
    size_t i = scramble(identity) % s->room;
    while (s->slots[i] && s->slots[i] != identity) i = (i + 1) % s->room;
    return &s->slots[i];
}

static void grow(page_set *s) {
    page_set old = *s;
    s->room = max_size(2 * old.room, FIRST_ROOM);
    s->slots = calloc(s->room, sizeof *s->slots);
    if (!s->slots) fail("out of memory");
    for (size_t i = 0; i < old.room; i++)
        if (old.slots[i]) *slot_for(s, old.slots[i]) = old.slots[i];
    free(old.slots);
}

bool page_set_add(page_set *s, uint64_t identity) {
    if (2 * s->count >= s->room) grow(s);
    uint64_t *slot = slot_for(s, identity);
    if (*slot) return false;
    *slot = identity;
    s->count++;
    return true;
}
