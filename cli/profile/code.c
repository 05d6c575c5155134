/* Finding a profile's mappings and locations. */
#include "profile/code.h"

#include "inspect/memory_map.h"
#include "support/fail.h"

#include <stdlib.h>
#include <string.h>

/* ---- Mappings ---- */

static char *after_field(char *line) {
    line += strcspn(line, " ");
    return line + strspn(line, " ");
}

static bool cut_ending(char *string, const char *ending) {
    size_t kept = excess(strlen(string), strlen(ending));
    if (strcmp(string + kept, ending) != 0) return false;
    string[kept] = '\0';
    return true;
}

/* "start-end permissions offset device inode file". The name stays in the line. */
static bool parse_mapping(char *line, mapping *m, bool *is_code) {
    char *rest;
    *m = (mapping){.start = strtoull(line, &rest, 16)};
    if (*rest != '-') return false;
    m->end = strtoull(rest + 1, NULL, 16);
    char *permissions = after_field(rest), *offset = after_field(permissions);
    *is_code = strcspn(permissions, "x ") == 2 && permissions[2] == 'x';
    m->offset = strtoull(offset, NULL, 16);
    m->file = after_field(after_field(after_field(offset)));
    m->is_deleted = cut_ending(m->file, " (deleted)");
    return *m->file == '/';
}

static build_id recorded_build_id(const char *memory_map, uintptr_t first_page) {
    build_id id = {""};
    char *label = string_from("\n" BUILD_ID_PREFIX "%zx ", first_page);
    const char *found = strstr(memory_map, label);
    if (found) found += strlen(label);
    if (found)
        memcpy(id.string, found, min_size(strspn(found, "0123456789abcdef"), sizeof id.string - 1));
    free(label);
    return id;
}

static void add_mappings(code_map *code, const char *memory_map) {
    char *copy = string_from("%s", memory_map), *rest = copy;
    mapping first_page = {0}, m;
    size_t room = 0;
    for (char *line; (line = strsep(&rest, "\n"));) {
        bool is_code;
        if (!parse_mapping(line, &m, &is_code)) continue;
        if (m.offset == 0) first_page = m;
        if (!is_code) continue;
        if (first_page.file && strcmp(first_page.file, m.file) == 0)
            m.id = recorded_build_id(memory_map, first_page.start);
        m.file = string_from("%s", m.file);
        code->mappings = with_room(code->mappings, code->mapping_count, &room, sizeof m);
        code->mappings[code->mapping_count++] = m;
    }
    free(copy);
}

static const mapping *mapping_at(const code_map *code, uintptr_t address) {
    for (size_t i = 0; i < code->mapping_count; i++)
        if (code->mappings[i].start <= address && address < code->mappings[i].end)
            return &code->mappings[i];
    return NULL;
}

/* ---- Locations ---- */

static int by_address(const void *first, const void *second) {
    const location *a = first, *b = second;
    return (a->address > b->address) - (a->address < b->address);
}

static void add_locations(code_map *code, const profile *p) {
    location *all = NULL;
    size_t count = 0, room = 0;
    for (size_t i = 0; i < p->count; i++) {
        for (size_t frame = 0; frame < p->lines[i].stack.depth; frame++) {
            all = with_room(all, count, &room, sizeof *all);
            all[count++] = (location){.address = p->lines[i].stack.frames[frame] - 1};
        }
    }
    if (all) qsort(all, count, sizeof *all, by_address);

    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        if (kept > 0 && all[kept - 1].address == all[i].address) continue;
        all[kept++] =
            (location){.address = all[i].address, .mapping = mapping_at(code, all[i].address)};
    }
    code->locations = all;
    code->location_count = kept;
}

void location_add_line(location *l, const char *function, const char *file, size_t number) {
    l->lines = realloc(l->lines, (l->line_count + 1) * sizeof *l->lines);
    if (!l->lines) fail("out of memory");
    l->lines[l->line_count++] =
        (source_line){string_from("%s", function), string_from("%s", file), number};
}

/* ---- The map ---- */

code_map code_map_of(const profile *p) {
    code_map code = {0};
    add_mappings(&code, p->memory_map);
    add_locations(&code, p);
    return code;
}

size_t code_map_find(const code_map *code, uintptr_t return_address) {
    const location key = {.address = return_address - 1};
    const location *l =
        bsearch(&key, code->locations, code->location_count, sizeof key, by_address);
    return (size_t)(l - code->locations);
}

void code_map_free(code_map *code) {
    for (size_t i = 0; i < code->mapping_count; i++) free(code->mappings[i].file);
    for (size_t i = 0; i < code->location_count; i++) {
        const location *l = &code->locations[i];
        for (size_t line = 0; line < l->line_count; line++) {
            free(l->lines[line].function);
            free(l->lines[line].file);
        }
        free(l->lines);
    }
    free(code->mappings);
    free(code->locations);
}
