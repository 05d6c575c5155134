/* The shadow model: which blocks are live, and what each must contain. */
#pragma once

#include "base/base.h"

enum { SHADOW_PLACES = UINT8_MAX + 1 };

typedef struct shadow_block {
    char *start; /* NULL if the place is vacant */
    size_t size; /* all that may be used: a multiple of 8 */
    uint64_t pattern;
} shadow_block;

typedef struct shadow {
    shadow_block places[SHADOW_PLACES];
    size_t count, bytes;
    uint64_t patterns_used;
} shadow;

/* Requires that the block overlaps no other, fills it and puts it in a vacant place. */
void shadow_add(shadow *s, shadow_block *place, void *start, size_t size);

/* Requires that the block is intact, vacates its place, and returns what was there. */
shadow_block shadow_remove(shadow *s, shadow_block *place);

/* Requires that `copy` starts with the first `size` bytes that the block had. */
void shadow_check_copy(const shadow_block *original, const void *copy, size_t size);

void shadow_check_all(const shadow *s);

void require_zeros(span bytes);

/* Takes what a verifier returned. */
void require_no_problem(const char *problem);
