/* checker.h for Valgrind's Memcheck. Outside Valgrind, these requests do nothing. */
#include "base/checker.h"

#ifdef QUARRY_CHECKER_VALGRIND

#include <valgrind/memcheck.h>

enum { NOT_ADDRESSABLE = 3 }; /* a result of VALGRIND_GET_VBITS */

void checker_pause(void) {
    VALGRIND_DISABLE_ERROR_REPORTING;
}

void checker_resume(void) {
    VALGRIND_ENABLE_ERROR_REPORTING;
}

/* ---- Memory ---- */

void checker_open(span memory) {
    VALGRIND_MAKE_MEM_DEFINED(memory.start, span_size(memory));
}

void checker_close(span memory) {
    VALGRIND_MAKE_MEM_NOACCESS(memory.start, span_size(memory));
}

bool checker_is_open(const char *address) {
    char bits;
    return VALGRIND_GET_VBITS(address, &bits, 1) != NOT_ADDRESSABLE;
}

void checker_add_region(span region) {
    checker_close(region);
}

/* Memcheck sees it go. */
void checker_remove_region(span region) {
    (void)region;
}

static void unmark_buffer(span buffer) {
    if (VALGRIND_MEMPOOL_EXISTS(buffer.start)) VALGRIND_DESTROY_MEMPOOL(buffer.start);
}

/* A buffer may be a block of Quarry's, and the search for leaks dies on one such block inside
 * another unless the outer holds a piece of a pool. The first word is made that piece. It points to
 * itself, so it is no leak. */
static void mark_buffer(span buffer) {
    VALGRIND_CREATE_MEMPOOL_EXT(buffer.start, 0, true, VALGRIND_MEMPOOL_METAPOOL);
    VALGRIND_MEMPOOL_ALLOC(buffer.start, buffer.start, sizeof(void *));
}

/* A heap may have been here before, and been dropped without a word. */
void checker_add_buffer(span buffer) {
    unmark_buffer(buffer);
    checker_remove_blocks((span){buffer.start + sizeof(void *), buffer.end});
    mark_buffer(buffer);
}

void checker_remove_buffer(span buffer) {
    unmark_buffer(buffer);
    checker_open(buffer);
}

/* ---- Blocks ---- */

void checker_add_block(span block, bool zeroed) {
    VALGRIND_MALLOCLIKE_BLOCK(block.start, span_size(block), 0, zeroed);
}

void checker_resize_block(span block, size_t size) {
    VALGRIND_RESIZEINPLACE_BLOCK(block.start, span_size(block), size, 0);
}

void checker_remove_block(span block) {
    VALGRIND_FREELIKE_BLOCK(block.start, 0);
}

/* Freeing a piece of such a pool frees the blocks inside it. A lasting pool for each heap would not
 * do: Memcheck looks for no leaks while pools hold the only blocks. */
void checker_remove_blocks(span memory) {
    const void *mempool = &memory;
    VALGRIND_CREATE_MEMPOOL_EXT(mempool, 0, false,
                                VALGRIND_MEMPOOL_METAPOOL | VALGRIND_MEMPOOL_AUTO_FREE);
    VALGRIND_MEMPOOL_ALLOC(mempool, memory.start, span_size(memory));
    VALGRIND_MEMPOOL_FREE(mempool, memory.start);
    VALGRIND_DESTROY_MEMPOOL(mempool);
}

#endif
