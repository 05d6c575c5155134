/* Ways to put the allocator in a known state. */
#pragma once

#include "map/page_map.h"

/* Makes the main arena grow with sbrk, as it does in libquarry. It must still be empty. */
void main_arena_use_break(void);

/* Gives the calling thread the next arena, if there can be two. Quarry itself moves no thread. */
void move_to_another_arena(void);

/* Takes and frees a block until the thread's cache keeps it, and returns it. */
void *cache_a_block(size_t size);

/* ---- The clock, which stands still from the first of these calls on ---- */

void advance_clock(uint64_t milliseconds);

/* Takes steps, a millisecond apart, until the round is over. */
void finish_housekeeping(void);

/* Goes to the start of a later period, and does its round. */
void jump_periods(uint64_t count);

/* ---- Slots of the main arena, past the cache ---- */

enum { SLOTS_MAX = 4096 }; /* more than any slab has */

/* Takes every slot of the first slab of a class. */
void take_whole_slab(size_class k, void **slots);

/* Lowest address first. */
void take_slots(size_class k, void **slots, size_t count);

/* They must still bear their marks. The array is left as it was. */
void put_slots(size_class k, void *const *slots, size_t count);
