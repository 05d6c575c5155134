#include "inspect/memory_map.h"

#include "os/file.h"
#include "os/memory.h"
#include "trace/elf_file.h"

#include <string.h>

enum {
    FIRST_PAGE_SIZE = 4096, /* on any machine, at least this much */
    MAP_LINE_HEAD = 128,    /* bytes that reach the start of a line's file name */
};

/* Too large for the stack of some threads. */
typedef struct map_reader {
    char first_page[FIRST_PAGE_SIZE];
    char piece[4096];
    char line[MAP_LINE_HEAD];
    size_t line_length;
    int memory;
} map_reader;

static uintptr_t start_of_mapping(const char *line) {
    uintptr_t start = 0;
    for (; *line && *line != '-'; line++)
        start = start * 16 + (uintptr_t)(*line <= '9' ? *line - '0' : *line - 'a' + 10);
    return start;
}

/* Reading a device's memory could have effects. */
static bool is_start_of_file(const char *line) {
    return strstr(line, "p 00000000 ") && strstr(line, " /") &&
           (!strstr(line, " /dev/") || strstr(line, " /dev/shm/"));
}

static void print_build_id(text *t, map_reader *r) {
    if (!is_start_of_file(r->line)) return;
    uintptr_t start = start_of_mapping(r->line);
    size_t size = file_read_at(r->memory, start, r->first_page, sizeof r->first_page);
    build_id id = elf_build_id(span_of(r->first_page, size));
    if (*id.string) text_print(t, BUILD_ID_PREFIX "%zx %s\n", start, id.string);
}

static void print_build_ids(text *t, map_reader *r, int maps) {
    for (size_t size; (size = file_read(maps, r->piece, sizeof r->piece));) {
        for (const char *c = r->piece; c < r->piece + size; c++) {
            if (r->line_length < sizeof r->line - 1) r->line[r->line_length++] = *c;
            if (*c != '\n') continue;
            r->line[r->line_length] = '\0';
            r->line_length = 0;
            print_build_id(t, r);
        }
    }
}

void memory_map_print(text *t, const char *maps_file, const char *memory_file) {
    text_append_file(t, maps_file);
    size_t size = round_up(sizeof(map_reader), os_page_size);
    map_reader *r = os_map(NULL, size, os_page_size);
    if (!r) return;
    int maps = file_open(maps_file);
    r->memory = file_open(memory_file);
    if (maps >= 0 && r->memory >= 0) print_build_ids(t, r, maps);
    if (maps >= 0) file_close(maps);
    if (r->memory >= 0) file_close(r->memory);
    os_discard(span_of(r, size));
}
