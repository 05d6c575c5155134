/* How a heap lies in its caller's buffer.
 *
 *     +-----+--------------------------+-----+---------+---------------+-------+- - -+
 *     | pad | record, with enough buckets | pad | segment | room: chunks  | fence |     |
 *     +-----+--------------------------+-----+---------+---------------+-------+- - -+
 *
 * The first pad aligns the record, and the second the first block. `alignment` is the heap's. */
#pragma once

#include "private/private.h"

/* The size of the record of a heap that never has more than `size` bytes. */
INLINE size_t private_record_size(size_t size) {
    return offsetof(private_heap, heap) + heap_record_size(size);
}

INLINE private_heap *layout_record(void *buffer) {
    return (private_heap *)align_up(buffer, _Alignof(private_heap));
}

/* The largest segment that the buffer can hold beside its record, or the empty span. */
span layout_segment(span buffer, size_t alignment);

/* The size of the aligned buffer whose segment has this room, after rounding up. */
size_t layout_buffer_size(size_t room, size_t alignment);
