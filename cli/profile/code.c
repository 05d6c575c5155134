/* Finding a profile's locations. */
#include "profile/code.h"

#include "support/fail.h"
#include "support/files.h"

#include <stdlib.h>

/* ---- Locations ---- */

static const code_mapping *mapping_at(const code_map *code, uintptr_t address) {
    for (size_t i = 0; i < code->mapping_count; i++)
        if (code->mappings[i].start <= address && address < code->mappings[i].end)
            return &code->mappings[i];
    return NULL;
}

static source_line source_line_of(const char *symbol, const char *file, size_t number) {
    return (source_line){string_from("%s", symbol), string_from("%s", symbol),
                         string_from("%s", file), number};
}

static void source_line_free(source_line *line) {
    free(line->symbol);
    free(line->function);
    free(line->file);
}

static location location_at(const code_map *code, uintptr_t address) {
    const code_mapping *m = mapping_at(code, address);
    char *place = m ? string_from("%s+0x%zx", base_name(m->file), address - m->start + m->offset)
                    : string_from("0x%zx", address);
    location l = {.address = address, .mapping = m, .stand_in = source_line_of(place, "", 0)};
    free(place);
    return l;
}

/* A location starts with its address, so this compares those too. */
static int by_address(const void *first, const void *second) {
    const uintptr_t *a = first, *b = second;
    return (*a > *b) - (*a < *b);
}

static void add_locations(code_map *code, const profile *p) {
    uintptr_t *all = NULL;
    size_t count = 0, room = 0;
    for (size_t i = 0; i < p->count; i++) {
        for (size_t frame = 0; frame < p->entries[i].stack.depth; frame++) {
            all = with_room(all, count, &room, sizeof *all);
            all[count++] = p->entries[i].stack.frames[frame] - 1;
        }
    }
    if (all) qsort(all, count, sizeof *all, by_address);

    room = 0;
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && all[i] == all[i - 1]) continue;
        code->locations = with_room(code->locations, code->location_count, &room, sizeof(location));
        code->locations[code->location_count++] = location_at(code, all[i]);
    }
    free(all);
}

void location_add_line(location *l, const char *symbol, const char *file, size_t number) {
    l->lines = realloc(l->lines, (l->line_count + 1) * sizeof *l->lines);
    if (!l->lines) fail("out of memory");
    l->lines[l->line_count++] = source_line_of(symbol, file, number);
}

void location_drop_lines(location *l) {
    while (l->line_count > 0) source_line_free(&l->lines[--l->line_count]);
}

/* ---- The map ---- */

code_map code_map_of(const profile *p) {
    code_map code = {0};
    code.mappings = code_mappings_from(p->memory_map, p->program, &code.mapping_count);
    add_locations(&code, p);
    return code;
}

size_t code_map_find(const code_map *code, uintptr_t return_address) {
    uintptr_t key = return_address - 1;
    const location *l = bsearch(&key, code->locations, code->location_count, sizeof *l, by_address);
    return (size_t)(l - code->locations);
}

void code_map_free(code_map *code) {
    for (size_t i = 0; i < code->mapping_count; i++) free(code->mappings[i].file);
    for (size_t i = 0; i < code->location_count; i++) {
        location *l = &code->locations[i];
        location_drop_lines(l);
        source_line_free(&l->stand_in);
        free(l->lines);
    }
    free(code->mappings);
    free(code->locations);
}

bool frame_next(frame_cursor *at) {
    if (!at->location || at->next_line >= at->location->line_count) {
        if (at->next_frame == at->stack->depth) return false;
        size_t index = code_map_find(at->code, at->stack->frames[at->next_frame++]);
        at->location = &at->code->locations[index];
        at->next_line = 0;
    }
    const location *l = at->location;
    at->line = l->line_count ? &l->lines[at->next_line++] : &l->stand_in;
    return true;
}
