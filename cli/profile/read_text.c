/* Reading a profile that the library or this command wrote earlier. */
#include "profile/profile.h"
#include "support/fail.h"
#include "support/scratch_file.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Each of these takes something off the front of `rest`, after any spaces, or returns false. */

static bool take_word(char **rest, const char *word) {
    *rest += strspn(*rest, " ");
    if (strncmp(*rest, word, strlen(word)) != 0) return false;
    *rest += strlen(word);
    return true;
}

static bool take_number(char **rest, int base, size_t *number) {
    *rest += strspn(*rest, " ");
    if (**rest < '0' || **rest > '9') return false;
    *number = strtoull(*rest, rest, base);
    return true;
}

static bool take_pair(char **rest, size_t *blocks, size_t *bytes) {
    return take_number(rest, 10, blocks) && take_word(rest, ":") && take_number(rest, 10, bytes);
}

static bool take_counts(char **rest, profile_counts *c) {
    return take_pair(rest, &c->live, &c->live_bytes) && take_word(rest, "[") &&
           take_pair(rest, &c->ever, &c->ever_bytes) && take_word(rest, "] @");
}

static bool take_heading(char **rest, size_t *mean) {
    profile_counts totals;
    return take_word(rest, "heap profile:") && take_counts(rest, &totals) &&
           (take_word(rest, "heap_v2/") || take_word(rest, "heapprofile/")) &&
           take_number(rest, 10, mean) && *mean && take_word(rest, "\n");
}

/* The first frame was written one byte early: see print_profile_line. */
static bool take_line(char **rest, profile_line *line) {
    if (!take_counts(rest, &line->counts)) return false;
    call_stack *stack = &line->stack;
    for (size_t address; stack->depth < STACK_DEPTH_MAX && take_number(rest, 16, &address);)
        stack->frames[stack->depth++] = address;
    stack->frames[0]++;
    return stack->depth > 0 && line->counts.ever > 0 && take_word(rest, "\n");
}

static bool take_label(char **rest, profile *p) {
    size_t number;
    if (!take_number(rest, 10, &number) || number - 1 >= p->count) return false;
    *rest += strspn(*rest, " ");
    label_name name = {""};
    for (size_t i = 0; i < QUARRY_LABEL_MAX && isgraph((unsigned char)**rest); i++) {
        const char *c = *rest;
        bool is_encoded =
            *c == '%' && isxdigit((unsigned char)c[1]) && isxdigit((unsigned char)c[2]);
        name.string[i] = (char)(is_encoded ? strtol((char[]){c[1], c[2], '\0'}, NULL, 16) : *c);
        *rest += is_encoded ? sizeof "%ff" - 1 : 1;
    }
    p->entries[number - 1].label = name;
    return take_word(rest, "\n");
}

static profile_entry entry_from(const profile_line *line, size_t mean) {
    const profile_counts c = line->counts;
    size_t size = c.ever_bytes / c.ever;
    double weight = weight_of_sample(size, mean);
    return (profile_entry){.stack = line->stack,
                           .size = size,
                           .samples = c.live,
                           .live = (double)c.live * weight,
                           .ever = (double)c.ever * weight};
}

profile profile_read_text(const char *name) {
    int fd = open(name, O_RDONLY | O_CLOEXEC);
    if (fd < 0) fail("cannot read %s: %s", name, strerror(errno));
    char *contents = read_and_close(fd, name), *rest = contents;

    profile p = {0};
    if (!take_heading(&rest, &p.mean)) fail("%s is not a profile in Quarry's text format", name);
    for (size_t room = 0; !take_word(&rest, "\nMAPPED_LIBRARIES:\n");) {
        profile_line line = {0};
        if (!take_line(&rest, &line))
            fail("%s is damaged or cut short at line %zu", name, p.count + 2);
        p.entries = with_room(p.entries, p.count, &room, sizeof *p.entries);
        p.entries[p.count++] = entry_from(&line, p.mean);
        p.samples += line.counts.live;
    }
    while (take_word(&rest, PROFILE_LABEL_PREFIX))
        if (!take_label(&rest, &p)) fail("%s is damaged or cut short among its labels", name);
    p.memory_map = string_from("%s", rest);
    free(contents);
    return p;
}
