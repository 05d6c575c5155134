/* A mixed workload on the whole allocator, checked against the shadow model at every step.
 * Any bytes make a valid step, so they may come from a seed or from a fuzzer. */
#pragma once

#include "map/page_map.h"
#include "model/shadow.h"
#include "support/random.h"

typedef struct step {
    uint8_t action, place;
    uint8_t scale, fraction; /* of a size */
    uint8_t variant;
} step;

/* Start with zeros, apart from the first two fields. */
typedef struct workload {
    bool changes_settings;
    bool may_run_out; /* whether NULL is a fair answer even without a limit */
    size_t refusals;  /* how often it was the answer */
    shadow shadow;
} workload;

/* Takes the step, and then checks the heap and the statistics. */
void workload_step(workload *w, step s);

void workload_run(workload *w, random_source *random, size_t steps);

/* malloc and realloc of the block in one of the model's places. */
void workload_allocate(workload *w, uint8_t index, size_t size);
void workload_resize(workload *w, uint8_t index, size_t size);

/* Frees every block, and trims. */
void workload_empty(workload *w);

/* The same, and requires that next to nothing is left. */
void workload_finish(workload *w);

/* Makes the main arena grow with sbrk, as it does in libquarry. It must still be empty. */
void main_arena_use_break(void);

/* Moves the calling thread to the arena that a new thread would get. */
void move_to_another_arena(void);

/* Takes and frees a block until the thread's cache keeps it, and returns it. */
void *cache_a_block(size_t size);

enum { SLOTS_MAX = 4096 }; /* more than any slab has */

/* Takes every slot of the main arena's first slab of a class. */
void take_whole_slab(size_class k, void **slots);

/* From the main arena, lowest address first. */
void take_slots(size_class k, void **slots, size_t count);
