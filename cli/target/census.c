#include "target/census.h"

#include "support/fail.h"
#include "target/walk.h"

#include <stdlib.h>

/* A live block at one end of a gap; or with no group, anything else. */
typedef struct neighbour {
    size_group *group;
    size_t size;
    bool is_pinning;
} neighbour;

/* The free bytes since the last block that stays. Which of them are pinned is known at its end. */
typedef struct gap {
    uintptr_t start;
    size_t head;         /* in the page where it starts, or in a slab that cannot dissolve */
    size_t middle, tail; /* in later pages: the last of them is the tail, */
    uintptr_t tail_page; /* which is here */
    size_t unseen_head, unseen_middle, unseen_tail;
    neighbour before;
} gap;

typedef struct counter {
    heap_census census;
    page_set *seen;
    page_reader reader;
    region_kind region;
    const private_heap *owner; /* of the region */
    size_t before_owner;       /* private bytes in the heaps before its own */
    gap gap;
    bool is_in_dense_slab;

    /* The page that is being counted. */
    uintptr_t page;
    bool is_resident, is_unseen;
} counter;

/* ---- Sizes ---- */

static size_t group_of(size_t size) {
    if (size <= SMALL_MAX) return (size - 1) / BLOCK_ALIGNMENT;
    return SMALL_CLASSES + floor_log2(size - 1) - floor_log2(SMALL_MAX);
}

size_t census_group_size(size_t group) {
    if (group < SMALL_CLASSES) return (group + 1) * BLOCK_ALIGNMENT;
    return (size_t)SMALL_MAX << (group - SMALL_CLASSES + 1);
}

/* ---- Pages ---- */

static void turn_to_page(counter *c, uintptr_t page) {
    if (page == c->page) return;
    page_state state = pages_state(&c->reader, page);
    c->page = page;
    c->is_resident = state.is_resident;
    c->is_unseen = !c->seen || !state.identity || page_set_add(c->seen, state.identity);
}

static kept_page *last_kept_page(const heap_census *c) {
    return c->page_count ? &c->pages[c->page_count - 1] : NULL;
}

static void keep_page(counter *c, size_t live) {
    heap_census *all = &c->census;
    if (!all->page_count || last_kept_page(all)->start != c->page) {
        all->pages = with_room(all->pages, all->page_count, &all->page_room, sizeof *all->pages);
        all->pages[all->page_count++] = (kept_page){.start = c->page};
    }
    last_kept_page(all)->live += (uint32_t)live;
}

/* ---- Gaps ---- */

static void add_to_gap(counter *c, size_t bytes) {
    gap *g = &c->gap;
    size_t unseen = c->is_unseen ? bytes : 0;
    if (c->page < g->start + sizeof(hole) || c->is_in_dense_slab) {
        g->head += bytes;
        g->unseen_head += unseen;
        return;
    }
    if (c->page != g->tail_page) {
        g->middle += g->tail;
        g->unseen_middle += g->unseen_tail;
        g->tail = g->unseen_tail = 0;
        g->tail_page = c->page;
    }
    g->tail += bytes;
    g->unseen_tail += unseen;
}

static void blame(neighbour *n, size_t pinned) {
    if (!n || !n->group || !pinned) return;
    n->group->pinned += pinned;
    if (n->is_pinning) return;
    n->group->pinning_blocks++;
    n->group->pinning_bytes += n->size;
    n->is_pinning = true;
}

/* Returns the pinned bytes in the page where the gap ends, which the next block keeps. */
static size_t close_gap(counter *c, uintptr_t end, neighbour *after) {
    heap_census *all = &c->census;
    gap g = c->gap;
    if (g.tail_page != round_down(end - TAG_SIZE, all->page_size)) { /* a hole has a footer */
        g.middle += g.tail;
        g.unseen_middle += g.unseen_tail;
        g.tail = g.unseen_tail = 0;
    }
    size_t pinned = g.head + g.tail;
    all->parts.trimmable += g.middle;
    all->unseen.trimmable += g.unseen_middle;
    all->parts.pinned += pinned;
    all->unseen.pinned += g.unseen_head + g.unseen_tail;
    blame(&g.before, pinned / 2);
    blame(after, pinned / 2);

    kept_page *before = last_kept_page(all);
    if (g.before.group && before) before->pinned += (uint32_t)g.head;
    return g.tail;
}

/* ---- Pieces ---- */

/* Released pages that are resident all the same are locked, or share a huge page with live blocks.
 * No trim gets them back. What had no tag counts as live, as it does in the statistics. */
static size_t *part_for(heap_parts *parts, piece_kind kind, region_kind in) {
    if (in == REGION_PRIVATE) return &parts->private_heaps;
    if (kind == PIECE_CACHED) return &parts->cached;
    if (kind == PIECE_RELEASED) return &parts->pinned;
    return kind == PIECE_PADDING || kind == PIECE_RECORD ? &parts->overhead : &parts->live;
}

static void count_bytes(counter *c, piece_kind kind, size_t bytes) {
    if (kind == PIECE_FREE && c->region == REGION_ARENA) {
        add_to_gap(c, bytes);
        return;
    }
    *part_for(&c->census.parts, kind, c->region) += bytes;
    if (c->is_unseen) *part_for(&c->census.unseen, kind, c->region) += bytes;
    if (kind == PIECE_RELEASED && c->region == REGION_ARENA) c->census.unreleased += bytes;
    if (kind == PIECE_LIVE && c->region == REGION_PRIVATE) c->census.private_live += bytes;
    if (kind == PIECE_LIVE && c->region == REGION_ARENA) keep_page(c, bytes);
}

static void count_pages(counter *c, uintptr_t start, uintptr_t end, piece_kind kind) {
    for (uintptr_t at = start, next; at < end; at = next) {
        turn_to_page(c, round_down(at, c->census.page_size));
        next = min_size(c->page + c->census.page_size, end);
        if (c->is_resident) count_bytes(c, kind, next - at);
        if (!c->is_resident && kind == PIECE_LIVE) c->census.absent += next - at;
    }
}

/* A block or a record ends one gap and starts the next. */
static void count_fixed_piece(counter *c, piece p) {
    size_t size = p.end - p.start;
    size_group *group = p.kind == PIECE_LIVE ? &c->census.groups[group_of(size)] : NULL;
    neighbour block = {group, size, false};
    size_t pinned = close_gap(c, p.start, &block);
    if (group && pinned) {
        turn_to_page(c, round_down(p.start, c->census.page_size));
        keep_page(c, 0);
        last_kept_page(&c->census)->pinned += (uint32_t)pinned;
    }
    size_t absent = c->census.absent;
    count_pages(c, p.start, p.end, p.kind);
    if (group) {
        group->blocks++;
        group->live += size;
        group->resident += size - (c->census.absent - absent);
    }
    c->gap = (gap){.start = p.end, .before = block};
}

static void on_piece(void *context, piece p) {
    counter *c = context;
    c->is_in_dense_slab = p.slab.is_dense;
    bool is_fixed = p.kind == PIECE_LIVE || p.kind == PIECE_RECORD || p.kind == PIECE_UNKNOWN;
    if (is_fixed && c->region != REGION_PRIVATE)
        count_fixed_piece(c, p);
    else
        count_pages(c, p.start, p.end, p.kind);
    if (p.kind == PIECE_FREE && p.slab.slots && c->is_resident)
        c->census.in_slabs += p.end - p.start;
}

static void finish_region(counter *c) {
    heap_census *all = &c->census;
    close_gap(c, UINTPTR_MAX, NULL);
    if (c->owner && all->parts.private_heaps - c->before_owner > all->largest_heap_bytes) {
        all->largest_heap = c->owner;
        all->largest_heap_bytes = all->parts.private_heaps - c->before_owner;
    }
}

static void on_region(void *context, region r) {
    counter *c = context;
    finish_region(c);
    c->region = r.kind;
    c->gap = (gap){.start = r.start};
    if (r.kind != REGION_RECORDS) c->census.mapped += r.end - r.start;
    if (r.owner != c->owner) c->before_owner = c->census.parts.private_heaps;
    c->owner = r.owner;
}

/* ---- The census ---- */

static int by_start(const void *first, const void *second) {
    const kept_page *a = first, *b = second;
    return (a->start > b->start) - (a->start < b->start);
}

heap_census census_take(const target *t, page_set *seen) {
    counter c = {.census.page_size = t->page_size, .seen = seen, .reader.target = t};
    walk_heap(t, (walk_visitor){on_region, on_piece, &c});
    finish_region(&c);
    if (c.census.pages) qsort(c.census.pages, c.census.page_count, sizeof(kept_page), by_start);
    return c.census;
}

void census_free(heap_census *c) {
    free(c->pages);
}

/* Only a block's first and last pages can hold anything else. */
kept_bytes census_kept_by(const heap_census *c, const void *block, size_t size) {
    uintptr_t first = round_down((uintptr_t)block, c->page_size);
    uintptr_t last = round_down((uintptr_t)block + excess(size, 1), c->page_size);
    kept_bytes kept = {.live = excess(last - first, c->page_size)};
    for (size_t i = 0; c->pages && i < (first == last ? 1 : 2); i++) {
        kept_page key = {.start = i ? last : first};
        const kept_page *page = bsearch(&key, c->pages, c->page_count, sizeof key, by_start);
        if (page) kept = (kept_bytes){kept.pinned + page->pinned, kept.live + page->live};
    }
    kept.live = max_size(kept.live, max_size(size, 1));
    return kept;
}
