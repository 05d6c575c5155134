#include "compare/comparison.h"

#include "support/fail.h"

#include <stdlib.h>
#include <string.h>

bool string_set_add(string_set *set, char *string) {
    for (size_t i = 0; i < set->count; i++) {
        if (strcmp(set->all[i], string) != 0) continue;
        free(string);
        return false;
    }
    set->all = with_room(set->all, set->count, &set->room, sizeof *set->all);
    set->all[set->count++] = string;
    return true;
}

char *string_set_join(const string_set *set, size_t most) {
    char *joined = string_from("%s", "");
    for (size_t i = 0; i < set->count && i <= most; i++) {
        const char *separator = i == 0 ? "" : i + 1 == set->count ? " and " : ", ";
        char *longer = i < most ? string_from("%s%s%s", joined, separator, set->all[i])
                                : string_from("%s and %zu more", joined, set->count - most);
        free(joined);
        joined = longer;
    }
    return joined;
}

void allocator_add_run(allocator *a, figures f) {
    a->runs = with_room(a->runs, a->run_count, &a->run_room, sizeof *a->runs);
    a->runs[a->run_count++] = f;
}

void allocator_add_failure(allocator *a, char *reason, char *output) {
    for (size_t i = 0; i < a->failure_count; i++) {
        if (strcmp(a->failures[i].reason, reason) != 0) continue;
        a->failures[i].count++;
        free(reason);
        free(output);
        return;
    }
    a->failures = with_room(a->failures, a->failure_count, &a->failure_room, sizeof *a->failures);
    a->failures[a->failure_count++] = (failure){reason, output, 1};
}

size_t allocator_failed_runs(const allocator *a) {
    size_t total = 0;
    for (size_t i = 0; i < a->failure_count; i++) total += a->failures[i].count;
    return total;
}

size_t comparison_counted_runs(const comparison *c) {
    size_t total = 0;
    for (size_t i = 0; i < c->count; i++) total += c->allocators[i].run_count;
    return total;
}

size_t comparison_failed_runs(const comparison *c) {
    size_t total = 0;
    for (size_t i = 0; i < c->count; i++) total += allocator_failed_runs(&c->allocators[i]);
    return total;
}

metric comparison_metrics(const comparison *c) {
    return c->load ? METRICS : LEFT_BYTES;
}
