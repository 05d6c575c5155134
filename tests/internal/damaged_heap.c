/* One damaged heap for each of the engine's invariants. */
#include "damage.h"
#include "heap/heap.h"

#include <string.h>

#define PAGE (4 * KIB)
#define SMALL ((size_t)96)
#define LARGE (5 * PAGE)

/* The chunks in the first segment, in address order. A fence follows. The second has the top. */
enum { USED_1, OLDER_HOLE, USED_2, NEWER_HOLE, USED_3, LARGE_HOLE, SEAM, USED_4, USED_5, CHUNKS };

static _Alignas(PAGE) char memory[32 * PAGE];
static heap h;
static chunk *chunks[CHUNKS];
static segment *first_segment;

static hole *hole_at(int which) {
    return (hole *)chunks[which];
}

static void build_heap(void) {
    heap_init(&h, secret_from(0x0123456789abcdef), PAGE);
    heap_add_region(&h, span_of(memory, 16 * PAGE), true);
    first_segment = h.segments;
    for (int i = 0; i < CHUNKS; i++) {
        shape s = {i == LARGE_HOLE ? LARGE : SMALL, BLOCK_ALIGNMENT, 0};
        chunks[i] = heap_cut(&h, heap_find(&h, s), s, KIND_BLOCK);
    }
    heap_add_region(&h, span_of(memory + 20 * PAGE, 8 * PAGE), true);
    static const int to_free[] = {OLDER_HOLE, NEWER_HOLE, LARGE_HOLE, SEAM};
    for (size_t i = 0; i < COUNT_OF(to_free); i++) heap_release(&h, chunks[to_free[i]]);
    require_no_problem(heap_verify(&h));
}

/* Most damage here is what a bug in the engine would do: it comes with valid checksums. */
static void retag(void *c, size_t size, unsigned flags) {
    chunk_set_tag(h.key, c, size, flags);
}

static void reseal(hole *o) {
    o->checksum = hole_checksum(o);
}

/* ---- Tags ---- */

static void overrun_tag(void) {
    memset(chunks[USED_5], 'x', TAG_SIZE);
}

static void leave_holes_unmerged(void) {
    retag(chunks[USED_2], SMALL, TAG_PREVIOUS_FREE);
}

static void clear_previous_free(void) {
    retag(chunks[USED_2], SMALL, TAG_USED);
}

static void set_previous_free(void) {
    retag(chunks[USED_5], SMALL, TAG_USED | TAG_PREVIOUS_FREE);
}

static void resize_chunk(void) {
    retag(chunks[USED_5], given->size, TAG_USED);
}

static void give_fence_a_size(void) {
    retag(segment_fence(first_segment), SMALL, TAG_USED | TAG_PREVIOUS_FREE);
}

/* ---- Holes ---- */

static void write_to_hole(void) {
    memset(chunk_block(chunks[given->count]), 0, sizeof(freed));
}

static void resize_footer(void) {
    retag(chunks[USED_2] - 1, 2 * SMALL, 0);
}

static void loop_merge_points(void) {
    freed *merge_point = chunk_block(chunks[SEAM]);
    freed_set(h.key, merge_point, merge_point);
}

static void lead_seams_astray(void) {
    freed_set(h.key, chunk_block(chunks[SEAM]), chunk_block(chunks[USED_5]));
}

static void call_header_clean(void) {
    hole_at(LARGE_HOLE)->clean = span_of(align_down(chunks[LARGE_HOLE], PAGE), PAGE);
    reseal(hole_at(LARGE_HOLE));
}

/* ---- The top and the segments ---- */

static void resize_top(void) {
    char *start = (char *)h.top;
    hole_write(h.key, start, given->size, chunk_block(start + given->size), EMPTY_SPAN);
}

static void leave_top_behind(void) {
    h.segments = first_segment;
    h.size = (size_t)(first_segment->end - memory);
}

static void loop_segments(void) {
    first_segment->next = h.segments;
}

static void leave_segments_unmerged(void) {
    h.size += (size_t)((char *)h.segments - first_segment->end);
    first_segment->end = (char *)h.segments;
}

/* `size` is the counter's offset. */
static void miscount(void) {
    *(size_t *)((char *)&h + given->size) += PAGE;
}

/* ---- Bins ---- */

static void link_newer_hole_to(const void *next) {
    hole_set_link(h.key, hole_at(NEWER_HOLE), HOLE_NEXT, next);
}

static void drop_hole_from_bucket(void) {
    link_newer_hole_to(NULL);
}

static void put_used_chunk_in_bucket(void) {
    link_newer_hole_to(chunks[USED_5]);
}

static void put_wild_pointer_in_bucket(void) {
    link_newer_hole_to((void *)TAG_SIZE);
}

static void break_back_link(void) {
    hole_set_link(h.key, hole_at(OLDER_HOLE), HOLE_PREVIOUS, NULL);
}

static void put_hole_in_wrong_bucket(void) {
    buckets_remove(&h.warm, h.key, hole_at(OLDER_HOLE), SMALL);
    hole_set_link(h.key, hole_at(OLDER_HOLE), HOLE_PREVIOUS, NULL);
    buckets_insert(given->count ? &h.cold : &h.warm, h.key, hole_at(OLDER_HOLE), given->size);
}

static void put_hole_in_two_buckets(void) {
    buckets_insert(&h.cold, h.key, hole_at(LARGE_HOLE), CHUNK_LIMIT / 2);
}

static void mark_empty_bucket(void) {
    h.warm.buckets_in_use[0] |= 1;
}

static void mark_empty_row(void) {
    h.cold.rows_in_use |= 1;
}

/* ---- Any bit ---- */

static void flip_each_bit(void *start, size_t size) {
    for (size_t bit = 0; bit < 8 * size; bit++) {
        ((uint8_t *)start)[bit / 8] ^= 1 << bit % 8;
        if (!heap_verify(&h)) FAIL("bit %zu at offset %td", bit, (char *)start - memory);
        ((uint8_t *)start)[bit / 8] ^= 1 << bit % 8;
    }
}

static void every_bit_of_metadata_counts(void) {
    for (int i = 0; i < CHUNKS; i++)
        if (i != SEAM) flip_each_bit(chunks[i], TAG_SIZE);
    flip_each_bit(chunks[OLDER_HOLE], offsetof(hole, clean));
    flip_each_bit(chunks[LARGE_HOLE], sizeof(hole));
    flip_each_bit(h.top, sizeof(hole));
    flip_each_bit(chunks[USED_2] - 1, TAG_SIZE);
    flip_each_bit(chunk_block(chunks[SEAM]), sizeof(freed));
    flip_each_bit(segment_fence(first_segment), TAG_SIZE);
    flip_each_bit(&first_segment->end, sizeof first_segment->end);
}

static const scenario scenarios[] = {
    DAMAGE("a boundary tag is damaged", overrun_tag),
    DAMAGE("two holes touch", leave_holes_unmerged),
    DAMAGE("a \"previous free\" bit is wrong", clear_previous_free),
    DAMAGE("a \"previous free\" bit is wrong", set_previous_free),
    DAMAGE("chunks do not tile their segment", resize_chunk, .size = 0),
    DAMAGE("chunks do not tile their segment", resize_chunk, .size = MIB),
    DAMAGE("a fence is missing", give_fence_a_size),
    DAMAGE("a hole's header is damaged", write_to_hole, .count = OLDER_HOLE),
    DAMAGE("a merged block was written after it was freed", write_to_hole, .count = SEAM),
    DAMAGE("a hole's footer is damaged", resize_footer),
    DAMAGE("a hole's merge points are out of order", loop_merge_points),
    DAMAGE("a hole's merge points lead past its end", lead_seams_astray),
    DAMAGE("a clean run lies outside its hole's pages", call_header_clean),
    DAMAGE("the top is too small", resize_top, .size = CHUNK_MIN),
    DAMAGE("the top is not at the end of its segment", resize_top, .size = PAGE),
    DAMAGE("the top is not a hole of this heap", leave_top_behind),
    DAMAGE("a segment's header is damaged", loop_segments),
    DAMAGE("two segments touch", leave_segments_unmerged),
    DAMAGE("the heap's size is wrong", miscount, .size = offsetof(heap, size)),
    DAMAGE("the count of used bytes is wrong", miscount, .size = offsetof(heap, used)),
    DAMAGE("the count of holes is wrong", miscount, .size = offsetof(heap, holes)),
    DAMAGE("the count of clean bytes is wrong", miscount, .size = offsetof(heap, clean)),
    DAMAGE("the count of idle bytes is wrong", miscount, .size = offsetof(heap, idle)),
    DAMAGE("a hole is in no bucket", drop_hole_from_bucket),
    DAMAGE("a bucket holds something that is not a hole", put_used_chunk_in_bucket),
    DAMAGE("a bucket holds something that is not a hole", put_wild_pointer_in_bucket),
    DAMAGE("a bucket's links disagree", break_back_link),
    DAMAGE("a hole is in the wrong bucket", put_hole_in_wrong_bucket, .size = 2 * SMALL),
    DAMAGE("a hole is in the wrong bucket", put_hole_in_wrong_bucket, .size = SMALL, .count = 1),
    DAMAGE("the buckets hold more holes than the heap", put_hole_in_two_buckets),
    DAMAGE("a bitmap disagrees with its buckets", mark_empty_bucket),
    DAMAGE("a bitmap disagrees with its buckets", mark_empty_row),
    SCENARIO(every_bit_of_metadata_counts),
};

static void check_verdict(void) {
    require_verdict(heap_verify(&h));
}

int main(int argc, char **argv) {
    (void)argc;
    build_heap();
    return scenario_main(argv, scenarios, COUNT_OF(scenarios), check_verdict);
}
