#include "target/pages.h"

#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define IS_PRESENT (1ULL << 63)
#define IS_SWAPPED (1ULL << 62)
#define IS_EXCLUSIVE (1ULL << 56)
#define FRAME_NUMBER ((1ULL << 55) - 1) /* zero, except to root */

static bool is_shared(uint64_t entry) {
    return (entry & IS_PRESENT) && !(entry & IS_EXCLUSIVE);
}

/* ---- The page of zeros ----
 *
 * Memory that has only been read shows as present, but all of it is the kernel's one page of zeros,
 * which is not part of RSS. */

/* PAGEMAP_SCAN came with Linux 6.7, and is too new for most headers. */
typedef struct scan {
    uint64_t size, flags, start, end, walk_end, found, room, most_pages;
    uint64_t inverted, wanted, any_of, returned;
} scan;

#define SCAN_PAGEMAP _IOWR('f', 16, scan)
#define IS_PAGE_OF_ZEROS (1 << 5)

static bool drop_zero_pages_by_scan(page_reader *r) {
    struct {
        uint64_t start, end, kinds;
    } found[STATES_AT_ONCE / 2] = {0};
    size_t page_size = r->target->page_size, start = r->first_page * page_size;
    scan s = {.size = sizeof s,
              .start = start,
              .end = start + STATES_AT_ONCE * page_size,
              .found = (uintptr_t)found,
              .room = COUNT_OF(found),
              .wanted = IS_PAGE_OF_ZEROS,
              .returned = IS_PAGE_OF_ZEROS};
    long count = syscall(SYS_ioctl, r->target->pagemap, SCAN_PAGEMAP, &s);
    for (long i = 0; i < count; i++)
        for (size_t at = found[i].start; at < found[i].end; at += page_size)
            r->states[(at - start) / page_size] = 0;
    return count >= 0;
}

/* This also drops a page that was filled with zeros before a fork. */
static void drop_zero_pages_by_reading(page_reader *r) {
    static const char zeros[LARGEST_PAGE];
    char bytes[LARGEST_PAGE];
    size_t size = r->target->page_size;
    for (size_t i = 0; i < STATES_AT_ONCE; i++)
        if (is_shared(r->states[i]) &&
            target_read(r->target, (void *)((r->first_page + i) * size), bytes, size) &&
            memcmp(bytes, zeros, size) == 0)
            r->states[i] = 0;
}

/* ---- States ---- */

/* Without a pagemap, every page has to count as resident. */
static void load_states(page_reader *r, size_t page) {
    int pagemap = r->target->pagemap;
    r->first_page = round_down(page, STATES_AT_ONCE);
    r->page_count = STATES_AT_ONCE;
    off_t offset = (off_t)(r->first_page * sizeof *r->states);
    if (pread(pagemap, r->states, sizeof r->states, offset) != sizeof r->states)
        for (size_t i = 0; i < STATES_AT_ONCE; i++)
            r->states[i] = pagemap < 0 ? IS_PRESENT | IS_EXCLUSIVE : 0;

    bool has_shared = false;
    for (size_t i = 0; i < STATES_AT_ONCE; i++) has_shared |= is_shared(r->states[i]);
    if (has_shared && !drop_zero_pages_by_scan(r)) drop_zero_pages_by_reading(r);
}

static void load_state_from_core(page_reader *r, size_t page) {
    size_t page_size = r->target->page_size;
    size_t untouched = core_untouched_from(r->target->core, page * page_size);
    r->first_page = page;
    r->page_count = max_size(untouched / page_size, 1);
    r->states[0] = untouched ? 0 : IS_PRESENT | IS_EXCLUSIVE;
}

static uint64_t entry_of(page_reader *r, size_t page) {
    bool is_core = r->target->core;
    if (page - r->first_page >= r->page_count)
        (is_core ? load_state_from_core : load_states)(r, page);
    return r->states[is_core ? 0 : page - r->first_page];
}

/* A heap's pages are shared only by fork, which leaves them at the same address. */
page_state pages_state(page_reader *r, uintptr_t address) {
    size_t page = address / r->target->page_size;
    uint64_t entry = entry_of(r, page), frame = entry & FRAME_NUMBER;
    return (page_state){entry & IS_PRESENT, entry & IS_SWAPPED,
                        is_shared(entry) ? (frame ? frame : page) : 0};
}

/* ---- Contents ---- */

/* Reading an untouched page would cost the target a page table. */
static void load_bytes(page_reader *r, uintptr_t start) {
    page_state state = r->target->core ? (page_state){.is_resident = true} : pages_state(r, start);
    if (!(state.is_resident || state.is_swapped) ||
        !target_read(r->target, (void *)start, r->bytes, sizeof r->bytes))
        memset(r->bytes, 0, sizeof r->bytes);
    r->bytes_at = start;
    r->has_bytes = true;
}

void pages_read(page_reader *r, uintptr_t address, void *copy, size_t size) {
    for (size_t done = 0, more; done < size; done += more) {
        uintptr_t start = round_down(address + done, sizeof r->bytes);
        if (!r->has_bytes || r->bytes_at != start) load_bytes(r, start);
        size_t into = address + done - start;
        more = min_size(size - done, sizeof r->bytes - into);
        memcpy((char *)copy + done, r->bytes + into, more);
    }
}

uint64_t pages_word(page_reader *r, uintptr_t address) {
    uint64_t word;
    pages_read(r, address, &word, sizeof word);
    return word;
}
