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

#define QUARRY_VERSION "1.0.0"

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

/* Returns all the memory it can to the system, and says whether there was any. Other threads empty
 * their caches the next time they miss or overflow them. */
QUARRY_API bool quarry_trim(void);

/* Empties the calling thread's cache. Call it before a long sleep. */
QUARRY_API void quarry_thread_idle(void);

/* ---- Settings ---- */

/* Changes one setting. Keys and values are those of QUARRY_OPTIONS, such as "limit" and "64M".
 * Returns 0, ENOENT for an unknown key or EINVAL for a bad value; then nothing has changed. */
QUARRY_API int quarry_set_option(const char *key, const char *value);

/* Reads the value in force: bytes, a count, or 0 and 1 for off and on. Returns 0 or ENOENT. */
QUARRY_API int quarry_get_option(const char *key, size_t *value);

/* ---- Inspection ---- */

/* Later releases add fields at the end only. All sizes are in bytes. */
typedef struct quarry_stats {
    size_t live;          /* in blocks that the program holds */
    size_t cached;        /* in freed blocks that wait in caches */
    size_t free_resident; /* free, but not given back to the system */
    size_t released;      /* free and mapped, with no memory behind it */
    size_t overhead;      /* Quarry's own records inside the arenas */
    size_t mapped;        /* the sum of the five above */
    size_t peak;          /* the highest that `mapped - released` has been */
    size_t arenas;        /* how many are in use */
    size_t threads;       /* how many have a cache */
} quarry_stats;

/* Fills in the first `size` bytes of `stats`; pass `sizeof *stats`. Fields that this library does
 * not know become zero. The cost does not depend on the size of the heap. */
QUARRY_API void quarry_get_stats(quarry_stats *stats, size_t size);

/* Checks every invariant of every arena, and of the calling thread's cache. Returns NULL if all
 * hold, or else a description of the first that does not. The cost grows with the heap. */
QUARRY_API const char *quarry_verify(void);

#ifdef __cplusplus
}
#endif

#endif
