/* mallctl: finding a control by its name or its MIB, and passing values in and out.
 *
 * A MIB has a number for each part of a name. A part that is a number stands for itself, since
 * programs change those. Any other is the index of the first control with that word in that place.
 */
#include <quarry.h>

#include "jemalloc/bins.h"
#include "jemalloc/conf.h"
#include "jemalloc/controls.h"
#include "jemalloc/handles.h"
#include "jemalloc/snapshot.h"
#include "settings/word.h"

#include <errno.h>
#include <string.h>

enum { PARTS_MAX = 6, DIGITS_MAX = 9 };

/* ---- Names ---- */

typedef struct split_name {
    size_t count; /* zero if there are too many */
    word parts[PARTS_MAX];
} split_name;

static split_name split(const char *name) {
    split_name s = {0};
    for (; s.count < PARTS_MAX; name++) {
        size_t length = strcspn(name, ".");
        s.parts[s.count++] = (word){name, length};
        name += length;
        if (!*name) return s;
    }
    return (split_name){0};
}

static bool is_same_part(word a, word b) {
    return a.length == b.length && (a.length == 0 || memcmp(a.start, b.start, a.length) == 0);
}

static bool stands_for_number(word part) {
    return word_starts_with(part, "<");
}

static bool parse_index(word part, size_t *number) {
    *number = 0;
    if (part.length == 0 || part.length > DIGITS_MAX) return false;
    for (size_t i = 0; i < part.length; i++) {
        if (part.start[i] < '0' || part.start[i] > '9') return false;
        *number = *number * 10 + (size_t)(part.start[i] - '0');
    }
    return true;
}

/* Whether the pattern starts with this name. If so, its numbers are put in their places. */
static bool starts_with(const split_name *pattern, const split_name *name, size_t *mib) {
    if (name->count == 0 || name->count > pattern->count) return false;
    for (size_t i = 0; i < name->count; i++) {
        bool matches = stands_for_number(pattern->parts[i])
                           ? parse_index(name->parts[i], &mib[i])
                           : is_same_part(pattern->parts[i], name->parts[i]);
        if (!matches) return false;
    }
    return true;
}

/* A quick test, up to the first number. Redis asks for 600 names ten times a second. */
static bool may_match(const char *pattern, const char *name) {
    while (*pattern && *pattern == *name) pattern++, name++;
    return *pattern == *name || *pattern == '<';
}

/* ---- MIBs ---- */

static word part_of_control(size_t index, size_t place) {
    return index < control_count ? split(controls[index].name).parts[place] : (word){0};
}

static size_t code_of_part(word part, size_t place) {
    size_t index = 0;
    while (!is_same_part(part_of_control(index, place), part)) index++;
    return index;
}

/* The search starts at the first control that has the first word. */
static const control *find_by_mib(const size_t *mib, size_t length) {
    if (length == 0 || length > PARTS_MAX) return NULL;
    word parts[PARTS_MAX];
    for (size_t i = 0; i < length; i++) parts[i] = part_of_control(mib[i], i);
    for (size_t index = mib[0]; index < control_count; index++) {
        split_name pattern = split(controls[index].name);
        bool matches = pattern.count == length;
        for (size_t i = 0; matches && i < length; i++)
            matches =
                stands_for_number(pattern.parts[i]) || is_same_part(pattern.parts[i], parts[i]);
        if (matches) return &controls[index];
    }
    return NULL;
}

/* ---- Calling ---- */

/* Returns false if there is no such arena or size class. */
static bool take_number(control_call *call, word kind, size_t number) {
    if (word_is(kind, "<bin>") || word_is(kind, "<extent>")) {
        call->size_class = number;
        return number < (word_is(kind, "<bin>") ? bins_count() : bins_extent_count());
    }
    if (number == ALL_ARENAS) return true;
    size_t limit = handles_arena_limit();
    if (number == limit) return true;
    call->arena = number;
    if (handles_arena_was_created(number)) return true;
    if (number > limit) return false;
    if (word_is(kind, "<used>")) return quarry_get_arena_stats(number, NULL, 0);
    return word_is(kind, "<arena>");
}

static bool take_numbers(control_call *call, const control *c, const size_t *mib) {
    split_name pattern = split(c->name);
    for (size_t i = 0; i < pattern.count; i++)
        if (stands_for_number(pattern.parts[i]) && !take_number(call, pattern.parts[i], mib[i]))
            return false;
    return true;
}

/* The caller's buffers. The two may be one. */
typedef struct buffers {
    void *output;
    const size_t *output_size;
    const void *input;
    size_t input_size;
} buffers;

static int check_buffers(const control *c, buffers b) {
    bool gives_input = b.input || b.input_size, takes_input = c->write && c->size;
    if ((gives_input && !takes_input) || ((b.output || b.output_size) && !c->read)) return EPERM;
    if (b.input && b.input_size != c->size) return EINVAL;
    return b.output && b.output_size && *b.output_size != c->size ? EINVAL : 0;
}

/* Nothing is changed until the arguments have passed, and nothing is written unless all went well.
 * The machine is little-endian, so the first bytes of a word are a narrower value. */
static int call_control(const control *c, const size_t *mib, buffers b) {
    conf_read_once();
    control_call call = {.arena = ALL_ARENAS, .detail = c->detail, .has_input = b.input != NULL};
    if (!take_numbers(&call, c, mib)) return ENOENT;
    int saved = errno, error = check_buffers(c, b);
    if (error) return error;

    call.error = &error;
    if (b.input) memcpy(&call.input, b.input, c->size);
    bool wants_output = b.output && b.output_size;
    size_t output = wants_output ? c->read(&call) : 0;
    if (b.input || !c->read) error = c->write(&call);
    if (!error && wants_output) memcpy(b.output, &output, c->size);
    errno = saved;
    return error;
}

QUARRY_API int mallctl(const char *name, void *old, size_t *old_size, void *new, size_t new_size) {
    if (!name) return ENOENT;
    split_name wanted = split(name);
    size_t mib[PARTS_MAX] = {0};
    for (const control *c = controls; c < controls + control_count; c++) {
        if (!may_match(c->name, name)) continue;
        split_name pattern = split(c->name);
        if (pattern.count == wanted.count && starts_with(&pattern, &wanted, mib))
            return call_control(c, mib, (buffers){old, old_size, new, new_size});
    }
    return ENOENT;
}

/* The name may be the start of others, and the MIB may be too short for it. */
QUARRY_API int mallctlnametomib(const char *name, size_t *mib, size_t *length) {
    if (!mib || !length) return EINVAL;
    split_name wanted = split(name ? name : "");
    size_t numbers[PARTS_MAX] = {0};
    for (const control *c = controls; c < controls + control_count; c++) {
        split_name pattern = split(c->name);
        if (!starts_with(&pattern, &wanted, numbers)) continue;
        *length = min_size(*length, wanted.count);
        for (size_t i = 0; i < *length; i++)
            mib[i] = stands_for_number(pattern.parts[i]) ? numbers[i]
                                                         : code_of_part(pattern.parts[i], i);
        return 0;
    }
    return ENOENT;
}

QUARRY_API int mallctlbymib(const size_t *mib, size_t length, void *old, size_t *old_size,
                            void *new, size_t new_size) {
    const control *c = mib ? find_by_mib(mib, length) : NULL;
    return c ? call_control(c, mib, (buffers){old, old_size, new, new_size}) : ENOENT;
}
