/* Finding Quarry among the target's modules, from what is in its memory alone. */
#include "support/fail.h"
#include "target/target.h"

#include <elf.h>
#include <stdlib.h>
#include <string.h>

enum { SEGMENTS_MAX = 64, NOTES_MAX = 4096 };

/* The program, or one of its shared libraries. */
typedef struct loaded_module {
    uintptr_t base; /* what the loader added to the addresses in the file */
    size_t count;
    Elf64_Phdr segments[SEGMENTS_MAX];
} loaded_module;

typedef void module_visitor(target *t, const loaded_module *m);

/* ---- Modules ---- */

static bool read_module(const target *t, uintptr_t start, loaded_module *m) {
    Elf64_Ehdr header;
    if (!target_read(t, (void *)start, &header, sizeof header) ||
        memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_ident[EI_CLASS] != ELFCLASS64)
        return false;
    m->count = min_size(header.e_phnum, SEGMENTS_MAX);
    if (!target_read(t, (void *)(start + header.e_phoff), m->segments,
                     m->count * sizeof *m->segments))
        return false;
    for (const Elf64_Phdr *s = m->segments; s < m->segments + m->count; s++) {
        m->base = start - (s->p_vaddr - s->p_offset);
        if (s->p_type == PT_LOAD) return true;
    }
    return false;
}

/* A module begins with a private mapping of the start of a file. For such a line of the map, as in
 * "7f00-7f10 r-xp 00000000 08:01 1234 /lib/x.so", returns its address; or else zero. */
static uintptr_t module_start(const char *line) {
    const char *rights = strchr(line, ' ');
    bool begins_file = rights && strlen(rights) > 4 && rights[1] == 'r' &&
                       strncmp(rights + 4, "p 00000000 ", 11) == 0 && strchr(rights, '/');
    return begins_file ? strtoull(line, NULL, 16) : 0;
}

static void visit_modules(target *t, module_visitor *visit) {
    char *map = target_file(t, "maps"), *rest;
    for (char *line = strtok_r(map, "\n", &rest); line; line = strtok_r(NULL, "\n", &rest)) {
        uintptr_t start = module_start(line);
        loaded_module m;
        if (start && read_module(t, start, &m)) visit(t, &m);
    }
    free(map);
}

/* ---- The directory ---- */

/* Returns the address that Quarry's note leads to, or NULL. */
static attach_directory *follow_note(const target *t, uintptr_t address, size_t size) {
    char notes[NOTES_MAX];
    size = min_size(size, sizeof notes);
    if (!target_read(t, (void *)address, notes, size)) return NULL;

    struct {
        Elf64_Nhdr header;
        char owner[8];
    } wanted = {{sizeof DIRECTORY_NOTE_OWNER, sizeof(uintptr_t), 1}, DIRECTORY_NOTE_OWNER};
    const char *note = memmem(notes, size, &wanted, sizeof wanted);
    size_t contents = note ? (size_t)(note - notes) + sizeof wanted : size;
    uintptr_t distance;
    if (contents + sizeof distance > size) return NULL;
    memcpy(&distance, notes + contents, sizeof distance);
    return (attach_directory *)(address + contents + distance);
}

/* A core file has no constants, so there the version has to vouch for them. */
static bool has_our_options(const target *t, const attach_directory *d) {
    if (t->core) return strncmp(d->header.version, QUARRY_VERSION, sizeof d->header.version) == 0;
    for (size_t i = 0; i < OPTION_ROWS; i++) {
        option theirs;
        char key[64];
        size_t size = min_size(strlen(options[i].key) + 1, sizeof key);
        if (!target_read(t, d->options + i, &theirs, sizeof theirs) ||
            !target_read(t, theirs.key, key, size) || memcmp(key, options[i].key, size) != 0)
            return false;
    }
    return true;
}

static bool has_our_layout(const target *t, const attach_directory *d) {
    uint32_t layout[COUNT_OF(directory_layout)];
    return d->header.layout_size == sizeof layout &&
           target_read(t, d->header.layout, layout, sizeof layout) &&
           memcmp(layout, directory_layout, sizeof layout) == 0 && has_our_options(t, d);
}

/* A process may have several copies of Quarry. The one that is its malloc matters most, and then
 * the one that holds the most memory. */
static size_t importance(const target *t, const attach_directory *d) {
    char is_malloc = true; /* a constant, which a core file lacks */
    struct footprint_counts held;
    if (!has_our_layout(t, d) || !target_read(t, d->footprint_counts, &held, sizeof held)) return 0;
    if (!t->core && !target_read(t, d->replaces_malloc, &is_malloc, 1)) return 0;
    size_t bytes = min_size(held.now, SIZE_MAX / 4);
    return 1 + bytes + (is_malloc && bytes ? SIZE_MAX / 2 : 0);
}

static void look_for_directory(target *t, const loaded_module *m) {
    for (const Elf64_Phdr *s = m->segments; s < m->segments + m->count; s++) {
        if (s->p_type != PT_NOTE) continue;
        attach_directory d, *address = follow_note(t, m->base + s->p_vaddr, s->p_memsz);
        if (!address || !target_read(t, address, &d, sizeof d) || d.header.self != address)
            continue;
        if (t->address && importance(t, &d) <= importance(t, &t->directory)) continue;
        t->address = address;
        t->directory = d;
    }
}

/* ---- Release 1.0.0, which has no note ---- */

/* It has over 4 MiB of zeroed tables. That spares most modules a search of their text. */
static bool has_large_tables(const loaded_module *m) {
    for (const Elf64_Phdr *s = m->segments; s < m->segments + m->count; s++)
        if (s->p_type == PT_LOAD && excess(s->p_memsz, s->p_filesz) > 4 * MIB) return true;
    return false;
}

static bool holds_phrase(const target *t, uintptr_t address, size_t size, const char *phrase) {
    char piece[64 * KIB];
    for (size_t at = 0; at < size; at += sizeof piece - strlen(phrase)) {
        size_t length = min_size(size - at, sizeof piece);
        if (!target_read(t, (void *)(address + at), piece, length)) return false;
        if (memmem(piece, length, phrase, strlen(phrase))) return true;
    }
    return false;
}

static void refuse_first_release(target *t, const loaded_module *m) {
    if (!has_large_tables(m)) return;
    for (const Elf64_Phdr *s = m->segments; s < m->segments + m->count; s++)
        if (s->p_type == PT_LOAD && !(s->p_flags & PF_W) &&
            holds_phrase(t, m->base + s->p_vaddr, min_size(s->p_filesz, 1024 * MIB),
                         "Quarry leak report for "))
            fail("process %d is on Quarry 1.0.0, an older layout that cannot be attached to; "
                 "restart it on this release",
                 t->pid);
}

/* ---- The search ---- */

static void make_version_harmless(directory_header *header) {
    char *version = header->version;
    version[sizeof header->version - 1] = '\0';
    version[strspn(version, "0123456789.-+abcdefghijklmnopqrstuvwxyz")] = '\0';
}

static bool is_static(const target *t) {
    char *map = target_file(t, "maps");
    bool has_libraries = strstr(map, ".so");
    free(map);
    return !has_libraries;
}

void target_locate(target *t) {
    visit_modules(t, look_for_directory);
    if (!t->address && !t->core) visit_modules(t, refuse_first_release);
    make_version_harmless(&t->directory.header);
    if (t->address && has_our_layout(t, &t->directory)) return;

    if (target_has_ended(t)) target_lost(t);
    if (!t->address && t->core)
        fail(
            "%s was not on Quarry 1.1.0 or later, or its coredump_filter left out Quarry's records",
            t->label);
    if (!t->address && is_static(t))
        fail("process %d is not on Quarry: it is statically linked, so link it with libquarry.a",
             t->pid);
    if (!t->address)
        fail("process %d is not on Quarry; start it with `quarry run -- PROGRAM`", t->pid);
    const char *version = t->directory.header.version;
    fail("%s is on Quarry %s, with %s layout than this command's; use the `quarry` that "
         "came with its library",
         t->label, version, strverscmp(version, QUARRY_VERSION) > 0 ? "a newer" : "an older");
}
