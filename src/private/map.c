/* A private heap as text: its map, and the report of blocks that were never freed. */
#include "private/private.h"
#include "text/text.h"

enum { ADDRESSES_PER_LINE = 5 }; /* within 80 columns */

static void print_title(text *t, const private_heap *p) {
    if (p->name[0])
        text_print(t, "heap \"%s\"", p->name);
    else
        text_print(t, "heap %p", (const void *)p);
}

/* ---- The map ---- */

static void print_policies(text *t, const private_heap *p) {
    static const char *const placements[] = {
        [PLACE_GOOD_FIT] = "good", [PLACE_FIRST_FIT] = "first", [PLACE_NEXT_FIT] = "next",
        [PLACE_BEST_FIT] = "best", [PLACE_WORST_FIT] = "worst",
    };
    static const char *const mergings[] = {
        [QUARRY_MERGE_IMMEDIATE] = "immediate",
        [QUARRY_MERGE_DEFERRED] = "deferred",
        [QUARRY_MERGE_INCREMENTAL] = "incremental",
    };
    const char *memory = p->source.use_break ? "sbrk" : "mmap";
    text_print(t, ": %s, %s fit, %s cut, %s merging\n", p->in_buffer ? "buffer" : memory,
               placements[p->heap.placement], p->cuts_at_end ? "end" : "front",
               mergings[p->merging]);
    text_print(t, "live blocks: %zu (%zu bytes), aligned to %zu\n", p->blocks, p->live,
               p->alignment);
}

static void print_segment_heading(text *t, const segment *s) {
    text_print(t, "\nregion %p to %p (%zu bytes)\n", (const void *)s, (void *)s->end,
               (size_t)(s->end - (const char *)s));
    text_print(t, "%-14s %-14s %8s [%8s %4s %4s] [%6s] %s\n", "block", "end", "bytes", "chunk",
               "this", "prev", "footer", "state");
}

static void print_chunk(const private_heap *p, const segment *s, const chunk *c, void *t) {
    static const char *const states[] = {
        [QUARRY_BLOCK_LIVE] = "live",     [QUARRY_BLOCK_FREE] = "hole",
        [QUARRY_BLOCK_TOP] = "top",       [QUARRY_BLOCK_DEFERRED] = "deferred",
        [QUARRY_BLOCK_POOLED] = "pooled",
    };
    if (c == segment_first_chunk(s)) print_segment_heading(t, s);
    quarry_heap_block b = private_describe(p, c);
    tag head = chunk_tag(c);
    text_print(t, "%-14p %-14p %8zu [%8zu %s %s] ", b.address, (void *)chunk_next(c), b.size,
               tag_size(head), head & TAG_USED ? "used" : "free",
               head & TAG_PREVIOUS_FREE ? "free" : "used");
    if (b.state == QUARRY_BLOCK_FREE)
        text_print(t, "[%6zu]", chunk_size(chunk_of(chunk_next(c))));
    else
        text_print(t, "%8s", "");
    text_print(t, " %s", states[b.state]);
    if (b.pool_size) text_print(t, " %zu", b.pool_size);
    text_print(t, "\n");
}

static void print_list(text *t, secret key, const chunk_list *l) {
    text_print(t, ": %zu waiting%s", l->count, l->top ? ", newest first" : "");
    size_t printed = 0;
    for (const freed *f = l->top; f; f = freed_follow(key, f))
        text_print(t, "%s%p", printed++ % ADDRESSES_PER_LINE ? " " : "\n  ", (const void *)f);
    text_print(t, "\n");
}

int private_print_map(private_heap *p, int fd) {
    text t = {.fd = fd};
    private_enter(p);
    print_title(&t, p);
    print_policies(&t, p);
    private_visit(p, print_chunk, &t);

    bool defers = p->merging != QUARRY_MERGE_IMMEDIATE;
    if (defers || p->pool_count) text_print(&t, "\n");
    for (size_t i = 0; i < p->pool_count; i++) {
        text_print(&t, "pool %zu", p->pools[i].size);
        print_list(&t, p->heap.key, &p->pools[i].waiting);
    }
    if (defers) {
        text_print(&t, "deferred list");
        print_list(&t, p->heap.key, &p->deferred);
    }
    private_leave(p);
    text_flush(&t);
    return t.error;
}

/* ---- Leaks ---- */

static void print_leak(const private_heap *p, const segment *s, const chunk *c, void *t) {
    (void)s;
    quarry_heap_block b = private_describe(p, c);
    if (b.state == QUARRY_BLOCK_LIVE)
        text_print(t, "quarry:   %zu bytes at %p\n", b.size, b.address);
}

void private_report_leaks(const private_heap *p) {
    if (!p->blocks) return;
    text t = {.fd = STANDARD_ERROR};
    text_print(&t, "quarry: ");
    print_title(&t, p);
    text_print(&t, ": %zu %s never freed (%zu bytes)\n", p->blocks,
               p->blocks == 1 ? "block was" : "blocks were", p->live);
    private_visit(p, print_leak, &t);
    text_flush(&t);
}
