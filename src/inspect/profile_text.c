/* The text of a profile. It has no state, so the `quarry` command uses it too. */
#include "inspect/profile.h"

static profile_counts sum_of_lines(const profile_line *lines, size_t count) {
    profile_counts total = {0};
    for (size_t i = 0; i < count; i++) {
        total.live += lines[i].counts.live;
        total.live_bytes += lines[i].counts.live_bytes;
        total.ever += lines[i].counts.ever;
        total.ever_bytes += lines[i].counts.ever_bytes;
    }
    return total;
}

static void print_counts(text *t, profile_counts c) {
    text_print(t, "%6zu: %8zu [%6zu: %8zu] @", c.live, c.live_bytes, c.ever, c.ever_bytes);
}

static void print_profile_line(text *t, const profile_line *line) {
    print_counts(t, line->counts);
    /* google-pprof steps back into the call instruction for every frame but the first. */
    for (size_t i = 0; i < line->stack.depth; i++)
        text_print(t, " 0x%zx", line->stack.frames[i] - (i == 0));
    text_print(t, "\n");
}

/* Both pprofs search the lines here for patterns, so a name shows them no punctuation. */
static void print_line_label(text *t, size_t number, const char *name) {
    text_print(t, PROFILE_LABEL_PREFIX "%zu ", number);
    for (const unsigned char *c = (const unsigned char *)name; *c; c++) {
        if ((*c >= '0' && *c <= '9') || (*c >= 'a' && *c <= 'z') || (*c >= 'A' && *c <= 'Z'))
            text_print(t, "%c", *c);
        else
            text_print(t, "%%%02zx", (size_t)*c);
    }
    text_print(t, "\n");
}

/* The counts are raw: pprof scales each row by its size, unless the kind is "heapprofile". It must
 * not if every block was sampled. */
void profile_print_lines(text *t, size_t mean, const profile_line *lines, size_t count) {
    text_print(t, "heap profile: ");
    print_counts(t, sum_of_lines(lines, count));
    text_print(t, " %s/%zu\n", mean == 1 ? "heapprofile" : "heap_v2", mean);
    for (size_t i = 0; i < count; i++) print_profile_line(t, &lines[i]);
    text_print(t, "\nMAPPED_LIBRARIES:\n");
    for (size_t i = 0; i < count; i++)
        if (*lines[i].label.string) print_line_label(t, i + 1, lines[i].label.string);
}
