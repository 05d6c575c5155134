/* The mirror's copy of the labels, which the target may be changing while they are read. */
#include "sampling/labels.h"
#include "target/target.h"

#include <stdlib.h>

label_table label_store;
lock samples_lock;

static label_total label_copies[LABELS_MAX + 1];

static bool is_whole(const label_total *l) {
    return !l->name.string[QUARRY_LABEL_MAX] && l->hash == label_name_hash(l->name.string);
}

static int by_bytes(const void *first, const void *second) {
    const label_total *a = first, *b = second;
    return (a->bytes < b->bytes) - (a->bytes > b->bytes);
}

static int by_name(const void *first, const void *second) {
    const label_total *a = first, *b = second;
    int order = strcmp(a->name.string, b->name.string);
    return order ? order : by_bytes(a, b);
}

/* A label that went and came back may have been seen in two places. */
static size_t drop_repeats(size_t count) {
    qsort(label_copies, count, sizeof(label_total), by_name);
    size_t kept = 0;
    for (size_t i = 0; i < count; i++)
        if (!kept || strcmp(label_copies[i].name.string, label_copies[kept - 1].name.string) != 0)
            label_copies[kept++] = label_copies[i];
    return kept;
}

void mirror_labels(const target *t) {
    size_t count = min_size(label_store.touched, COUNT_OF(label_copies)), kept = 0;
    if (count && !target_read(t, label_store.places, label_copies, count * sizeof(label_total)))
        count = 0;
    for (size_t i = 0; i < count; i++)
        if (is_whole(&label_copies[i])) label_copies[kept++] = label_copies[i];
    label_store = (label_table){.places = label_copies, .touched = drop_repeats(kept)};
    qsort(label_copies, label_store.touched, sizeof(label_total), by_bytes);
}
