#include "target/breakdown.h"

size_t breakdown_sum(const breakdown *b, part first, part end) {
    size_t sum = 0;
    for (part p = first; p < end; p++) sum += b->bytes[p];
    return sum;
}

static breakdown breakdown_of(heap_parts h) {
    return (breakdown){{[PART_LIVE] = h.live,
                        [PART_CACHED] = h.cached,
                        [PART_TRIMMABLE] = h.trimmable,
                        [PART_PINNED] = h.pinned,
                        [PART_OVERHEAD] = h.overhead,
                        [PART_PRIVATE_HEAPS] = h.private_heaps}};
}

/* ---- One process ---- */

/* As the kernel divides it: the anonymous part includes Quarry's. */
static breakdown read_rss(const target *t) {
    breakdown b = {0};
    if (t->core) {
        mappings list = mappings_read(t, WITH_RESIDENT_BYTES);
        for (size_t i = 0; i < list.count; i++)
            b.bytes[list.all[i].is_shared_memory ? PART_SHARED : PART_FILES] +=
                list.all[i].resident;
        mappings_free(&list);
    } else {
        b.bytes[PART_FILES] = target_status(t, "RssFile") * KIB;
        b.bytes[PART_SHARED] = target_status(t, "RssShmem") * KIB;
    }
    b.bytes[PART_ANONYMOUS] = excess(target_resident_bytes(t), breakdown_other(&b));
    return b;
}

static void claim(breakdown *b, part p, size_t bytes) {
    bytes = min_size(bytes, b->bytes[PART_ANONYMOUS]);
    b->bytes[PART_ANONYMOUS] -= bytes;
    b->bytes[p] += bytes;
}

static size_t bytes_in_table(hash_table table, size_t record_size) {
    return table.count * chunk_size_for(record_size) + table.chain_count * sizeof(void *);
}

/* Guarded blocks and the profiler's samples lie apart from the heap, and have only counters. */
static void claim_what_has_no_region(breakdown *b) {
    size_t guarded = relaxed_load(&guard_counts.bytes);
    claim(b, PART_LIVE, guarded);
    claim(b, PART_OVERHEAD, excess(relaxed_load(&guard_counts.page_bytes), guarded));
    claim(b, PART_OVERHEAD, bytes_in_table(sample_store.samples, sizeof(block_sample)));
    claim(b, PART_OVERHEAD, bytes_in_table(sample_store.rows, sizeof(profile_row)));
    claim(b, PART_OVERHEAD, bytes_in_table(sample_store.sites, sizeof(site)));
}

/* What the heap gains or loses during the walk must not pass for memory that is not Quarry's, so
 * the lower of two readings counts. */
survey survey_take(const target *t, page_set *seen) {
    survey s = {.parts = read_rss(t)};
    if (!t->address) return s;
    if (!mirror_refresh(t)) target_lost(t);
    s.census = census_take(t, seen);
    breakdown rss = t->core ? s.parts : read_rss(t);
    if (!target_is_there(t)) {
        survey_free(&s);
        target_lost(t);
    }
    size_t anonymous = min_size(s.parts.bytes[PART_ANONYMOUS], rss.bytes[PART_ANONYMOUS]);
    s.parts = breakdown_of(s.census.parts);
    s.parts.bytes[PART_ANONYMOUS] = excess(anonymous, breakdown_rss(&s.parts));
    s.parts.bytes[PART_FILES] = rss.bytes[PART_FILES];
    s.parts.bytes[PART_SHARED] = rss.bytes[PART_SHARED];
    claim_what_has_no_region(&s.parts);
    return s;
}

void survey_free(survey *s) {
    census_free(&s->census);
}

breakdown survey_repeated(const survey *s) {
    breakdown all = breakdown_of(s->census.parts), unseen = breakdown_of(s->census.unseen);
    for (part p = 0; p < QUARRYS_PARTS; p++) all.bytes[p] -= unseen.bytes[p];
    return all;
}

/* ---- A tree ---- */

/* Before Linux 5.3 the kernel does not divide PSS, so it is taken to divide as RSS does. */
static breakdown read_pss(const target *t) {
    static const char *const names[PARTS] = {
        [PART_ANONYMOUS] = "Pss_Anon", [PART_FILES] = "Pss_File", [PART_SHARED] = "Pss_Shmem"};
    breakdown b = {0};
    for (part p = QUARRYS_PARTS; p < PARTS; p++)
        b.bytes[p] = target_figure(t, "smaps_rollup", names[p]) * KIB;
    if (breakdown_other(&b)) return b;

    b = read_rss(t);
    size_t pss = target_figure(t, "smaps_rollup", "Pss") * KIB, rss = breakdown_rss(&b);
    for (part p = QUARRYS_PARTS; p < PARTS && pss && rss; p++)
        b.bytes[p] = (size_t)((double)b.bytes[p] * (double)pss / (double)rss);
    return b;
}

void tree_sum_add(tree_sum *sum, const target *t, const survey *s) {
    breakdown repeated = survey_repeated(s), pss = read_pss(t);
    for (part p = 0; p < PARTS; p++) {
        if (p < QUARRYS_PARTS) sum->unseen.bytes[p] += s->parts.bytes[p] - repeated.bytes[p];
        sum->shares.bytes[p] += pss.bytes[p];
        sum->largest.bytes[p] = max_size(sum->largest.bytes[p], s->parts.bytes[p]);
    }
}

/* PSS leaves out the shares of processes outside the tree, but the tree has at least what any one
 * of its processes has. */
breakdown tree_sum_total(const tree_sum *sum) {
    breakdown total = sum->unseen, others = sum->shares;
    others.bytes[PART_ANONYMOUS] = excess(others.bytes[PART_ANONYMOUS], breakdown_rss(&total));
    for (part p = QUARRYS_PARTS; p < PARTS; p++)
        total.bytes[p] = max_size(others.bytes[p], sum->largest.bytes[p]);
    return total;
}
