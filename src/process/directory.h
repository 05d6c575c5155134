/* The directory: how the `quarry` command finds its way about a running process.
 *
 *     program header --> ELF note --> directory --> the variables behind the reports
 *                                     (mailbox)
 *
 * A note is loaded with the program and survives `strip`, so no symbol or file is needed. The
 * command is compiled from the same headers as the library, and reads nothing unless both have the
 * same layout. docs/design.md has the rest. */
#pragma once

#include "arena/arenas.h"
#include "arena/slab.h"
#include "guard/guard.h"
#include "map/direct.h"
#include "private/private.h"
#include "process/mailbox.h"
#include "sampling/labels.h"
#include "sampling/samples.h"
#include "settings/options.h"
#include "tcache/registry.h"

/* The note has this owner, and holds the distance from its contents to the directory. */
#define DIRECTORY_NOTE_OWNER "Quarry"

/* The variables that the command copies whole. */
#define EACH_LISTED_VARIABLE(X) \
    X(settings)                 \
    X(options_host)             \
    X(file_patterns)            \
    X(os_stripes)               \
    X(slab_layouts)             \
    X(footprint_counts)         \
    X(direct_counts)            \
    X(guard_counts)             \
    X(arena_count)              \
    X(arenas)                   \
    X(owned_caches)             \
    X(vacant_caches)            \
    X(label_store)              \
    X(sample_store)

/* The first members stay as they are in every release, so that a mismatch can be explained. */
typedef struct directory_header {
    const struct attach_directory
        *self; /* tells a loaded library from a file that is merely mapped */
    char version[16];
    const uint32_t *layout;
    size_t layout_size;
} directory_header;

#define LISTED_ADDRESS(name) const void *name;
typedef struct attach_directory {
    directory_header header;
    const bool *replaces_malloc;
    const option *options; /* the command compares their keys with its own */
    pathname *file_for_request;
    const struct map_chains *map_chains;
    EACH_LISTED_VARIABLE(LISTED_ADDRESS)
    mailbox mailbox;
} attach_directory;

INTERNAL attach_directory process_directory;

/* Where everything is that the command reads. A change to a structure changes this by itself. Raise
 * the first number only if a field keeps its place and gets another meaning.
 *
 * It is not const, since a core file leaves constants out. */
#define LISTED_SIZE(name) sizeof(name),
/* clang-format off */
__attribute__((unused)) static uint32_t directory_layout[] = {
    1,
    EACH_LISTED_VARIABLE(LISTED_SIZE)
    sizeof(attach_directory), sizeof(option), OPTION_ROWS, OS_CALL_KINDS, SETTING_PROFILE_MEAN,

    sizeof(arena), offsetof(arena, threads), offsetof(arena, lock), offsetof(arena, overhead),
    offsetof(arena, free_slot_bytes), offsetof(arena, depot.bytes), offsetof(arena, heap.size),
    offsetof(arena, heap.used), offsetof(arena, heap.clean), offsetof(arena, slabs[1].count),
    offsetof(arena, slabs[1].slots_out), offsetof(arena, slabs[1].loose_out), CLASS_COUNT, sizeof(lock),

    sizeof(cache) - sizeof(liveness), /* which is of another size in each C library */
    offsetof(cache, tops), offsetof(cache, bases), offsetof(cache, taken), offsetof(cache, lock),
    offsetof(cache, next), offsetof(cache, previous), offsetof(cache, active_at),

    sizeof(map_chains), offsetof(struct map_chains, first), sizeof(map_leaf),
    offsetof(map_leaf, mappings), offsetof(map_leaf, id), offsetof(map_leaf, next),
    offsetof(map_leaf, loose), offsetof(map_leaf, granules), offsetof(arena, heap.key),
    offsetof(arena, heap.segments), offsetof(private_heap, heap.segments), SEGMENT_HEADER,
    TAG_CHECK_SHIFT, offsetof(hole, clean), offsetof(slab, free_count), offsetof(slab, prepared),
    offsetof(slab, free), offsetof(private_heap, name),

    sizeof(block_sample), offsetof(block_sample, size), offsetof(block_sample, site),
    offsetof(block_sample, row), offsetof(block_sample, serial), offsetof(site, depth),
    offsetof(site, frames), STACK_DEPTH_MAX,

    sizeof(label_total), offsetof(label_total, hash), offsetof(label_total, bytes), LABELS_MAX,
    offsetof(profile_row, label_length), offsetof(profile_row, label),
};
/* clang-format on */
