/* The functions of <quarry.h>. */
#include <quarry.h>

#include "arena/arenas.h"
#include "guard/guard.h"
#include "inspect/heap_picture.h"
#include "inspect/reports.h"
#include "inspect/stats.h"
#include "map/direct.h"
#include "process/apply.h"
#include "process/background.h"
#include "request/calls.h"
#include "request/checked.h"
#include "request/startup.h"
#include "sampling/labelling.h"
#include "sampling/labels.h"
#include "settings/options.h"
#include "tcache/thread.h"

#include <errno.h>

const char *quarry_version(void) {
    return QUARRY_VERSION;
}

void *quarry_malloc(size_t size) {
    return call_malloc(size, __func__);
}

void *quarry_calloc(size_t count, size_t size) {
    return call_calloc(count, size, __func__);
}

void *quarry_realloc(void *block, size_t size) {
    return call_realloc(block, size, __func__);
}

void *quarry_aligned_alloc(size_t alignment, size_t size) {
    if (is_power_of_two(alignment)) return call_aligned(alignment, size, __func__);
    errno = EINVAL;
    return NULL;
}

void quarry_free(void *block) {
    call_free(block, __func__);
}

size_t quarry_usable_size(const void *block) {
    return call_usable_size(block, __func__);
}

bool quarry_owns(const void *address) {
    return page_map_owner(address).arena_number || direct_size(address) || guard_owns(address);
}

bool quarry_trim(void) {
    return call_trim(0, __func__);
}

void quarry_thread_idle(void) {
    current_call = __func__;
    thread_empty_cache();
}

int quarry_set_option(const char *key, const char *value) {
    startup_enter(__func__);
    const option *o = key ? option_find(word_from(key)) : NULL;
    if (!o) return ENOENT;
    if (!value || !option_choose_word(o, word_from(value))) return EINVAL;
    if (o == &options[SETTING_BACKGROUND_THREAD])
        background_start(); /* no cache depends on it, and fork handlers change it */
    else
        options_apply();
    return 0;
}

int quarry_get_option(const char *key, size_t *value) {
    startup_enter(__func__);
    const option *o = key ? option_find(word_from(key)) : NULL;
    if (!o) return ENOENT;
    if (value) *value = setting((setting_id)(o - options));
    return 0;
}

/* A thread that can have no cache, as at its very end, can have no label either. */
static COLD const char *set_label_before_cache(const char *name) {
    if (!name) return NULL;
    startup_enter("quarry_set_label");
    cache *c;
    if (!thread_enter(&c)) return NULL;
    thread_leave(c);
    return c ? labelling_set(&c->labels, name) : NULL;
}

const char *quarry_set_label(const char *name) {
    cache *c = thread_cache;
    return likely(c != &no_cache) ? labelling_set(&c->labels, name) : set_label_before_cache(name);
}

size_t quarry_label_bytes(const char *name) {
    startup_enter(__func__);
    return labels_estimate(name);
}

/* The caller's structure may be from an older or a newer header. */
static void copy_out(void *theirs, size_t their_size, const void *ours, size_t our_size) {
    if (!theirs) return;
    memset(theirs, 0, their_size);
    memcpy(theirs, ours, min_size(their_size, our_size));
}

void quarry_get_stats(quarry_stats *stats, size_t size) {
    startup_enter(__func__);
    if (CHECKED) checked_flush();
    quarry_stats known = stats_at_a_glance().total;
    copy_out(stats, size, &known, sizeof known);
}

bool quarry_get_arena_stats(size_t index, quarry_arena_stats *stats, size_t size) {
    startup_enter(__func__);
    if (index >= arenas_in_use()) return false;
    quarry_arena_stats known = stats_of_arena(arenas[index + 1]).total;
    copy_out(stats, size, &known, sizeof known);
    return true;
}

bool quarry_get_class_stats(size_t index, quarry_class_stats *stats, size_t size) {
    startup_enter(__func__);
    if (index >= SLAB_CLASSES) return false;
    quarry_class_stats known[SLAB_CLASSES];
    stats_of_classes(known);
    copy_out(stats, size, &known[index], sizeof *known);
    return true;
}

int quarry_write_report(quarry_report kind, int fd) {
    startup_enter(__func__);
    return report_write(kind, fd);
}

int quarry_heap_draw(struct quarry_heap *p, int fd) {
    current_call = __func__;
    text t = {.fd = fd};
    int error = heap_picture_print_private(&t, p);
    text_flush(&t);
    return error ? error : t.error;
}

const char *quarry_verify(void) {
    startup_enter(__func__);
    const char *problem = thread_verify_cache();
    for (unsigned n = 1; n <= arenas_in_use() && !problem; n++) problem = arena_verify(arenas[n]);
    return problem;
}
