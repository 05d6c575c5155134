#include "tcmalloc/extension.h"

#include "base/base.h"
#include "figures.h"
#include "setting.h"

#include <stdio.h>

/* ---- Statistics ---- */

/* The lines have tcmalloc's shape and, where programs look for them, its labels. */
void MallocExtension_GetStats(char *buffer, int size) {
    if (!buffer || size <= 0) return;
    figures f = figures_gather();
    const struct {
        char sign;
        size_t bytes;
        const char *label;
    } lines[] = {
        {' ', f.total.live, "Bytes in use by application"},
        {'+', f.free_pages, "Bytes in page heap freelist"},
        {'+', f.free_slots, "Bytes in central cache freelist"},
        {'+', f.total.cached, "Bytes in thread cache freelists"},
        {'+', f.total.overhead, "Bytes in malloc metadata"},
        {'=', figures_resident(f.total), "Actual memory used (physical + swap)"},
        {'+', f.total.released, "Bytes released to OS (aka unmapped)"},
        {'=', f.total.mapped, "Virtual address space used"},
    };
    int used = snprintf(buffer, (size_t)size, "Quarry %s\n", quarry_version());
    for (size_t i = 0; i < COUNT_OF(lines) && used < size; i++) {
        size_t tenths = (lines[i].bytes * 10 + MIB / 2) / MIB;
        used +=
            snprintf(buffer + used, (size_t)(size - used), "MALLOC: %c %12zu (%5zu.%zu MiB) %s\n",
                     lines[i].sign, lines[i].bytes, tenths / 10, tenths % 10, lines[i].label);
    }
}

/* Quarry does not count its larger blocks, so it has no histogram. */
int MallocExtension_MallocMemoryStats(int *blocks, size_t *total, int histogram[HISTOGRAM_ROWS]) {
    (void)blocks, (void)total, (void)histogram;
    return false;
}

/* Quarry reports only the sum of all caches. Zero is this interface's word for "unknown". */
size_t MallocExtension_GetThreadCacheSize(void) {
    quarry_stats total = figures_totals();
    return total.threads == 1 ? total.cached : 0;
}

/* ---- Giving memory back ---- */

void MallocExtension_ReleaseFreeMemory(void) {
    quarry_trim();
}

/* The interface allows more to be released than was asked for. */
void MallocExtension_ReleaseToSystem(size_t bytes) {
    if (bytes) quarry_trim();
}

/* Zero means never. At any other rate, Quarry goes by its own rules. */
void MallocExtension_SetMemoryReleaseRate(double rate) {
    static _Atomic size_t usual_threshold = 128 * KIB;
    size_t threshold = setting_read("trim_threshold");
    if (threshold != SETTING_ENDLESS) relaxed_store(&usual_threshold, threshold);
    setting_change("trim_threshold", rate > 0 ? relaxed_load(&usual_threshold) : SETTING_ENDLESS);
}

/* Below zero means unknown. */
double MallocExtension_GetMemoryReleaseRate(void) {
    return setting_read("trim_threshold") == SETTING_ENDLESS ? 0 : -1;
}

void MallocExtension_MarkThreadIdle(void) {
    quarry_thread_idle();
}

void MallocExtension_MarkThreadTemporarilyIdle(void) {
    quarry_thread_idle();
}

/* An emptied cache needs no waking: it fills again as its thread allocates. */
void MallocExtension_MarkThreadBusy(void) {}

/* ---- Blocks ---- */

/* No block is sure to have more: see sizes.h. */
size_t MallocExtension_GetEstimatedAllocatedSize(size_t size) {
    return size;
}

size_t MallocExtension_GetAllocatedSize(const void *block) {
    return quarry_usable_size(block);
}

ownership MallocExtension_GetOwnership(const void *block) {
    return quarry_owns(block) ? OWNED : NOT_OWNED;
}

int MallocExtension_VerifyAllMemory(void) {
    return quarry_verify() == NULL;
}

/* Asking for a block's size checks it, and stops the program if it was freed or damaged. */
int MallocExtension_VerifyMallocMemory(const void *block) {
    if (block && !quarry_owns(block)) return false;
    quarry_usable_size(block);
    return true;
}

int MallocExtension_VerifyNewMemory(const void *block) {
    return MallocExtension_VerifyMallocMemory(block);
}

int MallocExtension_VerifyArrayNewMemory(const void *block) {
    return MallocExtension_VerifyMallocMemory(block);
}
