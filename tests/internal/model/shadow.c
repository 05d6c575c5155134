#include "model/shadow.h"

#include "support/require.h"

#include <string.h>

#define WORD sizeof(uint64_t)

/* Up to here every word of a block is used. Beyond, ever fewer are, so that large blocks stay
 * cheap; but always the last, which lies against the next tag. */
#define DENSE_BYTES (4 * KIB)

static size_t next_offset(size_t offset, size_t size) {
    size_t stride = offset < DENSE_BYTES ? WORD : round_up(offset / 16, WORD);
    return offset + WORD == size ? size : min_size(offset + stride, size - WORD);
}

static uint64_t word_at(const shadow_block *b, size_t offset) {
    return (b->pattern + offset) * 0x9e3779b97f4a7c15;
}

void shadow_add(shadow *s, shadow_block *place, void *start, size_t size) {
    REQUIRE(!place->start && size % WORD == 0);
    for (const shadow_block *b = s->places; b < s->places + SHADOW_PLACES; b++)
        if (b->start && span_size(span_overlap(span_of(start, size), span_of(b->start, b->size))))
            FAIL("%zu bytes at %p overlap %zu at %p", size, start, b->size, (void *)b->start);

    *place = (shadow_block){start, size, ++s->patterns_used << 32};
    for (size_t offset = 0; offset < size; offset = next_offset(offset, size))
        *(uint64_t *)(place->start + offset) = word_at(place, offset);
    s->count++;
    s->bytes += size;
}

shadow_block shadow_remove(shadow *s, shadow_block *place) {
    shadow_block removed = *place;
    shadow_check_copy(place, place->start, place->size);
    *place = (shadow_block){0};
    s->count--;
    s->bytes -= removed.size;
    return removed;
}

void shadow_check_copy(const shadow_block *original, const void *copy, size_t size) {
    size = min_size(size, original->size);
    for (size_t offset = 0; offset < size; offset = next_offset(offset, original->size)) {
        const char *found = (const char *)copy + offset;
        uint64_t word = word_at(original, offset);
        if (offset + WORD <= size ? *(const uint64_t *)found != word
                                  : memcmp(found, &word, size - offset) != 0)
            FAIL("the block of %zu bytes at %p has changed at offset %zu", size, copy, offset);
    }
}

void shadow_check_all(const shadow *s) {
    for (const shadow_block *b = s->places; b < s->places + SHADOW_PLACES; b++)
        shadow_check_copy(b, b->start, b->size);
}

void require_zeros(span bytes) {
    size_t size = span_size(bytes);
    if (size && (bytes.start[0] != 0 || memcmp(bytes.start, bytes.start + 1, size - 1) != 0))
        FAIL("the %zu bytes at %p are not all zero", size, (void *)bytes.start);
}

void require_no_problem(const char *problem) {
    if (problem) FAIL("the verifier says: %s", problem);
}
