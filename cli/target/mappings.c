#include "target/mappings.h"

#include "support/fail.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

enum { FIELDS_BEFORE_NAME = 5 };

static bool starts_with(const char *string, const char *start) {
    return strncmp(string, start, strlen(start)) == 0;
}

static bool names_shared_memory(const char *name) {
    static const char *const starts[] = {"/dev/zero", "/dev/shm/", "/SYSV",
                                         "/memfd:", "[anon_shmem"};
    for (size_t i = 0; i < COUNT_OF(starts); i++)
        if (starts_with(name, starts[i])) return true;
    return false;
}

/* Such as "7f00-7f10 r-xp 00000000 08:01 1234   /lib/x.so". */
static bool parse_mapping(const char *line, mapping *m) {
    char *rest;
    *m = (mapping){.start = strtoull(line, &rest, 16), .name = line};
    if (*rest != '-') return false;
    m->end = strtoull(rest + 1, NULL, 16);
    for (size_t i = 0; i < FIELDS_BEFORE_NAME; i++) {
        m->name += strcspn(m->name, " ");
        m->name += strspn(m->name, " ");
    }
    const char *slash = strrchr(m->name, '/');
    m->file_name = slash ? slash + 1 : m->name;
    m->is_shared_memory = names_shared_memory(m->name);
    return true;
}

static void parse_figure(const char *line, mapping *m) {
    size_t bytes = strtoull(line + strcspn(line, " "), NULL, 10) * KIB;
    if (starts_with(line, "Rss:")) m->resident = bytes;
    if (starts_with(line, "Anonymous:") && *m->name == '/')
        m->resident = excess(m->resident, bytes);
}

mappings mappings_read(const target *t, mappings_detail detail) {
    bool wants_bytes = detail == WITH_RESIDENT_BYTES;
    mappings list = {.text = target_file(t, wants_bytes && !t->core ? "smaps" : "maps")};
    size_t room = 0;
    char *rest;
    for (char *line = strtok_r(list.text, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        mapping m;
        if (!parse_mapping(line, &m)) {
            if (list.count) parse_figure(line, &list.all[list.count - 1]);
            continue;
        }
        if (wants_bytes && t->core) m.resident = core_touched_bytes(t->core, m.start, m.end);
        list.all = with_room(list.all, list.count, &room, sizeof m);
        list.all[list.count++] = m;
    }
    return list;
}

void mappings_free(mappings *m) {
    free(m->all);
    free(m->text);
}

const mapping *mappings_find(const mappings *m, const char *pattern) {
    for (size_t i = 0; i < m->count; i++)
        if (fnmatch(pattern, m->all[i].file_name, 0) == 0) return &m->all[i];
    return NULL;
}
