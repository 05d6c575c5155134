#include "target/pages.h"

#include <string.h>
#include <unistd.h>

#define IS_PRESENT (1ULL << 63)
#define IS_SWAPPED (1ULL << 62)
#define IS_EXCLUSIVE (1ULL << 56)
#define FRAME_NUMBER ((1ULL << 55) - 1) /* zero, except to root */

/* Without a pagemap, every page that the heap has not released has to count as resident. */
static void load_states(page_reader *r, size_t first) {
    const target *t = r->target;
    for (size_t i = 0; i < STATES_AT_ONCE; i++) r->states[i] = IS_PRESENT | IS_EXCLUSIVE;
    if (t->pagemap >= 0 && pread(t->pagemap, r->states, sizeof r->states,
                                 (off_t)(first * sizeof *r->states)) != sizeof r->states)
        memset(r->states, 0, sizeof r->states);
    r->first_state = first;
    r->has_states = true;
}

static uint64_t entry_of(page_reader *r, size_t page) {
    const target *t = r->target;
    size_t first = t->core ? page : round_down(page, STATES_AT_ONCE);
    if (r->has_states && r->first_state == first) return r->states[page - first];
    if (!t->core) load_states(r, first);
    if (t->core) {
        bool is_used = core_page_is_used(t->core, page * t->page_size);
        r->states[0] = is_used ? IS_PRESENT | IS_EXCLUSIVE : 0;
        r->first_state = first;
        r->has_states = true;
    }
    return r->states[page - first];
}

/* A heap's pages are shared only by fork, which leaves them at the same address. */
page_state pages_state(page_reader *r, uintptr_t address) {
    size_t page = address / r->target->page_size;
    uint64_t entry = entry_of(r, page), frame = entry & FRAME_NUMBER;
    bool is_shared = (entry & IS_PRESENT) && !(entry & IS_EXCLUSIVE);
    return (page_state){entry & IS_PRESENT, entry & IS_SWAPPED,
                        is_shared ? (frame ? frame : page) : 0};
}

size_t pages_resident_bytes(page_reader *r, uintptr_t start, size_t size) {
    size_t page_size = r->target->page_size, bytes = 0;
    size = target_extent(r->target, start, size);
    for (size_t at = 0; at < size + start % page_size; at += page_size)
        if (pages_state(r, start + at).is_resident) bytes += page_size;
    return bytes;
}

/* Reading an untouched page would have the kernel map its page of zeros there, and the next reading
 * would take that for memory. */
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
