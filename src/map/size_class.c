#include "map/size_class.h"

/* clang-format off */

/* Each list calls X with every class's number, the largest request that the class before it serves,
 * and the largest that it serves itself. */
#define EIGHT(F, X, i) \
    F(X, (i)) F(X, (i) + 1) F(X, (i) + 2) F(X, (i) + 3) \
    F(X, (i) + 4) F(X, (i) + 5) F(X, (i) + 6) F(X, (i) + 7)
#define SIXTY_FOUR(F, X) \
    EIGHT(F, X, 1) EIGHT(F, X, 9) EIGHT(F, X, 17) EIGHT(F, X, 25) \
    EIGHT(F, X, 33) EIGHT(F, X, 41) EIGHT(F, X, 49) EIGHT(F, X, 57)

#define SMALL_CLASS(X, i) X(i, ((i)-1) * BLOCK_ALIGNMENT, (i)*BLOCK_ALIGNMENT)
#define EACH_SMALL_CLASS(X) SIXTY_FOUR(SMALL_CLASS, X)

#define MEDIUM_SIZE(i) (((SMALL_MAX + SMALL_MAX / 8 * ((i) % 8)) << (i) / 8) + MEDIUM_EXTRA)
#define MEDIUM_CLASS(X, i) X(FIRST_MEDIUM_CLASS + (i), MEDIUM_SIZE((i)-1), MEDIUM_SIZE(i))
#define EACH_MEDIUM_CLASS(X) \
    X(FIRST_MEDIUM_CLASS, SMALL_MAX, MEDIUM_SIZE(0)) SIXTY_FOUR(MEDIUM_CLASS, X)

_Static_assert(SMALL_CLASSES == 64, "the list of small classes has this length");
_Static_assert(MEDIUM_DOUBLINGS * CLASSES_PER_DOUBLING == 64, "and so has that of medium classes");

#define TABLE_ENTRIES(k, below, size) \
    [(below) / BLOCK_ALIGNMENT + 1 ...(size) / BLOCK_ALIGNMENT] = (k),

const uint8_t class_table[MEDIUM_MAX / BLOCK_ALIGNMENT + 1] = {
    [0] = 1, EACH_SMALL_CLASS(TABLE_ENTRIES) EACH_MEDIUM_CLASS(TABLE_ENTRIES)};

/* Dividing a row of ones by k ones leaves every k-th bit set. */
#define ONES(count) (((unsigned __int128)1 << (count)) - 1)
#define SLOT_STARTS(k, below, size) [k] = (uint64_t)(ONES((63 / (k) + 1) * (k)) / ONES(k)),
#define SLOT_FOOTPRINT(k, below, size) [k] = (size),
#define CHUNK_FOOTPRINT(k, below, size) [k] = (size) + BLOCK_ALIGNMENT,

const size_classes classes = {
    .starts = {EACH_SMALL_CLASS(SLOT_STARTS) [FIRST_ALIGNED_CLASS ... CLASS_COUNT - 1] = 1},
    .footprint = {
        EACH_SMALL_CLASS(SLOT_FOOTPRINT)
        2 * KIB, 4 * KIB, 8 * KIB, 12 * KIB, 16 * KIB,
        20 * KIB, 24 * KIB, 28 * KIB, 32 * KIB, 64 * KIB,
        EACH_MEDIUM_CLASS(CHUNK_FOOTPRINT)},
};
/* clang-format on */

size_class class_of_slot(size_t size) {
    if (size <= SMALL_MAX) return class_of_size(size);
    size_class k = FIRST_ALIGNED_CLASS;
    while (k < SLAB_CLASSES && class_footprint(k) < size) k++;
    return class_footprint(k) == size ? k : NO_CLASS;
}
