#include "inspect/label_text.h"

#include "sampling/samples.h"
#include "text/format.h"

/* The lock is not held while printing, since whoever reads the output may be slow. */
bool label_read_next(size_t *place, label_total *copy) {
    if (!lock_enter(&samples_lock)) return false;
    while (*place < label_store.touched && label_store.places[*place].bytes <= 0) ++*place;
    bool is_found = *place < label_store.touched;
    if (is_found) *copy = label_store.places[(*place)++];
    lock_release(&samples_lock);
    return is_found;
}

void label_rank(label_ranking *r) {
    r->count = r->bytes = 0;
    label_total l;
    for (size_t place = 0; label_read_next(&place, &l);) {
        size_t rank = min_size(r->count++, LABELS_RANKED);
        for (; rank > 0 && r->largest[rank - 1].bytes < l.bytes; rank--)
            if (rank < LABELS_RANKED) r->largest[rank] = r->largest[rank - 1];
        if (rank < LABELS_RANKED) r->largest[rank] = l;
        r->bytes += (size_t)l.bytes;
    }
    r->ranked = min_size(r->count, LABELS_RANKED);
}

/* Of the character that starts here, if it may stand as it is; or else zero. */
static size_t unspelt_length(const char *name, label_controls kept) {
    if (name[0] == '\\' && name[1] == 'x') return 0;
    if (kept == CONTROLS_ALL && (unsigned char)*name < ' ') return 1;
    if (kept == CONTROLS_NEWLINE && *name == '\n') return 1;
    return printable_length((const unsigned char *)name);
}

label_spelling label_spell(const char *name, label_controls kept) {
    text t = {0};
    for (size_t length; *name; name += max_size(length, 1)) {
        length = unspelt_length(name, kept);
        if (length)
            text_append(&t, name, length);
        else
            text_print(&t, "\\x%02zx", (size_t)(unsigned char)*name);
    }
    label_spelling spelling = {""};
    memcpy(spelling.string, t.buffer, t.length);
    return spelling;
}

NOINLINE void label_print_table(text *t) {
    label_ranking r;
    label_rank(&r);
    if (r.count) text_print(t, "Live bytes by label, estimated from samples:\n");
    for (const label_total *l = r.largest; l < r.largest + r.ranked; l++) {
        text_print(t, "  %10s  %s\n", readable_size((size_t)l->bytes).string,
                   label_spell(l->name.string, CONTROLS_NONE).string);
        r.bytes -= (size_t)l->bytes;
    }
    if (r.count > r.ranked)
        text_print(t, "  %10s  in %zu more\n", readable_size(r.bytes).string, r.count - r.ranked);
}

void label_print_json(text *t) {
    const char *separator = "";
    label_total l;
    for (size_t place = 0; label_read_next(&place, &l); separator = ",") {
        text_print(t, "%s{\"name\":\"", separator);
        print_escaped(t, label_spell(l.name.string, CONTROLS_ALL).string, MARKUP_JSON);
        text_print(t, "\",\"live\":%zu}", (size_t)l.bytes);
    }
}
