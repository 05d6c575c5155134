/* The flame graph is flame_graph.html, with the profile in it as JSON. A row of `stacks` has the
 * live bytes, the pinned bytes, the blocks, their age, and then the number of each frame's name,
 * from the innermost. */
#include "profile/numbering.h"
#include "profile/output.h"
#include "support/files.h"
#include "text/format.h"

#include <string.h>

#define PLACE_OF_PROFILE "@PROFILE@"

__asm__(".pushsection .rodata\n"
        ".globl flame_graph_page\n"
        "flame_graph_page: .incbin \"" PAGE_FILE "\"\n"
        ".byte 0\n"
        ".popsection");
INTERNAL const char flame_graph_page[];

/* No "<" is left in it, so nothing can end the script. */
static void print_string(text *out, const char *string) {
    text_print(out, "\"");
    print_escaped(out, string, MARKUP_JSON);
    text_print(out, "\"");
}

static void print_stack(text *out, const profile_entry *e, const code_map *code, numbering *names) {
    text_print(out, "[%zu,%zu,%zu,%zu", rounded(entry_bytes(e, MEASURE_LIVE)), rounded(e->pinned),
               rounded(e->live), e->age);
    for (frame_cursor at = {.code = code, .stack = &e->stack}; frame_next(&at);)
        text_print(out, ",%zu", number_for(names, at.line->function, NULL));
    if (e->stack.depth == STACK_DEPTH_MAX)
        text_print(out, ",%zu", number_for(names, "(outer callers left out)", NULL));
    text_print(out, "]");
}

static void print_profile(text *out, const profile *p, const code_map *code, measure shown) {
    text_print(out, "{\"program\":");
    print_string(out, code->mapping_count ? base_name(code->mappings[0].file) : "");
    text_print(out, ",\"samples\":%zu,\"interval\":%zu,\"hasAges\":%d,\"hasPinned\":%d", p->samples,
               p->mean, p->has_ages, p->has_pinned);
    text_print(out, ",\"heapPinned\":%zu", p->heap_pinned);
    text_print(out, ",\"shown\":\"%s\",\"stacks\":[", shown == MEASURE_PINNED ? "pinned" : "live");

    numbering names = {0};
    for (size_t i = 0, printed = 0; i < p->count; i++) {
        if (p->entries[i].samples == 0) continue;
        text_print(out, "%s\n", printed++ ? "," : "");
        print_stack(out, &p->entries[i], code, &names);
    }
    text_print(out, "],\"names\":[");
    for (size_t i = 0; i < names.count; i++) {
        text_print(out, "%s\n", i ? "," : "");
        print_string(out, names.keys[i]);
    }
    text_print(out, "]}");
    numbering_free(&names);
}

void profile_write_flame_graph(text *out, const profile *p, const code_map *code, measure shown) {
    const char *place = strstr(flame_graph_page, PLACE_OF_PROFILE);
    text_append(out, flame_graph_page, (size_t)(place - flame_graph_page));
    print_profile(out, p, code, shown);
    text_print(out, "%s", place + strlen(PLACE_OF_PROFILE));
}
