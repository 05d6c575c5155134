/* A program that uses Quarry rightly or wrongly, for a memory checker to judge. */
#pragma once

#include <quarry.h>

#include "support/require.h"

#include <stdlib.h>
#include <string.h>

#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define MIB ((size_t)1 << 20)

/* Ends the process with no search for leaks, which takes long (main.c). */
void leave_unchecked(void);

/* ---- kinds.c: one set of calls for each kind of memory ---- */

/* The name is "arena", "malloc", "sma", "heap", "pools" or "buffer". */
void use_kind(const char *name);

/* The private heap in use, or NULL. */
extern quarry_heap *heap;

/* These two give NULL where the kind has no such call. */
void *take_zeroed(size_t size);
void *take_aligned(size_t alignment, size_t size);

void *take(size_t size);
void *resize(void *block, size_t size);
void give(void *block);

/* ---- mistakes.c and correct.c. Each list ends with a NULL name. ---- */

typedef struct scenario {
    const char *name;
    void (*run)(size_t size);
} scenario;

#define SCENARIO(function) \
    { #function, function }

extern const scenario mistakes[], correct_uses[];
