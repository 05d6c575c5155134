/* The target's mappings, as /proc/PID/smaps lists them. A core file has only those of files. */
#pragma once

#include "target/target.h"

typedef struct mapping {
    uintptr_t start, end;
    const char *name;      /* a path, or such as "[stack]", or empty */
    const char *file_name; /* the last part of that */
    bool is_shared_memory;
    size_t resident; /* bytes, if they were asked for; of a file, without its private copies */
} mapping;

/* Free it with mappings_free. */
typedef struct mappings {
    mapping *all;
    size_t count;
    char *text;
} mappings;

typedef enum mappings_detail { NAMES_ONLY, WITH_RESIDENT_BYTES } mappings_detail;

mappings mappings_read(const target *t, mappings_detail detail);
void mappings_free(mappings *m);

/* The first whose file's name matches a shell pattern, or NULL. */
const mapping *mappings_find(const mappings *m, const char *pattern);

INLINE bool mapping_is_file(const mapping *m) {
    return *m->name == '/' && !m->is_shared_memory;
}
