#include "request/block.h"

#include "arena/blocks.h"
#include "arena/slab.h"
#include "map/direct.h"
#include "map/loose.h"
#include "tcache/registry.h"

/* `free` is about to write to the block anyway. Other calls must not fault on a guard page. */
static bool seems_freed(const void *block, size_class k, fault if_freed) {
    if (if_freed == FAULT_DOUBLE_FREE || class_size(k) < os_page_size ||
        !is_aligned(block, os_page_size))
        return mark_is_set(block);
    return os_compare_word(block, (uint32_t)process_key) == WORD_IS_EQUAL;
}

/* Where that cannot be found out just now, the program goes on. */
static COLD bool is_really_freed(const void *block, size_class k) {
    if (!lock_enter(&registry_lock)) return false;
    bool is_freed = registry_holds(k, block) || arena_has_block(block, k);
    lock_release(&registry_lock);
    return is_freed;
}

/* No used chunk starts here. The bytes only choose between two messages. */
static COLD _Noreturn void report_stray(const void *block, fault if_freed) {
    const chunk *c = chunk_of(block);
    tag t = chunk_tag(c);
    bool was_freed = mark_is_set(block) || freed_is_sealed(process_key, block) ||
                     (tag_is_valid(process_key, c, t) && !(t & TAG_USED));
    misuse_report(was_freed ? if_freed : FAULT_STRAY_POINTER, block);
}

_Static_assert((KIND_RECORD & KIND_SLAB) && !(KIND_SAMPLED & KIND_SLAB),
               "one bit says not a block");

static block_info find_chunk(const void *block, unsigned arena_number, fault if_freed) {
    const chunk *c = chunk_of(block);
    if (!is_aligned(block, BLOCK_ALIGNMENT) ||
        (is_aligned(block, GRANULE) && page_map_owner(c).arena_number != arena_number))
        misuse_report(FAULT_STRAY_POINTER, block);
    tag t = chunk_tag(c);
    if (!tag_is_valid(process_key, c, t) || (t & (TAG_USED | KIND_SLAB)) != TAG_USED)
        report_stray(block, if_freed);
    return (block_info){tag_size(t) - TAG_SIZE, NO_CLASS, IN_CHUNK};
}

block_info block_find(const void *block, fault if_freed) {
    size_class k;
    if (map_find_cacheable(block, &k)) {
        if (unlikely(seems_freed(block, k, if_freed)) && is_really_freed(block, k))
            misuse_report(if_freed, block);
        return (block_info){class_size(k), k, class_has_slabs(k) ? IN_SLOT : IN_CHUNK};
    }

    page_owner owner = page_map_owner(block);
    if (owner.slab_class) /* the map has every slot that is in use */
        misuse_report(slab_has_slot_at(block, owner.slab_class) ? if_freed : FAULT_STRAY_POINTER,
                      block);
    if (owner.arena_number) return find_chunk(block, owner.arena_number, if_freed);

    size_t size = direct_size(block);
    if (!size) misuse_report(direct_was_freed(block) ? if_freed : FAULT_FOREIGN_POINTER, block);
    return (block_info){size, NO_CLASS, IN_MAPPING};
}
