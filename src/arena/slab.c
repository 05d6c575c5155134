#include "arena/arena.h"
#include "arena/slot_table.h"

/* A slab costs a page even for one slot, so a class's first few requests are served as chunks.
 * That halves the heap of a small process. */
enum { REQUESTS_TO_EARN_A_SLAB = 8 };

/* Each slab that a refill visits is a cache miss or two, which so many slots must share. */
enum { SLOTS_PER_VISIT = 4 };

#define SPARSE_WASTE (2 * MIB) /* less is not worth slowing a class down for */

/* A batch whose last block is known, so that another can be attached. */
typedef struct run {
    batch blocks;
    freed *last;
} run;

static span slab_granule(const slab *s) {
    return span_of(align_down(s, SLAB_SIZE), SLAB_SIZE);
}

/* An overrun of the chunk before a slab reaches its tag before its header. */
INLINE void check_slab(const slab *s) {
    chunk_checked_tag(process_key, chunk_of(s));
}

static void open_slab(slab_list *list, slab *s) {
    s->previous = NULL;
    s->next = list->open;
    if (s->next) s->next->previous = s;
    list->open = s;
}

static void close_slab(slab_list *list, slab *s) {
    if (s->next) s->next->previous = s->previous;
    *(s->previous ? &s->previous->next : &list->open) = s->next;
}

static slab *create_slab(arena *a, size_class k) {
    chunk *c = arena_cut(a, SLAB_SHAPE, KIND_SLAB, NULL);
    if (!c) return NULL;
    slab *s = chunk_block(c);
    *s = (slab){.first_free = LIST_END, .capacity = slab_capacity(k), .slot_class = (uint8_t)k};
    s->in_slot_table = slot_table_claim(slab_first_slot(s), k);
    page_map_set(slab_granule(s), (page_owner){a->number, k});
    open_slab(&a->slabs[k], s);
    a->slabs[k].count++;
    a->record_bytes += chunk_size(c) - SLAB_SIZE;
    return s;
}

/* This is the last chance to notice a write to one of its freed slots. */
static void dissolve_slab(arena *a, slab *s) {
    size_t size = slot_size(s->slot_class);
    char *first = slab_first_slot(s), *end = first + s->free_count * size;
    secret key = process_key;
    for (char *slot = first; slot < end; slot += size) freed_follow(key, (freed *)slot);

    close_slab(&a->slabs[s->slot_class], s);
    a->slabs[s->slot_class].count--;
    a->record_bytes -= chunk_size(chunk_of(s)) - SLAB_SIZE;
    if (s->in_slot_table) slot_table_vacate(first);
    page_map_set(slab_granule(s), (page_owner){a->number, NOT_A_SLAB});
    arena_release(a, chunk_of(s));
}

static bool slab_is_empty(const slab *s) {
    return s->free_count == relaxed_load(&s->carved);
}

bool slab_has_slot_at(const void *pointer) {
    const slab *s = slab_of(pointer);
    check_slab(s);
    size_t offset = (uintptr_t)pointer - (uintptr_t)slab_first_slot(s);
    size_t size = slot_size(s->slot_class);
    return offset < relaxed_load(&s->carved) * size && (unsigned)offset % (unsigned)size == 0;
}

static run carve_slots(slab *s, size_t count) {
    size_t carved = relaxed_load(&s->carved), size = slot_size(s->slot_class);
    count = min_size(count, s->capacity - carved);
    char *first = slab_first_slot(s) + carved * size, *last = first + (count - 1) * size;
    secret key = process_key;
    for (char *slot = first; slot < last; slot += size)
        freed_set(key, (freed *)slot, (freed *)(slot + size));
    freed_set(key, (freed *)last, LIST_END);

    relaxed_store(&s->carved, (uint16_t)(carved + count));
    if (s->in_slot_table) slot_table_extend(slab_first_slot(s), s->slot_class, carved + count);
    return (run){{(freed *)first, count}, (freed *)last};
}

/* Taking the whole list saves walking it. */
static run take_free_slots(slab *s, size_t wanted, size_t most) {
    batch left = EMPTY_BATCH;
    run taken = {{s->first_free, s->free_count}, s->last_free};
    if (s->free_count > most) {
        left = taken.blocks;
        taken.last = batch_split(&left, wanted, &taken.blocks);
    }
    s->first_free = left.first;
    s->free_count = (uint16_t)left.count;
    return taken;
}

static run join_runs(run front, run back) {
    if (front.blocks.count == 0) return back;
    freed_follow(process_key, front.last);
    freed_set(process_key, front.last, back.blocks.first);
    return (run){{front.blocks.first, front.blocks.count + back.blocks.count}, back.last};
}

batch slabs_take(arena *a, size_class k, size_t wanted, size_t most) {
    slab_list *list = &a->slabs[k];
    if (list->requests < REQUESTS_TO_EARN_A_SLAB) {
        list->requests++;
        return EMPTY_BATCH;
    }
    if (!list->open && !create_slab(a, k)) return EMPTY_BATCH;

    run taken = {EMPTY_BATCH, NULL};
    size_t visits = wanted / SLOTS_PER_VISIT + 1;
    for (slab *s; taken.blocks.count < wanted && visits > 0 && (s = list->open); visits--) {
        check_slab(s);
        __builtin_prefetch(s->next, 1);
        if (s == list->kept) list->kept = NULL;
        size_t have = taken.blocks.count;
        taken = join_runs(taken, s->free_count ? take_free_slots(s, wanted - have, most - have)
                                               : carve_slots(s, wanted - have));
        if (!slab_is_open(s)) close_slab(list, s);
    }
    list->slots_out += taken.blocks.count;
    return taken.blocks;
}

void slabs_prefetch(batch b) {
    for (const slab *previous = NULL; b.count > 1 && slab_of(b.first) != previous;) {
        previous = slab_of(batch_pop(&b));
        __builtin_prefetch(previous, 1);
    }
}

void slabs_put_run(arena *a, batch *b) {
    freed *first = b->first, *last, *next = first;
    slab *s = slab_of(first);
    check_slab(s);
    secret key = process_key;
    size_t count = 0;
    do {
        last = next;
        next = freed_follow(key, last);
        count++;
    } while (((uintptr_t)next ^ (uintptr_t)first) < SLAB_SIZE && count < b->count);
    /* A block that was overwritten and then freed again has made the list a loop. */
    if (unlikely(count == b->count && next != LIST_END)) misuse_report(FAULT_DOUBLE_FREE, next);
    *b = (batch){next, b->count - count};

    slab_list *list = &a->slabs[s->slot_class];
    if (!slab_is_open(s)) open_slab(list, s);
    if (s->free_count == 0) s->last_free = last;
    freed_set(key, last, s->first_free);
    s->first_free = first;
    s->free_count += count;
    list->slots_out -= count;

    if (!slab_is_empty(s)) return;

    /* A class's only open slab will be needed again, unless the program is winding down. */
    if (list->open == s && !s->next && !tide_is_out(&a->tide))
        list->kept = s;
    else
        dissolve_slab(a, s);
}

bool slabs_judge_sparse(arena *a, size_class k) {
    slab_list *list = &a->slabs[k];
    size_t size = list->count * SLAB_SIZE, used = list->slots_out * slot_size(k);
    bool was = relaxed_load(&list->is_sparse), is = used < size / 4 && size - used > SPARSE_WASTE;
    if (is != was) relaxed_store(&list->is_sparse, is);
    return is && !was;
}

void slabs_shed(arena *a) {
    for (slab_list *list = a->slabs; list < a->slabs + SMALL_CLASSES; list++) {
        if (list->kept) dissolve_slab(a, list->kept);
        list->kept = NULL;
    }
}
