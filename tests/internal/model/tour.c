#include "model/tour.h"

#include "tuning/arenas.h"

enum {
    SURVIVORS = 160, /* places, from the first. The rest are for other blocks. */
    GROWTH_STEPS = 6,
    SCALE_64K = 13,
    SCALE_512K = 243,
    PLAIN = 128 /* a fraction that makes a size half as large again */
};

static void scatter(workload *w, size_class k, uint8_t extent, uint8_t pattern) {
    workload_step(w, (step){DO_SCATTER, 0, (uint8_t)(k - 1), extent, pattern});
}

static void chore(workload *w, chore_kind kind) {
    workload_step(w, (step){DO_CHORE, .scale = RECENT_PERIODS + 1, .variant = kind});
}

/* Each block needs fresh pages, or uses up those that were faulted in ahead. */
static void grow(workload *w) {
    for (size_t i = 0; i < GROWTH_STEPS; i++)
        workload_step(w, (step){DO_MALLOC, (uint8_t)(SURVIVORS + i), SCALE_512K, PLAIN, 0});
}

/* Their slabs became sparse last, and so are the next to dissolve. */
static void hand_over_last_survivors(workload *w) {
    enum { COUNT = 8 };
    size_t end = SURVIVORS;
    while (end > COUNT && !w->shadow.places[end - 1].start) end--;
    workload_step(w, (step){DO_HAND_OVER, (uint8_t)(end - COUNT), .variant = COUNT - 1});
}

/* Gives each loose block one of three fates, in an order that has nothing to do with addresses. */
static void use_loose_blocks(workload *w) {
    static uint8_t turn;
    for (size_t i = 0, used = 0; i < SHADOW_PLACES && used < 12; i++) {
        uint8_t place = (uint8_t)(i * 101);
        if (!loose_class(w->shadow.places[place].start)) continue;
        static const uint8_t fates[] = {DO_FREE, DO_HAND_OVER, DO_REALLOC};
        workload_step(w, (step){fates[used++ % COUNT_OF(fates)], place, 0, turn += 77, 0});
    }
    workload_empty(w);
}

void tour_loose_blocks(workload *w, size_class k) {
    scatter(w, k, 2, 2);
    chore(w, CHORE_TRIM);
    use_loose_blocks(w);

    scatter(w, k, 2, 14);
    chore(w, CHORE_WAIT);
    chore(w, CHORE_WAIT); /* the first may have emptied a cache, which is not yet old news */
    use_loose_blocks(w);

    chore(w, CHORE_WAIT);
    scatter(w, k, SCATTER_WIDELY, 0);
    workload_step(w, (step){DO_MALLOC, SURVIVORS + GROWTH_STEPS, SCALE_512K, PLAIN, 0});
    hand_over_last_survivors(w);
    grow(w);
    use_loose_blocks(w);
}

void tour_holes(workload *w, size_class k) {
    chore(w, CHORE_WAIT);
    scatter(w, k == SMALL_CLASSES ? k - 1 : SMALL_CLASSES, SCATTER_WIDELY, 0);
    workload_step(w, (step){DO_MALLOC, SURVIVORS, SCALE_64K, PLAIN, 0}); /* uses up the top */
    workload_step(w, (step){DO_SCATTER, SURVIVORS + GROWTH_STEPS, (uint8_t)(k - 1), 2, 3});
    use_loose_blocks(w);
}

/* What is freed and needed again earns a reserve, which the thread then leaves behind. */
void tour_borrowing(workload *w) {
    for (size_t round = 0; round < 3; round++) {
        grow(w);
        workload_step(w, (step){DO_FREE_MANY, SURVIVORS, .variant = GROWTH_STEPS});
    }
    chore(w, CHORE_MOVE);
    for (uint8_t i = 0; i < 32; i++)
        workload_step(w, (step){DO_MALLOC, i, i == 31 ? SCALE_512K : SCALE_64K - 2, PLAIN, 0});
    workload_empty(w);
}
