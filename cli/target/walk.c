#include "target/walk.h"

#include "private/private.h"
#include "support/fail.h"

#include <stdlib.h>

#define WALK_MAX ((size_t)1 << 42) /* bytes in a process's regions: more than any has resident */
enum { SEGMENTS_MAX = 1 << 20 };   /* in all heaps together */

typedef struct regions {
    region *all;
    size_t count, room;
} regions;

typedef struct walker {
    const target *target;
    walk_visitor visitor;
    size_t bytes_left, segments_left;
    leaves leaves;
    page_reader memory;
    regions private_segments;

    region region;
    secret key;
    uintptr_t cursor, end; /* of the region: how far its pieces have got, and may get */
    slab_use slab;
} walker;

/* ---- Regions and pieces ---- */

/* Cuts the region down to what can be there, and returns false if that is nothing. */
static bool begin_region(walker *w, region r) {
    if (r.start >= r.end || r.end >> ADDRESS_BITS) return false;
    size_t size = target_extent(w->target, r.start, min_size(r.end - r.start, w->bytes_left));
    if (size == 0) return false;
    w->bytes_left -= size;
    w->cursor = r.start;
    w->end = r.end = r.start + size;
    w->region = r;
    w->visitor.on_region(w->visitor.context, r);
    return true;
}

/* The next piece reaches up to `end`, if that is further on. */
static void emit(walker *w, uintptr_t end, piece_kind kind) {
    end = min_size(end, w->end);
    if (end <= w->cursor) return;
    w->visitor.on_piece(w->visitor.context, (piece){w->cursor, end, kind, w->slab});
    w->cursor = end;
}

static void list_segments(walker *w, regions *list, const segment *first, region like) {
    uintptr_t at = (uintptr_t)first, milestone = 0;
    for (size_t steps = 1; at && at != milestone && w->segments_left; steps++) {
        segment s;
        w->segments_left--;
        if (at % BLOCK_ALIGNMENT || !target_read(w->target, (void *)at, &s, sizeof s)) return;
        like.start = at;
        like.end = (uintptr_t)s.end;
        list->all = with_room(list->all, list->count, &list->room, sizeof like);
        list->all[list->count++] = like;
        if (is_power_of_two(steps)) milestone = at; /* a cycle comes back to one of these */
        at = (uintptr_t)s.next;
    }
}

static int by_owner_and_start(const void *first, const void *second) {
    const region *a = first, *b = second;
    if (a->owner != b->owner) return (uintptr_t)a->owner > (uintptr_t)b->owner ? 1 : -1;
    return (a->start > b->start) - (a->start < b->start);
}

/* Leaves out a region that overlaps the one before in its heap, and frees the list. */
static void visit_regions(walker *w, regions *list, void (*walk_inside)(walker *w)) {
    if (!list->all) return;
    qsort(list->all, list->count, sizeof *list->all, by_owner_and_start);
    for (size_t i = 0; i < list->count; i++) {
        if (i == 0 || list->all[i].owner != list->all[i - 1].owner) w->end = 0;
        if (list->all[i].start >= w->end && begin_region(w, list->all[i])) walk_inside(w);
    }
    free(list->all);
}

/* ---- Chunks ---- */

/* A block in a cache or a depot has a mark (map/mark.h). It is not worth bringing a page back
 * from swap for. */
static piece_kind kind_of_block(walker *w, uintptr_t block) {
    if (!w->target->core && pages_state(&w->memory, block).is_swapped) return PIECE_LIVE;
    bool is_marked = pages_word(&w->memory, block) == w->key &&
                     pages_word(&w->memory, block + sizeof w->key) == block;
    return is_marked ? PIECE_CACHED : PIECE_LIVE;
}

static void walk_hole(walker *w, uintptr_t end) {
    uintptr_t field = w->cursor + offsetof(hole, clean);
    if (end - w->cursor >= HOLE_WITH_PAGES_MIN) {
        uintptr_t from = pages_word(&w->memory, field + offsetof(span, start));
        uintptr_t to = pages_word(&w->memory, field + offsetof(span, end));
        if (from > w->cursor && to <= end + TAG_SIZE) {
            emit(w, min_size(from, end), PIECE_FREE);
            emit(w, min_size(to, end), PIECE_RELEASED);
        }
    }
    emit(w, end, PIECE_FREE);
}

static void walk_slab(walker *w, uintptr_t end, size_class k) {
    uintptr_t at = w->cursor + TAG_SIZE;
    slab header;
    uint64_t is_free[(UINT16_MAX + 1) / 64];
    size_t size = class_footprint(k);
    size_t slots = min_size(slab_layouts[k].capacity, (end - at) / size);
    pages_read(&w->memory, at, &header, sizeof header);
    pages_read(&w->memory, at + offsetof(slab, free), is_free, round_up(slots, 64) / 8);

    size_t out = excess(slots, header.free_count);
    w->slab = (slab_use){slots, out, out > slab_layouts[k].sparse_at};
    emit(w, min_size(at - BLOCK_ALIGNMENT + slab_layouts[k].first_slot, end), PIECE_PADDING);
    for (size_t i = 0; i < slots && w->cursor + size <= end; i++) {
        bool is_out = i < header.prepared && !(is_free[i / 64] >> i % 64 & 1);
        emit(w, w->cursor + size, is_out ? kind_of_block(w, w->cursor) : PIECE_FREE);
    }
    emit(w, end, PIECE_PADDING);
    w->slab = (slab_use){0};
}

static void walk_run(walker *w, uintptr_t end) {
    while (w->cursor < end) {
        uintptr_t block = leaves_loose_start(&w->leaves, round_up(w->cursor, BLOCK_ALIGNMENT), end);
        emit(w, block, PIECE_PADDING);
        if (block < end) emit(w, leaves_loose_end(&w->leaves, block, end), kind_of_block(w, block));
    }
}

/* Nothing lists the private heaps, but each that grows has a record that begins with its address.
 * One in a buffer is part of whatever that buffer is. */
static void walk_record(walker *w, uintptr_t end) {
    uintptr_t record = w->cursor + TAG_SIZE, field = record + offsetof(private_heap, heap.segments);
    if (field < end && pages_word(&w->memory, record) == record)
        list_segments(w, &w->private_segments, (segment *)pages_word(&w->memory, field),
                      (region){.kind = REGION_PRIVATE, .owner = (private_heap *)record});
    emit(w, end, PIECE_RECORD);
}

static void walk_chunk(walker *w, tag t) {
    uintptr_t block = w->cursor + TAG_SIZE, end = min_size(w->cursor + tag_size(t), w->end);
    size_class k = tag_kind(t) == KIND_SLAB ? leaves_slab_class(&w->leaves, block) : NO_CLASS;
    if (!(t & TAG_USED))
        walk_hole(w, end);
    else if (w->region.kind == REGION_PRIVATE)
        emit(w, end, t & WAITING ? PIECE_CACHED : PIECE_LIVE);
    else if (tag_kind(t) == KIND_RECORD)
        walk_record(w, end);
    else if (tag_kind(t) != KIND_SLAB)
        emit(w, end, kind_of_block(w, block));
    else if (k != NO_CLASS)
        walk_slab(w, end, k);
    else
        walk_run(w, end);
}

/* The last chunk may have grown with its segment, so only a search insists on a size that fits. */
static tag tag_at(walker *w, uintptr_t address, bool is_search) {
    tag t = pages_word(&w->memory, address);
    bool is_right = tag_is_valid(w->key, (chunk *)address, t) && tag_size(t) >= CHUNK_MIN;
    return is_right && !(is_search && tag_size(t) > w->end - address) ? t : 0;
}

static uintptr_t search_for_tag(walker *w, uintptr_t fence) {
    uintptr_t at = w->cursor + BLOCK_ALIGNMENT;
    while (at < fence && !tag_at(w, at, true))
        at = pages_state(&w->memory, at).is_resident
                 ? at + BLOCK_ALIGNMENT
                 : round_up(at, w->target->page_size) + TAG_SIZE;
    return min_size(at, fence);
}

static void walk_segment(walker *w) {
    uintptr_t fence = w->end - TAG_SIZE;
    emit(w, w->cursor + SEGMENT_HEADER, PIECE_PADDING);
    while (w->cursor + CHUNK_MIN <= fence) {
        tag t = tag_at(w, w->cursor, false);
        if (t)
            walk_chunk(w, t);
        else
            emit(w, search_for_tag(w, fence), PIECE_UNKNOWN);
    }
    emit(w, w->end, PIECE_PADDING);
}

/* ---- The whole heap ---- */

static void walk_arena(walker *w, unsigned number) {
    regions segments = {0};
    list_segments(w, &segments, arenas[number]->heap.segments,
                  (region){.kind = REGION_ARENA, .arena_number = number});
    w->key = arenas[number]->heap.key;
    visit_regions(w, &segments, walk_segment);
}

static void walk_private_segment(walker *w) {
    w->key = pages_word(&w->memory, (uintptr_t)w->region.owner + offsetof(private_heap, heap.key));
    walk_segment(w);
}

static void walk_direct_mappings(walker *w) {
    uintptr_t at = 0;
    for (size_t i = 0; i < w->leaves.count; i++) {
        const leaf_place *place = &w->leaves.places[i];
        for (at = max_size(at, place->start); at < place->start + LEAF_SPAN;) {
            size_t size = leaves_direct_size(&w->leaves, place, at);
            if (size &&
                begin_region(w, (region){.start = at, .end = at + size, .kind = REGION_DIRECT}))
                emit(w, at + size, PIECE_LIVE);
            at += max_size(size, SMALLEST_PAGE);
        }
    }
}

static void walk_table(walker *w, uintptr_t start, size_t size) {
    uintptr_t end = round_up(start + size, w->target->page_size);
    if (start && begin_region(w, (region){.start = start, .end = end, .kind = REGION_RECORDS}))
        emit(w, end, PIECE_RECORD);
}

/* The first arena is among the library's variables, which do not count. */
static void walk_tables(walker *w) {
    for (size_t i = 0; i < w->leaves.count; i++) {
        walk_table(w, w->leaves.places[i].leaf, sizeof(map_leaf));
        walk_table(w, w->leaves.places[i].loose, LEAF_SPAN / KIB * sizeof(loose_bits));
    }
    uintptr_t addresses = (uintptr_t)w->target->directory.arenas;
    for (unsigned n = 2; n <= arenas_in_use(); n++)
        walk_table(w, pages_word(&w->memory, addresses + n * sizeof(void *)), sizeof(arena));
}

/* A process may grow while it is walked. */
static size_t bytes_to_walk(const target *t) {
    return t->core ? t->core->file_size : min_size(2 * target_status(t, "VmSize") * KIB, WALK_MAX);
}

void walk_heap(const target *t, walk_visitor visitor) {
    walker w = {.target = t,
                .visitor = visitor,
                .bytes_left = bytes_to_walk(t),
                .segments_left = SEGMENTS_MAX,
                .memory.target = t};
    leaves_read(&w.leaves, t, w.bytes_left);
    for (unsigned n = 1; n <= arenas_in_use(); n++) walk_arena(&w, n);
    walk_direct_mappings(&w);
    visit_regions(&w, &w.private_segments, walk_private_segment);
    walk_tables(&w);
    leaves_free(&w.leaves);
}
