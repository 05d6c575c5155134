/* A mixed workload on the whole allocator, checked against the shadow model at every step.
 * Any bytes make a valid step, so they may come from a seed or from a fuzzer. */
#pragma once

#include "model/fixtures.h"
#include "model/reach.h"
#include "model/shadow.h"
#include "support/random.h"

typedef struct step {
    uint8_t action, place;
    uint8_t scale, fraction; /* of a size */
    uint8_t variant;
} step;

/* The actions that a tour needs by name. Those between make the common ones more likely. */
enum {
    DO_MALLOC = 0,
    DO_ALIGNED = 5,
    DO_REALLOC = 7,
    DO_FREE = 10,
    DO_FREE_MANY = 14,
    DO_CHORE = 15,
    DO_SCATTER = 17,  /* leaves sparse slabs of the class after `scale` */
    DO_HAND_OVER = 18 /* has another thread free some blocks */
};

/* From this `fraction` up, a scatter leaves enough to make the heap fragmented. */
enum { SCATTER_WIDELY = 224 };

/* The `variant` of a chore. The rest change settings. */
typedef enum chore_kind {
    CHORE_TRIM,
    CHORE_IDLE,
    CHORE_MOVE,
    CHORE_WAIT,          /* for more than `scale` periods, and until housekeeping is done */
    CHORE_BEGIN_A_ROUND, /* which the calls that follow are left to get on with */
    CHORE_CHECK,
    CHORE_KINDS = 9
} chore_kind;

/* Start with zeros, apart from the first four fields. The clock moves only in chores. */
typedef struct workload {
    void (*after_step)(void);
    bool changes_settings;
    bool has_one_thread;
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
