/* Text has counts of samples, which pprof scales by the one interval in the heading. Estimates that
 * cannot be told in that way are written whole, as if every block had been sampled. */
#include "profile/profile.h"
#include "support/fail.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define WEIGHT_TOLERANCE 1e-4 /* the library works its weights out without libm */

static bool has_one_interval(const profile *p) {
    for (size_t i = 0; i < p->count; i++) {
        const profile_entry *e = &p->entries[i];
        double expected = (double)e->samples * weight_of_sample(e->size, p->mean);
        if (fabs(e->live - expected) > WEIGHT_TOLERANCE * expected) return false;
    }
    return true;
}

static bool differ_only_in_age(const profile_entry *a, const profile_entry *b) {
    return a->size == b->size && strcmp(a->label.string, b->label.string) == 0 &&
           a->stack.depth == b->stack.depth &&
           memcmp(a->stack.frames, b->stack.frames, a->stack.depth * sizeof(uintptr_t)) == 0;
}

void profile_write_text(text *out, const profile *p, measure m) {
    bool is_raw = m == MEASURE_LIVE && has_one_interval(p);
    profile_line *lines = NULL;
    size_t count = 0, room = 0;
    for (size_t i = 0; i < p->count;) {
        const profile_entry *first = &p->entries[i];
        double blocks = 0, bytes = 0;
        for (; i < p->count && differ_only_in_age(first, &p->entries[i]); i++) {
            const profile_entry *e = &p->entries[i];
            blocks += is_raw ? (double)e->samples : e->live;
            bytes += is_raw ? (double)(e->samples * e->size) : entry_bytes(e, m);
        }
        lines = with_room(lines, count, &room, sizeof *lines);
        lines[count++] =
            (profile_line){{rounded(blocks), rounded(bytes), rounded(blocks), rounded(bytes)},
                           first->stack,
                           first->label};
    }
    profile_print_lines(out, is_raw ? p->mean : 1, lines, count);
    text_print(out, "%s", p->memory_map);
    free(lines);
}
