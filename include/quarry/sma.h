/* The Simple Memory Allocator interface, for programs that were written to it.
 *
 * It is one thread-safe private heap on the program break, created on first use. Growth leaves at
 * most 128 KiB free at the top. A free that leaves more lowers the break, and keeps 64 KiB. */
#ifndef QUARRY_SMA_H
#define QUARRY_SMA_H

#define WORST_FIT 1 /* the default */
#define NEXT_FIT 2

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* Describes the last failure in any thread; NULL before the first. Success leaves it alone. */
extern char *sma_malloc_error;

/* A failure, or a negative size, gives NULL and sets the error. */
void *sma_malloc(int size);

/* The same; the block is then left as it was. A size of zero frees it and returns NULL. */
void *sma_realloc(void *block, int size);

/* Accepts NULL. */
void sma_free(void *block);

/* Chooses the placement from now on. An unknown policy sets the error and changes nothing. */
void sma_mallopt(int policy);

/* Prints the bytes allocated, the bytes free and the largest free block on standard output. It
 * flushes stdout first, and allocates nothing. */
void sma_mallinfo(void);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
