/* Private heaps: one per request, tenant or buffer, to cap, inspect and drop at once.
 *
 * A heap's blocks go back to that heap alone. Giving one to another heap, or to free, is misuse: it
 * ends the program with one line on standard error and SIGABRT, before anything is changed. */
#ifndef QUARRY_HEAP_H
#define QUARRY_HEAP_H

#include <quarry.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct quarry_heap quarry_heap;

/* ---- Configuration ---- */

typedef enum quarry_source {
    QUARRY_SOURCE_MMAP,
    QUARRY_SOURCE_SBRK /* with mmap where sbrk fails */
} quarry_source;

/* Which hole serves a request. Of holes of equal size, best and worst fit take the lowest. */
typedef enum quarry_placement {
    QUARRY_GOOD_FIT,  /* one of the smallest that fit, in constant time */
    QUARRY_FIRST_FIT, /* the lowest that fits */
    QUARRY_NEXT_FIT,  /* the first that fits after the last allocation, wrapping round */
    QUARRY_BEST_FIT,  /* the smallest that fits */
    QUARRY_WORST_FIT  /* the largest, be it the top */
} quarry_placement;

/* Which end of a hole a block is cut from. The top of a growing heap is cut from the front. */
typedef enum quarry_split { QUARRY_SPLIT_FRONT, QUARRY_SPLIT_END } quarry_split;

/* When a freed block merges with its free neighbours. Until then it waits on a LIFO list, and an
 * allocation takes the first fit from that list before it looks for a hole. */
typedef enum quarry_merging {
    QUARRY_MERGE_IMMEDIATE,
    QUARRY_MERGE_DEFERRED,   /* all in one sweep, when nothing fits */
    QUARRY_MERGE_INCREMENTAL /* a bounded few in each call */
} quarry_merging;

#define QUARRY_HEAP_POOLS_MAX 8

/* Zero in any field gives its default. Later releases add fields at the end only. */
typedef struct quarry_heap_config {
    const char *name; /* for maps and reports; the first 31 bytes are copied */

    /* If set, the heap and its records live here, and it makes no system call. Any alignment. */
    void *buffer;
    size_t buffer_size;

    /* For a heap without a buffer. */
    size_t growth_step;    /* the least that it grows by; 64 KiB */
    size_t limit;          /* the most that it takes from its source; no limit */
    size_t trim_threshold; /* more free than this in one place goes back; two steps, or 128 KiB */
    quarry_source source;
    bool never_give_back;

    bool single_threaded; /* take no lock: the caller makes one call at a time */
    bool report_leaks;    /* at destroy, list the live blocks on standard error */
    quarry_placement placement;
    quarry_split split;
    quarry_merging merging;

    size_t alignment; /* of every block: a power of two; 16, which is also the least */

    /* A request that one of these sizes can hold is served by the smallest such pool. */
    size_t pool_sizes[QUARRY_HEAP_POOLS_MAX];
} quarry_heap_config;

/* ---- A heap's life ---- */

/* Pass `sizeof *config` as the size, or NULL and 0 for all the defaults. On failure it returns
 * NULL, sets errno to EINVAL or ENOMEM and, unless `error` is NULL, points that at a static
 * message. For EINVAL, the message starts with the name of the field at fault. */
QUARRY_API quarry_heap *quarry_heap_create(const quarry_heap_config *config, size_t config_size,
                                           const char **error);

/* The size of a buffer that leaves exactly `room` bytes for chunks, once that is rounded up to the
 * heap's alignment (0 for the default) and to at least 64. The buffer must be so aligned too.
 * A block's chunk is its size plus 8 bytes, at least 48, and rounded up likewise.
 * Returns 0 if there can be no such heap. */
QUARRY_API size_t quarry_heap_buffer_size(size_t room, size_t alignment);

/* Frees every block at once. The heap keeps as much memory as its trim threshold allows. */
QUARRY_API void quarry_heap_reset(quarry_heap *heap);

/* Frees every block, and the heap. No other call may be using it. Accepts NULL. */
QUARRY_API void quarry_heap_destroy(quarry_heap *heap);

/* Returns 0, or EINVAL if there is no such placement. The cost may grow with the heap. */
QUARRY_API int quarry_heap_set_placement(quarry_heap *heap, quarry_placement placement);

/* Merges every block that waits in a pool or on the list, and gives back all the free memory that
 * it can and may. The cost grows with the heap. */
QUARRY_API void quarry_heap_trim(quarry_heap *heap);

/* ---- Blocks ----
 *
 * These behave as quarry_malloc and its family do. A block that realloc moves has the heap's
 * alignment. */

QUARRY_API void *quarry_heap_malloc(quarry_heap *heap, size_t size);
QUARRY_API void *quarry_heap_calloc(quarry_heap *heap, size_t count, size_t size);
QUARRY_API void *quarry_heap_aligned_alloc(quarry_heap *heap, size_t alignment, size_t size);
QUARRY_API void *quarry_heap_realloc(quarry_heap *heap, void *block, size_t size);
QUARRY_API void quarry_heap_free(quarry_heap *heap, void *block);

/* Returns the live block that contains the address, or NULL. Any address may be asked about.
 * Unless `size` is NULL, it receives how many bytes of the block may be used, or zero. */
QUARRY_API void *quarry_heap_find(quarry_heap *heap, const void *address, size_t *size);

/* ---- Inspection ---- */

/* Later releases add fields at the end only. Sizes are in bytes that a program could use. */
typedef struct quarry_heap_stats {
    size_t live;         /* in blocks that the program holds */
    size_t free;         /* in holes and the top */
    size_t deferred;     /* in freed blocks that wait to be merged */
    size_t pooled;       /* in freed blocks that wait in pools */
    size_t overhead;     /* in tags, and at the ends of regions */
    size_t size;         /* the sum of the five above */
    size_t peak_live;    /* the highest that `live` has been since creation or reset */
    size_t largest_free; /* in one hole, or the top */
    size_t blocks;       /* how many are live */
    size_t holes;        /* how many, counting the top */
    size_t regions;      /* how many separate ranges of addresses */
} quarry_heap_stats;

/* Fills in the first `size` bytes of `stats`; pass `sizeof *stats`. Fields that this library does
 * not know become zero. */
QUARRY_API void quarry_heap_get_stats(quarry_heap *heap, quarry_heap_stats *stats, size_t size);

typedef enum quarry_block_state {
    QUARRY_BLOCK_LIVE,
    QUARRY_BLOCK_FREE,     /* a hole */
    QUARRY_BLOCK_TOP,      /* the free space where the heap grows */
    QUARRY_BLOCK_DEFERRED, /* freed, and waiting to be merged */
    QUARRY_BLOCK_POOLED    /* freed, and waiting in a pool */
} quarry_block_state;

/* Later releases add fields at the end only. */
typedef struct quarry_heap_block {
    void *address;
    size_t size;      /* that may be used */
    size_t pool_size; /* of the pool that it belongs to, or zero */
    quarry_block_state state;
} quarry_heap_block;

typedef int quarry_heap_visitor(const quarry_heap_block *block, void *context);

/* Calls `visit` for each block and hole in address order, until it returns other than zero, and
 * returns that result, or zero. No lock is held meanwhile: it may use the heap, and free the block.
 * What is allocated or freed during the walk may be seen in either state, or not at all. */
QUARRY_API int quarry_heap_walk(quarry_heap *heap, quarry_heap_visitor *visit, void *context);

/* Checks every invariant. Returns NULL if all hold, or else describes the first that does not. */
QUARRY_API const char *quarry_heap_verify(quarry_heap *heap);

/* Writes a text map of the heap and its pools to a file descriptor, without allocating.
 * Returns 0, or the error number of the write that failed. */
QUARRY_API int quarry_heap_print_map(quarry_heap *heap, int fd);

#ifdef __cplusplus
}
#endif

#endif
