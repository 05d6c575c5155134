/* What the tests of private heaps share. */
#ifndef QUARRY_HEAPS_FIXTURE_H
#define QUARRY_HEAPS_FIXTURE_H

#include <quarry/heap.h>

#include "support/require.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

/* The figures that the manual promises. */
enum { TAG = 8, SMALLEST_CHUNK = 48 };

enum { KB = 1024, MB = 1024 * 1024 };

#define LENGTH(array) (sizeof(array) / sizeof *(array))
#define TEST(name) static void name(__attribute__((unused)) void **state)
#define CONFIG(...) ((quarry_heap_config){__VA_ARGS__})

/* These end the process on failure, so threads and children may use them. */
quarry_heap *create(quarry_heap_config config);
void verify(quarry_heap *heap);
void verify_and_destroy(quarry_heap *heap);
char *take(quarry_heap *heap, size_t size);

/* A heap with exactly so much room, up to 4 MiB, in the one static buffer. */
quarry_heap *create_with_room(size_t room, quarry_heap_config config);

/* Takes `count` blocks of one size. */
void take_many(quarry_heap *heap, char **blocks, size_t count, size_t size);

quarry_heap_stats stats_of(quarry_heap *heap);

/* The block or hole that a walk finds at this address; one with a NULL address if there is none. */
quarry_heap_block walk_to(quarry_heap *heap, const void *address);

bool is_filled(const void *block, size_t size, int byte);

/* Runs the function in a child, which must exit with status 0. */
void passes_in_child(void (*function)(void *));

#endif
