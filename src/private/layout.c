#include "private/layout.h"

static size_t least_room(size_t alignment) {
    return round_up(REGION_MIN - SEGMENT_OVERHEAD, alignment);
}

/* Where a segment with this room would end. It rises with the room, and faster. */
static uintptr_t segment_end_for(uintptr_t record, size_t room, size_t alignment) {
    uintptr_t record_end = record + private_record_size(room + SEGMENT_OVERHEAD);
    return round_up(record_end + SEGMENT_OVERHEAD, alignment) + room;
}

/* Starts from the room that is left by a record sized for the whole buffer. The true record is
 * smaller by a few buckets at most. */
span layout_segment(span buffer, size_t alignment) {
    uintptr_t record = (uintptr_t)layout_record(buffer.start), end = (uintptr_t)buffer.end;
    size_t size = span_size(buffer);
    size_t room =
        round_down(excess(end + size, segment_end_for(record, size, alignment)), alignment);
    while (segment_end_for(record, room + alignment, alignment) <= end) room += alignment;
    if (room < least_room(alignment)) return EMPTY_SPAN;

    char *segment_end = (char *)segment_end_for(record, room, alignment);
    return (span){segment_end - room - SEGMENT_OVERHEAD, segment_end};
}

size_t layout_buffer_size(size_t room, size_t alignment) {
    return segment_end_for(0, max_size(round_up(room, alignment), least_room(alignment)),
                           alignment);
}
