/* Medium and large blocks, and the calls other than malloc, on one thread. */
#include "support.h"
#include "workloads.h"

#include <string.h>

static void *block_of_any_size(rng *random) {
    return block_new(rng_skewed(random, 8, 32 * KIB));
}

/* Few blocks of any one size are live, so a cache needs many classes to be of use. */
uint64_t mixed_sizes(void) {
    enum { LIVE = 1000, REPLACEMENTS = 3000000 };
    return replace_at_random(LIVE, REPLACEMENTS, block_of_any_size);
}

static void *medium_block(rng *random) {
    return block_new(rng_skewed(random, KIB, 256 * KIB));
}

uint64_t medium_blocks(void) {
    enum { LIVE = 1000, REPLACEMENTS = 600000 };
    return replace_at_random(LIVE, REPLACEMENTS, medium_block);
}

/* Filled in full, like an image or an I/O buffer. */
static void *large_buffer(rng *random) {
    size_t size = rng_between(random, 2 * MIB, 16 * MIB);
    return block_touch(memset(checked(malloc(size)), 1, size), size);
}

uint64_t large_buffers(void) {
    enum { LIVE = 8, REPLACEMENTS = 80 };
    return replace_at_random(LIVE, REPLACEMENTS, large_buffer);
}

typedef struct {
    char *bytes;
    size_t size, final_size;
} buffer;

/* Resizes a buffer and fills the new part. */
static void buffer_grow(buffer *b, size_t size) {
    b->bytes = checked(realloc(b->bytes, size));
    memset(b->bytes + b->size, (int)(size % 251), size - b->size);
    b->size = size;
}

/* Frees a buffer, after reading bytes that had to survive each move. */
static uint64_t buffer_drop(buffer *b) {
    uint64_t checksum = 0;
    if (b->size) checksum = (uint8_t)b->bytes[0] + (uint8_t)b->bytes[b->size / 2];
    free(b->bytes);
    *b = (buffer){0};
    return checksum;
}

typedef struct {
    size_t buffers, steps;
    size_t least_final_size, most_final_size;
    size_t (*next_size)(size_t size, rng *random);
} growth;

/* Buffers grow in random turn, so they get in each other's way; a finished one starts again. */
static uint64_t grow_in_turn(growth g) {
    buffer *buffers = checked(calloc(g.buffers, sizeof *buffers));
    rng random = rng_seeded(0);
    uint64_t checksum = 0;
    for (size_t step = 0; step < g.steps; step++) {
        buffer *b = &buffers[rng_below(&random, g.buffers)];
        if (b->size >= b->final_size) {
            checksum += buffer_drop(b);
            b->final_size = rng_skewed(&random, g.least_final_size, g.most_final_size);
        }
        buffer_grow(b, g.next_size(b->size, &random));
    }
    for (size_t i = 0; i < g.buffers; i++) checksum += buffer_drop(&buffers[i]);
    free(buffers);
    return checksum;
}

static size_t a_few_bytes_more(size_t size, rng *random) {
    return size + rng_between(random, 1, 64);
}

static size_t half_as_much_again(size_t size, rng *random) {
    return size ? size + size / 2 : rng_between(random, 16, 64);
}

/* Strings that call realloc for every append. */
uint64_t realloc_appends(void) {
    return grow_in_turn((growth){.buffers = 256,
                                 .steps = 5000000,
                                 .least_final_size = 64,
                                 .most_final_size = 32 * KIB,
                                 .next_size = a_few_bytes_more});
}

/* Arrays that grow geometrically, a few of them to many MiB. */
uint64_t realloc_vectors(void) {
    return grow_in_turn((growth){.buffers = 16,
                                 .steps = 8000,
                                 .least_final_size = KIB,
                                 .most_final_size = 16 * MIB,
                                 .next_size = half_as_much_again});
}

static void *zeroed_block(rng *random) {
    size_t size = rng_skewed(random, 16, 128 * KIB);
    char *bytes = checked(calloc(1, size));
    if (bytes[0] || bytes[size - 1]) fail("calloc returned dirty memory");
    return block_touch(bytes, size);
}

uint64_t zeroed_blocks(void) {
    enum { LIVE = 500, REPLACEMENTS = 150000 };
    return replace_at_random(LIVE, REPLACEMENTS, zeroed_block);
}

/* From a SIMD vector's alignment to a page's. The address is not checked, since mimalloc 2.0.9
 * misaligns a few sizes (256 bytes on 256, for one) and would drop out of the comparison. */
static void *aligned_block(rng *random) {
    size_t alignment = (size_t)32 << rng_below(random, 8);
    size_t size = rng_skewed(random, 32, 8 * KIB);
    void *block;
    if (posix_memalign(&block, alignment, size) != 0) fail("out of memory");
    return block_touch(block, size);
}

uint64_t aligned_blocks(void) {
    enum { LIVE = 4000, REPLACEMENTS = 2000000 };
    return replace_at_random(LIVE, REPLACEMENTS, aligned_block);
}
