#include "jemalloc/snapshot.h"

#include "figures.h"
#include "jemalloc/bins.h"
#include "jemalloc/handles.h"

#include <unistd.h>

enum { ARENA_ROWS = 256 }; /* more than the setting "arenas" allows */
enum { BIN_ROWS = 256 };   /* a class's number fits a byte */

/* For a bin whose slabs have yet to be seen. The guess errs high, so that a count of free
 * slots that is worked out from it does not go below zero. */
enum { GUESSED_SLAB_SIZE = 16 * KIB, GUESSED_SLOTS_MIN = 32 };

/* No lock guards these. A reader that races with a snapshot gets figures from both, as it would if
 * the snapshot came between two of its calls. */
typedef _Atomic size_t row[STAT_COUNT];
static row process_row, arena_rows[ARENA_ROWS];
static _Atomic size_t bin_rows[BIN_ROWS][BIN_STAT_COUNT];
static _Atomic size_t epoch;

/* jemalloc counts these in whole pages. */
static void record_pages(row r, size_t active, size_t dirty, size_t overhead, size_t released) {
    size_t page = (size_t)getpagesize(), whole = round_up(active, page);
    relaxed_store(&r[STAT_ACTIVE], whole);
    relaxed_store(&r[STAT_DIRTY], round_down(excess(active + dirty, whole), page));
    relaxed_store(&r[STAT_METADATA], overhead);
    relaxed_store(&r[STAT_RESIDENT], round_up(active + dirty + overhead, page));
    relaxed_store(&r[STAT_RETAINED], released);
}

static void record_process(void) {
    figures f = figures_gather();
    record_pages(process_row, f.total.live + f.total.cached + f.free_slots, f.free_pages,
                 f.total.overhead, f.total.released);
    relaxed_store(&process_row[STAT_THREADS], f.total.threads);
    relaxed_store(&process_row[STAT_ALLOCATED], f.total.live);
    relaxed_store(&process_row[STAT_SMALL], f.live_in_slots);
    relaxed_store(&process_row[STAT_LARGE], f.total.live - f.live_in_slots);
}

static bool record_arena(size_t index) {
    quarry_arena_stats a;
    if (index >= ARENA_ROWS || !quarry_get_arena_stats(index, &a, sizeof a)) return false;
    record_pages(arena_rows[index], a.in_use, a.free_resident, a.overhead, a.released);
    relaxed_store(&arena_rows[index][STAT_THREADS], a.threads);
    return true;
}

/* Quarry tells the size of a slab only through the slots of those that exist. */
static void record_slots_per_slab(size_t bin, quarry_class_stats c) {
    size_t slots = c.live_blocks + c.cached_blocks + c.free_slots;
    if (c.slabs) relaxed_store(&bin_rows[bin][BIN_SLOTS_PER_SLAB], (slots + c.slabs - 1) / c.slabs);
}

static void record_bin(size_t bin) {
    quarry_class_stats c = bins_gather(bin);
    record_slots_per_slab(bin, c);
    relaxed_store(&bin_rows[bin][BIN_BLOCKS], c.live_blocks);
    relaxed_store(&bin_rows[bin][BIN_SLABS], c.slabs);
}

static size_t slots_per_slab(size_t bin) {
    _Atomic size_t *known = &bin_rows[bin][BIN_SLOTS_PER_SLAB];
    if (relaxed_load(known)) return relaxed_load(known);
    quarry_class_stats c = bins_gather(bin);
    record_slots_per_slab(bin, c);
    return c.slabs ? relaxed_load(known) : max_size(GUESSED_SLAB_SIZE / c.size, GUESSED_SLOTS_MIN);
}

void snapshot_take(void) {
    record_process();
    for (size_t bin = 0, count = bins_count(); bin < count; bin++) record_bin(bin);
    for (size_t index = 0; record_arena(index);) index++;
    relaxed_add(&epoch, 1);
}

size_t snapshot_epoch(void) {
    return relaxed_load(&epoch);
}

size_t snapshot_read(size_t arena, statistic which) {
    if (arena == ALL_ARENAS) {
        if (snapshot_epoch() == 0) record_process();
        return relaxed_load(&process_row[which]);
    }
    if (handles_arena_was_created(arena)) return 0;
    bool is_new = relaxed_load(&arena_rows[arena][STAT_RESIDENT]) == 0; /* since the snapshot */
    if (snapshot_epoch() == 0 || is_new) record_arena(arena);
    return relaxed_load(&arena_rows[arena][which]);
}

size_t snapshot_read_bin(size_t arena, size_t bin, bin_statistic which) {
    if (which == BIN_SLOTS_PER_SLAB) return slots_per_slab(bin);
    if (arena != ALL_ARENAS) return 0;
    if (snapshot_epoch() == 0) record_bin(bin);
    return relaxed_load(&bin_rows[bin][which]);
}
