#include "map/size_class.h"

static const uint8_t aligned_kib[] = {2, 4, 8, 12, 16, 20, 24, 28, 32, 64};

_Static_assert(FIRST_ALIGNED_CLASS + COUNT_OF(aligned_kib) == FIRST_MEDIUM_CLASS, "one for each");

struct size_classes classes;
_Atomic uint8_t class_table[MEDIUM_MAX / BLOCK_ALIGNMENT + 1] SPARSE;

static void define_class(size_class k, size_t size) {
    uint64_t starts = 0;
    for (size_t at = 0; at < KIB; at += size) starts |= 1ULL << at / BLOCK_ALIGNMENT;
    classes.starts[k] = starts;
    classes.size[k] = (uint32_t)size;
}

void size_classes_start(void) {
    size_class k = NO_CLASS + 1;
    for (size_t size = BLOCK_ALIGNMENT; size <= SMALL_MAX; size += BLOCK_ALIGNMENT)
        define_class(k++, size);
    for (size_t i = 0; i < COUNT_OF(aligned_kib); i++) define_class(k++, aligned_kib[i] * KIB);
    for (size_t round = SMALL_MAX; k < FIRST_EXACT_CLASS;) {
        define_class(k++, chunk_size_for(round + MEDIUM_EXTRA) - TAG_SIZE);
        round += ((size_t)1 << floor_log2(round)) / (round + MEDIUM_EXTRA < COMMON_MAX ? 16 : 8);
    }
    /* Set now, since `free` may read these for a block that only lies beside one of the class. */
    for (; k < CLASS_COUNT; k++) classes.starts[k] = 1;
}

/* Fills in the table for every size of this one's class. */
static COLD size_class learn_class(size_t size) {
    size_t step = (size + BLOCK_ALIGNMENT - 1) / BLOCK_ALIGNMENT;
    size_class k = size <= SMALL_MAX ? max_size(step, 1) : FIRST_MEDIUM_CLASS;
    while (class_size(k) < step * BLOCK_ALIGNMENT) k++;

    size_t first = k > FIRST_MEDIUM_CLASS ? class_size(k - 1) / BLOCK_ALIGNMENT + 1 : step;
    for (step = first; step <= class_size(k) / BLOCK_ALIGNMENT; step++)
        relaxed_store(&class_table[step], (uint8_t)k);
    return k;
}

/* The acquire pairs with the release in class_make_exact. */
static size_class plain_class_of(size_t size) {
    size_class k = atomic_load_explicit(
        &class_table[(size + BLOCK_ALIGNMENT - 1) / BLOCK_ALIGNMENT], memory_order_acquire);
    return likely(k) ? k : learn_class(size);
}

COLD void class_make_exact(size_t size) {
    static _Atomic size_class exact_classes;
    size = round_up(size, BLOCK_ALIGNMENT);
    if (class_fits_closely(plain_class_of(size), size)) return;
    size_class k = FIRST_EXACT_CLASS + relaxed_add(&exact_classes, 1);
    if (k >= CLASS_COUNT) return;
    classes.size[k] = (uint32_t)(chunk_size_for(size) - TAG_SIZE);
    atomic_store_explicit(&class_table[size / BLOCK_ALIGNMENT], (uint8_t)k, memory_order_release);
}

static size_class aligned_class_of(size_t size) {
    for (size_class k = FIRST_ALIGNED_CLASS; k < FIRST_MEDIUM_CLASS; k++)
        if (class_size(k) == size) return k;
    return NO_CLASS;
}

size_class class_of(size_t size, size_t alignment) {
    if (size > MEDIUM_MAX) return NO_CLASS;
    if (likely(alignment <= BLOCK_ALIGNMENT)) return plain_class_of(size);

    size_t slot = round_up(max_size(size, 1), alignment);
    if (slot <= SMALL_MAX) return plain_class_of(slot);

    /* Where the next tag would not fit before the next aligned address, a chunk leaves a gap. */
    size_class k = plain_class_of(max_size(size, SMALL_MAX + 1));
    size_class aligned =
        alignment > SMALL_MAX && class_footprint(k) > slot ? aligned_class_of(slot) : NO_CLASS;
    return aligned ? aligned : k;
}
