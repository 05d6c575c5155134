#include "inspect/leaks.h"

#include "arena/arenas.h"
#include "guard/guard.h"
#include "inspect/stats.h"
#include "sampling/samples.h"
#include "text/format.h"
#include "trace/frames.h"

#include <string.h>

enum { HOLDERS_SHOWN = 10, FRAMES_SHOWN = 12 }; /* a few screens; the profile has the rest */

typedef struct leak_holder {
    size_t blocks, bytes;
    size_t depth;
    uintptr_t frames[FRAMES_SHOWN];
} leak_holder;

typedef struct leak_summary {
    size_t samples, sampled_bytes;
    size_t holders;
    leak_holder top[HOLDERS_SHOWN]; /* largest first */
} leak_summary;

/* ---- Counting ---- */

/* Those in threads' caches are among them. */
static size_t count_blocks_out(arena *a) {
    size_t blocks = 0;
    lock_acquire(&a->lock);
    for (const segment *s = a->heap.segments; s; s = s->next) {
        for (const chunk *c = segment_first_chunk(s); c != segment_fence(s); c = chunk_next(c)) {
            tag t = chunk_checked_tag(process_key, c);
            blocks += (t & (TAG_USED | KIND_SLAB)) == TAG_USED;
        }
    }
    for (size_class k = 1; k <= SLAB_CLASSES; k++)
        blocks += a->slabs[k].slots_out + a->slabs[k].loose_out;
    for (size_class k = 0; k < CLASS_COUNT; k++) blocks -= depot_count(&a->depot, k);
    lock_release(&a->lock);
    return blocks;
}

static size_t count_live_blocks(const process_stats *stats) {
    size_t blocks = stats->total.direct_blocks + relaxed_load(&guard_counts.blocks);
    for (unsigned n = 1; n <= arenas_in_use(); n++) blocks += count_blocks_out(arenas[n]);
    return excess(blocks, stats->cached_blocks);
}

static void rank_holder(leak_summary *summary, const site *s) {
    leak_holder h = {(size_t)(s->blocks + 0.5), (size_t)(s->bytes + 0.5), s->depth, {0}};
    memcpy(h.frames, s->frames, min_size(s->depth, FRAMES_SHOWN) * sizeof *h.frames);

    size_t rank = min_size(summary->holders++, HOLDERS_SHOWN);
    for (; rank > 0 && summary->top[rank - 1].bytes < h.bytes; rank--)
        if (rank < HOLDERS_SHOWN) summary->top[rank] = summary->top[rank - 1];
    if (rank < HOLDERS_SHOWN) summary->top[rank] = h;
}

static void summarise_samples(leak_summary *summary) {
    lock_acquire(&samples_lock);
    for (hash_entry *n = NULL; (n = hash_table_next(&sample_store.samples, n));) {
        const block_sample *s = (block_sample *)n;
        s->site->blocks += s->weight;
        s->site->bytes += s->weight * (double)s->size;
        summary->samples++;
        summary->sampled_bytes += s->size;
    }
    for (hash_entry *n = NULL; (n = hash_table_next(&sample_store.sites, n));) {
        site *s = (site *)n;
        if (s->blocks > 0) rank_holder(summary, s);
        s->blocks = s->bytes = 0;
    }
    lock_release(&samples_lock);
}

/* ---- Printing ---- */

static void print_amount(text *t, size_t bytes, size_t blocks) {
    text_print(t, "%zu byte%s", bytes, bytes == 1 ? "" : "s");
    if (bytes >= MIB) text_print(t, " (%s)", readable_size(bytes).string);
    text_print(t, " in %zu block%s", blocks, blocks == 1 ? "" : "s");
}

static void print_holder(text *t, const leak_holder *h, bool exact) {
    text_print(t, "\n%s", exact ? "" : "about ");
    print_amount(t, h->bytes, h->blocks);
    text_print(t, " from\n");
    for (size_t i = 0; i < min_size(h->depth, FRAMES_SHOWN); i++) {
        text_print(t, "    ");
        frame_print(t, h->frames[i], true);
        text_print(t, "\n");
    }
    if (h->depth > FRAMES_SHOWN) text_print(t, "    ...\n");
}

int leaks_print(text *t) {
    process_stats stats = stats_of_process();
    size_t blocks = count_live_blocks(&stats);
    leak_summary summary = {0};
    summarise_samples(&summary);

    /* Only a sample knows the size that was asked for. */
    bool exact = summary.samples == blocks;
    text_print(t, "Quarry leak report for ");
    print_process(t, MARKUP_NONE);
    text_print(t, ": ");
    print_amount(t, exact ? summary.sampled_bytes : stats.total.live, blocks);
    text_print(t, " still live\n");
    if (!exact && !relaxed_load(&samples_were_taken))
        text_print(t, "There are no call stacks, since nothing was sampled: set leaks=on.\n");
    else if (!exact)
        text_print(t, "The bytes include rounding. Stacks are estimated from %zu of the blocks.\n",
                   summary.samples);

    for (size_t i = 0; i < min_size(summary.holders, HOLDERS_SHOWN); i++)
        print_holder(t, &summary.top[i], exact);
    if (summary.holders > HOLDERS_SHOWN)
        text_print(t, "\nand less from each of %zu more call stacks\n",
                   summary.holders - HOLDERS_SHOWN);
    return 0;
}
