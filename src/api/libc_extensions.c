/* glibc's calls for tuning and inspecting its allocator. They are declared here rather than taken
 * from <malloc.h>, since other C libraries lack them. */
#include <quarry.h>

#include "arena/arenas.h"
#include "inspect/stats.h"
#include "map/direct.h"
#include "process/apply.h"
#include "request/calls.h"
#include "request/checked.h"
#include "request/startup.h"
#include "settings/options.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>

enum mallopt_parameter {
    PARAMETER_TRIM_THRESHOLD = -1,
    PARAMETER_TOP_PAD = -2,
    PARAMETER_MMAP_THRESHOLD = -3,
    PARAMETER_MMAP_MAX = -4,
    PARAMETER_PERTURB = -6,
    PARAMETER_ARENA_MAX = -8,
};

#ifdef __GLIBC__
#include <malloc.h>
#else
struct mallinfo {
    int arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, keepcost;
};
#endif

#if !defined(__GLIBC__) || (__GLIBC__ == 2 && __GLIBC_MINOR__ < 33)
struct mallinfo2 {
    size_t arena, ordblks, smblks, hblks, hblkhd, usmblks, fsmblks, uordblks, fordblks, keepcost;
};
#endif

QUARRY_API int malloc_trim(size_t pad) {
    return call_trim(pad, __func__);
}

static int choose_and_apply(setting_id id, int value) {
    if (value < 0 && id != SETTING_TRIM_THRESHOLD) return 0;
    if ((size_t)value >= options[id].least) option_choose(id, (size_t)value);
    options_apply();
    return 1;
}

/* As in glibc, a parameter that means nothing here is accepted. */
QUARRY_API int mallopt(int parameter, int value) {
    startup_enter(__func__);
    switch (parameter) {
    case PARAMETER_TRIM_THRESHOLD:
        return choose_and_apply(SETTING_TRIM_THRESHOLD, value);
    case PARAMETER_TOP_PAD:
        return choose_and_apply(SETTING_TOP_PAD, value);
    case PARAMETER_MMAP_THRESHOLD:
        return choose_and_apply(SETTING_MMAP_THRESHOLD, value);
    case PARAMETER_MMAP_MAX:
        return choose_and_apply(SETTING_MMAP_MAX, value);
    case PARAMETER_PERTURB:
        return choose_and_apply(SETTING_PERTURB, (uint8_t)value);
    case PARAMETER_ARENA_MAX:
        return choose_and_apply(SETTING_ARENAS, value);
    default:
        return 1;
    }
}

static struct mallinfo2 gather_mallinfo(const char *call) {
    startup_enter(call);
    if (CHECKED) checked_flush();
    process_stats s = stats_at_a_glance();
    struct mallinfo2 info = {.arena = s.total.mapped - s.total.direct_bytes,
                             .ordblks = s.holes + s.total.arenas,
                             .smblks = s.cached_blocks,
                             .hblks = s.total.direct_blocks,
                             .hblkhd = s.total.direct_bytes,
                             .fsmblks = s.total.cached,
                             .uordblks = s.total.live - s.total.direct_bytes,
                             .keepcost = s.main_top};
    info.fordblks = info.arena - info.uordblks;
    return info;
}

QUARRY_API struct mallinfo2 mallinfo2(void) {
    return gather_mallinfo(__func__);
}

static int saturate(size_t n) {
    return (int)min_size(n, INT_MAX);
}

QUARRY_API struct mallinfo mallinfo(void) {
    struct mallinfo2 m = gather_mallinfo(__func__);
    return (struct mallinfo){saturate(m.arena),   saturate(m.ordblks),  saturate(m.smblks),
                             saturate(m.hblks),   saturate(m.hblkhd),   saturate(m.usmblks),
                             saturate(m.fsmblks), saturate(m.uordblks), saturate(m.fordblks),
                             saturate(m.keepcost)};
}

/* The labels are glibc's, which scripts look for. */
QUARRY_API void malloc_stats(void) {
    startup_enter(__func__);
    text t = {.fd = STANDARD_ERROR};
    text_print(&t, "Quarry %s\n", QUARRY_VERSION);
    for (unsigned n = 1; n <= arenas_in_use(); n++) {
        quarry_arena_stats a = stats_of_arena(arenas[n]).total;
        text_print(&t, "Arena %d:\nsystem bytes     = %10zu\nin use bytes     = %10zu\n",
                   (int)n - 1, a.mapped, a.in_use);
    }
    process_stats s = stats_of_process();
    text_print(&t, "Total (incl. mmap):\nsystem bytes     = %10zu\nin use bytes     = %10zu\n",
               s.total.mapped, s.total.live);
    direct_totals direct = direct_count();
    text_print(&t, "max mmap regions = %10zu\nmax mmap bytes   = %10zu\n", direct.most_blocks,
               direct.most_bytes);
    text_print(&t, "cached bytes     = %10zu\nreleased bytes   = %10zu\npeak bytes       = %10zu\n",
               s.total.cached, s.total.released, s.total.peak);
    text_print(&t, "mmap regions     = %10zu\nmmap bytes       = %10zu\n", s.total.direct_blocks,
               s.total.direct_bytes);
    text_flush(&t);
}

/* The stream may allocate, so no lock is held while it is written. */
QUARRY_API int malloc_info(int version, FILE *stream) {
    if (version != 0 || !stream) {
        errno = EINVAL;
        return -1;
    }
    startup_enter(__func__);
    fprintf(stream, "<malloc version=\"1\" allocator=\"quarry %s\">\n", QUARRY_VERSION);
    for (unsigned n = 1; n <= arenas_in_use(); n++) {
        arena_stats a = stats_of_arena(arenas[n]);
        fprintf(stream,
                "<heap nr=\"%u\">\n<total type=\"rest\" count=\"%zu\" size=\"%zu\"/>\n"
                "<system type=\"current\" size=\"%zu\"/>\n<aspace type=\"total\" size=\"%zu\"/>\n"
                "</heap>\n",
                n - 1, a.holes + 1, a.total.free_resident + a.total.released,
                a.total.mapped - a.total.released, a.total.mapped);
    }
    process_stats s = stats_of_process();
    int written = fprintf(
        stream,
        "<total type=\"fast\" count=\"%zu\" size=\"%zu\"/>\n"
        "<total type=\"rest\" count=\"%zu\" size=\"%zu\"/>\n"
        "<total type=\"mmap\" count=\"%zu\" size=\"%zu\"/>\n"
        "<system type=\"current\" size=\"%zu\"/>\n<system type=\"max\" size=\"%zu\"/>\n"
        "<aspace type=\"total\" size=\"%zu\"/>\n</malloc>\n",
        s.cached_blocks, s.total.cached, s.holes + s.total.arenas,
        s.total.free_resident + s.total.released, s.total.direct_blocks, s.total.direct_bytes,
        s.total.mapped - s.total.released, s.total.peak, s.total.mapped);
    return written < 0 ? -1 : 0;
}
