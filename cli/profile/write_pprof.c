/* pprof's own format. Unlike the text, it has names in it, and its counts are scaled already. */
#include "inspect/label_text.h"
#include "profile/numbering.h"
#include "profile/output.h"
#include "profile/protobuf.h"
#include "support/fail.h"

#include <stdlib.h>

/* The numbers of the fields in pprof's profile.proto. */
/* clang-format off */
enum {
    PROFILE_SAMPLE_TYPE = 1, PROFILE_SAMPLE, PROFILE_MAPPING, PROFILE_LOCATION, PROFILE_FUNCTION,
    PROFILE_STRING, PROFILE_PERIOD_TYPE = 11, PROFILE_PERIOD, PROFILE_DEFAULT_TYPE = 14,

    TYPE_NAME = 1, TYPE_UNIT,
    SAMPLE_LOCATION = 1, SAMPLE_VALUE, SAMPLE_LABEL,
    LABEL_KEY = 1, LABEL_STRING, LABEL_NUMBER, LABEL_UNIT,
    MAPPING_ID = 1, MAPPING_START, MAPPING_END, MAPPING_OFFSET, MAPPING_FILE, MAPPING_BUILD_ID,
    MAPPING_HAS_FUNCTIONS, MAPPING_HAS_FILES, MAPPING_HAS_LINES, MAPPING_HAS_INLINED,
    LOCATION_ID = 1, LOCATION_MAPPING, LOCATION_ADDRESS, LOCATION_LINE,
    LINE_FUNCTION = 1, LINE_NUMBER,
    FUNCTION_ID = 1, FUNCTION_NAME, FUNCTION_SYSTEM_NAME, FUNCTION_FILE,
};
/* clang-format on */

typedef struct encoder {
    message whole;
    numbering strings, functions;
} encoder;

/* ---- Strings and functions: each is written once, and then known by its number ---- */

static size_t string_number(encoder *e, const char *string) {
    bool is_new;
    size_t number = number_for(&e->strings, string, &is_new);
    if (is_new) message_add_string(&e->whole, PROFILE_STRING, string);
    return number;
}

static size_t function_id(encoder *e, const source_line *line) {
    bool is_new;
    char *key = string_from("%s\n%s", line->symbol, line->file);
    size_t id = number_for(&e->functions, key, &is_new) + 1;
    free(key);
    if (!is_new) return id;

    message m = {0};
    message_add_number(&m, FUNCTION_ID, id);
    message_add_number(&m, FUNCTION_NAME, string_number(e, line->function));
    message_add_number(&m, FUNCTION_SYSTEM_NAME, string_number(e, line->symbol));
    message_add_number(&m, FUNCTION_FILE, string_number(e, line->file));
    message_add_part(&e->whole, PROFILE_FUNCTION, &m);
    return id;
}

/* ---- Code: an id is an index plus one ---- */

static void add_mapping(encoder *e, const code_mapping *from, size_t id) {
    message m = {0};
    message_add_number(&m, MAPPING_ID, id);
    message_add_number(&m, MAPPING_START, from->start);
    message_add_number(&m, MAPPING_END, from->end);
    message_add_number(&m, MAPPING_OFFSET, from->offset);
    message_add_number(&m, MAPPING_FILE, string_number(e, from->file));
    message_add_number(&m, MAPPING_BUILD_ID, string_number(e, from->id.string));
    message_add_number(&m, MAPPING_HAS_FUNCTIONS, from->has_names);
    message_add_number(&m, MAPPING_HAS_FILES, from->has_lines);
    message_add_number(&m, MAPPING_HAS_LINES, from->has_lines);
    message_add_number(&m, MAPPING_HAS_INLINED, from->has_lines);
    message_add_part(&e->whole, PROFILE_MAPPING, &m);
}

static void add_location(encoder *e, const code_map *code, size_t index) {
    const location *l = &code->locations[index];
    message m = {0}, line = {0};
    message_add_number(&m, LOCATION_ID, index + 1);
    if (l->mapping)
        message_add_number(&m, LOCATION_MAPPING, (size_t)(l->mapping - code->mappings) + 1);
    message_add_number(&m, LOCATION_ADDRESS, l->address);
    for (size_t i = 0; i < l->line_count; i++) {
        message_add_number(&line, LINE_FUNCTION, function_id(e, &l->lines[i]));
        message_add_number(&line, LINE_NUMBER, l->lines[i].number);
        message_add_part(&m, LOCATION_LINE, &line);
    }
    message_add_part(&e->whole, PROFILE_LOCATION, &m);
}

/* ---- Samples ---- */

static void add_type(encoder *e, unsigned field, const char *name, const char *unit) {
    message m = {0};
    message_add_number(&m, TYPE_NAME, string_number(e, name));
    message_add_number(&m, TYPE_UNIT, string_number(e, unit));
    message_add_part(&e->whole, field, &m);
}

static void add_label(encoder *e, message *sample, const char *key, size_t number,
                      const char *unit) {
    message m = {0};
    message_add_number(&m, LABEL_KEY, string_number(e, key));
    message_add_number(&m, LABEL_NUMBER, number);
    if (unit) message_add_number(&m, LABEL_UNIT, string_number(e, unit));
    message_add_part(sample, SAMPLE_LABEL, &m);
}

static void add_programs_label(encoder *e, message *sample, const char *name) {
    message m = {0};
    message_add_number(&m, LABEL_KEY, string_number(e, "label"));
    message_add_number(&m, LABEL_STRING, string_number(e, label_spell(name, CONTROLS_NONE).string));
    message_add_part(sample, SAMPLE_LABEL, &m);
}

static void add_sample(encoder *e, const profile *p, const code_map *code,
                       const profile_entry *from) {
    message m = {0};
    for (size_t i = 0; i < from->stack.depth; i++)
        message_add_number(&m, SAMPLE_LOCATION, code_map_find(code, from->stack.frames[i]) + 1);

    const double size = (double)from->size,
                 values[] = {from->ever, from->ever * size, from->live, from->live * size};
    for (size_t i = 0; i < COUNT_OF(values); i++)
        message_add_number(&m, SAMPLE_VALUE, rounded(values[i]));
    if (p->has_pinned) message_add_number(&m, SAMPLE_VALUE, rounded(from->pinned));

    add_label(e, &m, "bytes", from->size, NULL);
    if (p->has_ages) add_label(e, &m, "age", from->age, "seconds");
    if (*from->label.string) add_programs_label(e, &m, from->label.string);
    message_add_part(&e->whole, PROFILE_SAMPLE, &m);
}

static void add_heading(encoder *e, const profile *p, measure shown) {
    string_number(e, ""); /* must be number zero */
    add_type(e, PROFILE_SAMPLE_TYPE, "alloc_objects", "count");
    add_type(e, PROFILE_SAMPLE_TYPE, "alloc_space", "bytes");
    add_type(e, PROFILE_SAMPLE_TYPE, "inuse_objects", "count");
    add_type(e, PROFILE_SAMPLE_TYPE, "inuse_space", "bytes");
    if (p->has_pinned) add_type(e, PROFILE_SAMPLE_TYPE, "pinned_space", "bytes");
    message_add_number(&e->whole, PROFILE_DEFAULT_TYPE,
                       string_number(e, shown == MEASURE_PINNED ? "pinned_space" : "inuse_space"));
    add_type(e, PROFILE_PERIOD_TYPE, "space", "bytes");
    message_add_number(&e->whole, PROFILE_PERIOD, p->mean);
}

void profile_write_pprof(text *out, const profile *p, const code_map *code, measure shown,
                         bool as_gzip) {
    encoder e = {0};
    add_heading(&e, p, shown);
    for (size_t i = 0; i < p->count; i++) add_sample(&e, p, code, &p->entries[i]);
    for (size_t i = 0; i < code->mapping_count; i++) add_mapping(&e, &code->mappings[i], i + 1);
    for (size_t i = 0; i < code->location_count; i++) add_location(&e, code, i);

    if (as_gzip)
        gzip_write(out, e.whole.bytes, e.whole.length);
    else
        text_append(out, e.whole.bytes, e.whole.length);
    free(e.whole.bytes);
    numbering_free(&e.strings);
    numbering_free(&e.functions);
}
