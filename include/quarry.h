/* Quarry: a thread-safe, multi-arena allocator for Linux.
 *
 * libquarry offers these functions and also replaces malloc and its family, so there the two sets
 * of names are interchangeable. libquarry-core offers these functions alone.
 *
 * Every function may be called from any thread. None may be called from a signal handler.
 * Misuse of the heap ends the program with one line on standard error and SIGABRT. */
#ifndef QUARRY_H
#define QUARRY_H

#include <stdbool.h>
#include <stddef.h>

#define QUARRY_VERSION "1.2.0"

#define QUARRY_API __attribute__((visibility("default")))

#include <quarry/heap.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The version of the library in use, in the form of QUARRY_VERSION. */
QUARRY_API const char *quarry_version(void);

/* ---- Allocation ----
 *
 * These behave as glibc's functions of the same names. Blocks are aligned to 16 bytes. A failure
 * returns NULL, sets errno to ENOMEM and leaves any block that was passed in as it was. */

QUARRY_API void *quarry_malloc(size_t size);
QUARRY_API void *quarry_calloc(size_t count, size_t size);

/* A size of zero frees the block and returns NULL. */
QUARRY_API void *quarry_realloc(void *block, size_t size);

/* Fails with EINVAL unless the alignment is a power of two. The size may be any. */
QUARRY_API void *quarry_aligned_alloc(size_t alignment, size_t size);

/* Accepts NULL, and never changes errno. */
QUARRY_API void quarry_free(void *block);

/* How many bytes of the block may be used: at least as many as were asked for. Zero for NULL. */
QUARRY_API size_t quarry_usable_size(const void *block);

/* Whether the address lies in memory that the functions above hand out, live or not. Of a block
 * that has a mapping to itself, only the first byte counts. Any address may be asked about. */
QUARRY_API bool quarry_owns(const void *address);

/* ---- Giving memory back ---- */

/* Empties every thread's cache, even if the thread is asleep. Then returns all the memory it can to
 * the system, and says whether there was any. */
QUARRY_API bool quarry_trim(void);

/* Empties the calling thread's cache at once. This is optional: once a thread has been idle for
 * about half a second, any other thread that is using the allocator empties its cache. */
QUARRY_API void quarry_thread_idle(void);

/* ---- Settings ---- */

/* Changes one setting. Keys and values are those of QUARRY_OPTIONS, such as "limit" and "64M".
 * Returns 0, ENOENT for an unknown key or EINVAL for a bad value; then nothing has changed. */
QUARRY_API int quarry_set_option(const char *key, const char *value);

/* Reads the value in force: bytes, a count, a signal's number, or 0 and 1 for off and on. A file
 * reads as 1 if one is named, and "stats=json", "huge_pages=always" and "guard=sandboxed" as 2.
 * Returns 0 or ENOENT. */
QUARRY_API int quarry_get_option(const char *key, size_t *value);

/* ---- Labels ----
 *
 * These tell which tenant or query holds the memory. The figures are estimates from the profiler's
 * samples, so they need the setting "sample_interval" or "profile". */

/* The bytes of a name that count. A longer one is cut, between two UTF-8 characters. */
#define QUARRY_LABEL_MAX 63

/* Labels what the calling thread allocates from now on; NULL or "" ends that. The name is copied.
 * A block keeps its label until it is freed, whichever thread resizes or frees it.
 *
 * Returns the thread's previous label, or NULL. That string lasts until the thread's next call, to
 * which it may be passed. Copy it if other labels may be set in between. */
QUARRY_API const char *quarry_set_label(const char *name);

/* About how many bytes were asked for in the live blocks with this label. Zero for NULL. While
 * 4,096 labels have live samples, those of any more count under "(other)". */
QUARRY_API size_t quarry_label_bytes(const char *name);

/* ---- Inspection ---- */

/* Later releases add fields at the end only. All sizes are in bytes. */
typedef struct quarry_stats {
    size_t live;              /* in blocks that the program holds */
    size_t cached;            /* in freed blocks that wait in caches or between threads */
    size_t free_resident;     /* free, but not given back to the system */
    size_t released;          /* free and mapped, with no memory behind it */
    size_t overhead;          /* Quarry's own records inside the arenas */
    size_t mapped;            /* the sum of the five above */
    size_t peak;              /* the highest that `mapped - released` has been */
    size_t arenas;            /* how many are in use */
    size_t threads;           /* how many have a cache */
    size_t direct_blocks;     /* how many live blocks have a mapping to themselves */
    size_t direct_bytes;      /* their part of `live` */
    size_t lock_acquisitions; /* of the arenas' locks, ever */
    size_t lock_waits;        /* how many of those found the lock held */
    size_t system_calls;      /* for memory, ever */
    size_t limit_refusals;    /* how many calls have failed because of the setting "limit" */
} quarry_stats;

/* Fills in the first `size` bytes of `stats`; pass `sizeof *stats`. Fields that this library does
 * not know become zero. The cost depends on neither the size of the heap nor the number of
 * threads. With more than 32 threads, blocks that one of them has freed or reused in the last
 * second may still count as live or as cached. */
QUARRY_API void quarry_get_stats(quarry_stats *stats, size_t size);

/* As in quarry_stats. Later releases add fields at the end only. */
typedef struct quarry_arena_stats {
    size_t in_use; /* live or cached: a cache does not know whose blocks it holds */
    size_t free_resident;
    size_t released;
    size_t overhead;
    size_t mapped;  /* the sum of the four above */
    size_t threads; /* how many allocate from it */
    size_t lock_acquisitions;
    size_t lock_waits;
} quarry_arena_stats;

/* The slabs of one size class, in all arenas. Later releases add fields at the end only. */
typedef struct quarry_class_stats {
    size_t size; /* of a slot, in bytes */
    size_t slabs;
    size_t live_blocks;
    size_t cached_blocks;
    size_t free_slots;
} quarry_class_stats;

/* Like quarry_get_stats. Indexes start at 0; past the last, these return false. */
QUARRY_API bool quarry_get_arena_stats(size_t index, quarry_arena_stats *stats, size_t size);
QUARRY_API bool quarry_get_class_stats(size_t index, quarry_class_stats *stats, size_t size);

typedef enum quarry_report {
    QUARRY_REPORT_STATS,      /* all the statistics and the settings, for people */
    QUARRY_REPORT_STATS_JSON, /* the same on one line of JSON */
    QUARRY_REPORT_LEAKS,      /* what is live; with call stacks, if allocations are sampled */
    QUARRY_REPORT_PROFILE,    /* for pprof; needs the setting "profile" or "sample_interval" */
    QUARRY_REPORT_MAP         /* a picture of the heap, as SVG */
} quarry_report;

/* Writes a report to a file descriptor, now. The last three cost more as the heap grows. Returns 0,
 * EINVAL for an unknown kind, ENODATA for a profile with no sampling, ENOMEM, or the error number
 * of the write that failed. */
QUARRY_API int quarry_write_report(quarry_report kind, int fd);

/* Writes the same picture of a private heap (<quarry/heap.h>). Returns as quarry_write_report. */
struct quarry_heap;
QUARRY_API int quarry_heap_draw(struct quarry_heap *heap, int fd);

/* Checks every invariant of every arena, and of the calling thread's cache. Returns NULL if all
 * hold, or else a description of the first that does not. The cost grows with the heap. */
QUARRY_API const char *quarry_verify(void);

#ifdef __cplusplus
}
#endif

#endif
