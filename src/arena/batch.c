#include "arena/batch.h"

const freed end_of_list;

freed *batch_split(batch *from, size_t count, batch *taken) {
    ASSERT(count > 0 && count <= from->count);
    *taken = (batch){from->first, count};
    freed *last;
    do last = batch_pop(from);
    while (--count);
    freed_set(process_key, last, LIST_END);
    return last;
}

const char *batch_verify(batch b) {
    for (; b.count > 0 && b.first != LIST_END; b = (batch){b.first->link, b.count - 1})
        if (!freed_is_marked(process_key, b.first)) return "a block was written after it was freed";
    return b.count == 0 && b.first == LIST_END ? NULL : "a list of freed blocks has a wrong count";
}
