/* What the tests of the rules share. Their clock moves only when they move it. */
#pragma once

#include "arena/arenas.h"
#include "harness/scenario.h"
#include "model/fixtures.h"
#include "model/shadow.h"
#include "tcache/thread.h"

#include <quarry.h>

/* The defaults depend on the host. With no cache, every call reaches the arena. */
#define CACHED OPTIONS("cache=1M,arenas=2,reserve=64M,mmap_max=0")
#define UNCACHED OPTIONS("cache=0,arenas=2,reserve=64M,mmap_max=0")

enum { SMALL = 64, MEDIUM = 2048 + MEDIUM_EXTRA, BLOCKS_MAX = 1 << 17 };

#define SMALL_CLASS class_of_size(SMALL)
#define MEDIUM_CLASS class_of_size(MEDIUM)

extern void *blocks[BLOCKS_MAX];

/* Stops the clock early in a period, and gives this thread the main arena. */
void begin(void);

/* With a round of housekeeping in each. */
void let_periods_pass(size_t count);

void make_slow_call(void);

/* Returns the thread's cache, once that may hold blocks. */
cache *warm_cache(void);

char *allocate(size_t size);

/* These use the front of `blocks`. */
void allocate_blocks(size_t size, size_t count);
void free_blocks(size_t count);
void play_round(size_t size, size_t count);

/* Fills so many bytes of slabs, and frees all but the first slot of each. */
void make_sparse_slabs(size_t size, size_t bytes);

/* Gives a bin room for so many blocks, without relying on any rule. */
void set_capacity(size_class k, size_t capacity);

/* For settings that depend on the host, and that no option sets. */
void force_setting(setting_id id, size_t value);

void verify(void);
