#include "profile/numbering.h"

#include "support/fail.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

typedef struct numbered_key {
    size_t number;
    char key[];
} numbered_key;

static int by_key(const void *first, const void *second) {
    return strcmp(((const numbered_key *)first)->key, ((const numbered_key *)second)->key);
}

size_t number_for(numbering *n, const char *key, bool *is_new) {
    size_t size = strlen(key) + 1;
    numbered_key *entry = malloc(sizeof *entry + size);
    if (!entry) fail("out of memory");
    entry->number = n->count;
    memcpy(entry->key, key, size);
    numbered_key **found = tsearch(entry, &n->tree, by_key);
    if (!found) fail("out of memory");
    size_t number = (*found)->number;
    if (is_new) *is_new = *found == entry;
    if (*found == entry) {
        n->keys = with_room(n->keys, n->count, &n->room, sizeof *n->keys);
        n->keys[n->count++] = entry->key;
    } else {
        free(entry);
    }
    return number;
}

void numbering_free(numbering *n) {
    tdestroy(n->tree, free);
    free(n->keys);
}
