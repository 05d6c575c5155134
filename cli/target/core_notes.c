/* What a core file's notes say of its process: the name, the size of a page, the mapped files. */
#include "os/memory.h"
#include "support/fail.h"
#include "target/core.h"

#include <elf.h>
#include <stdio.h>
#include <string.h>
#include <sys/procfs.h>

/* The arguments are joined by spaces, and cut short. */
static void read_process_note(core *c, const char *note, size_t size) {
    struct elf_prpsinfo info;
    if (size < sizeof info) return;
    memcpy(&info, note, sizeof info);
    c->pid = info.pr_pid;
    char *first = info.pr_psargs;
    first[sizeof info.pr_psargs - 1] = '\0';
    bool is_whole = strcspn(first, " ") < sizeof info.pr_psargs - 1;
    first[strcspn(first, " ")] = '\0';
    const char *slash = strrchr(first, '/');
    if (is_whole && *first)
        snprintf(c->program, sizeof c->program, "%s", slash ? slash + 1 : first);
    else
        snprintf(c->program, sizeof c->program, "%.*s", (int)sizeof info.pr_fname, info.pr_fname);
}

static void read_auxiliary_note(core *c, const char *note, size_t size) {
    Elf64_auxv_t entry;
    for (size_t at = 0; at + sizeof entry <= size; at += sizeof entry) {
        memcpy(&entry, note + at, sizeof entry);
        size_t value = entry.a_un.a_val;
        if (entry.a_type == AT_ENTRY) c->entry_point = value;
        if (entry.a_type == AT_PAGESZ && is_power_of_two(value) && value >= SMALLEST_PAGE &&
            value <= LARGEST_PAGE)
            c->page_size = value;
    }
}

typedef struct mapped_file {
    size_t start, end, offset;
} mapped_file;

/* gcore has no segment for what it leaves out, which is mostly code. */
static void print_mapping(FILE *maps, const core *c, mapped_file m, const char *name) {
    const core_segment *s = core_segment_below(c, m.start);
    unsigned rights = s && s->start == m.start ? s->rights : PF_R | PF_X;
    fprintf(maps, "%08zx-%08zx %c%c%cp %08zx 00:00 1 ", m.start, m.end, rights & PF_R ? 'r' : '-',
            rights & PF_W ? 'w' : '-', rights & PF_X ? 'x' : '-', m.offset);
    for (; *name; name++) fputc(*name == '\n' ? '?' : *name, maps);
    fputc('\n', maps);
}

/* The note has a count, the unit of its offsets, so many mappings, and then their names. Any
 * that overlaps an earlier one is left out. */
static void read_files_note(core *c, const char *note, size_t size) {
    struct {
        size_t count, unit;
    } head;
    if (c->maps || size < sizeof head) return;
    memcpy(&head, note, sizeof head);
    if (head.count > (size - sizeof head) / sizeof(mapped_file)) return;

    size_t length;
    FILE *maps = open_memstream(&c->maps, &length);
    if (!maps) fail("out of memory");
    const char *name = note + sizeof head + head.count * sizeof(mapped_file), *end = note + size;
    for (size_t i = 0, reached = 0; i < head.count && memchr(name, '\0', (size_t)(end - name));
         i++) {
        mapped_file m;
        memcpy(&m, note + sizeof head + i * sizeof m, sizeof m);
        m.offset *= head.unit;
        if (m.start >= reached && m.start < m.end) print_mapping(maps, c, m, name);
        reached = max_size(reached, m.end);
        name += strlen(name) + 1;
    }
    fclose(maps);
}

void core_read_notes(core *c, const char *notes, size_t size) {
    Elf64_Nhdr h;
    for (size_t at = 0; at + sizeof h <= size;) {
        memcpy(&h, notes + at, sizeof h);
        size_t owner = at + sizeof h, contents = owner + round_up(h.n_namesz, 4);
        if (contents + h.n_descsz > size) return;
        at = contents + round_up(h.n_descsz, 4);
        if (h.n_namesz != sizeof "CORE" || memcmp(notes + owner, "CORE", h.n_namesz) != 0) continue;
        if (h.n_type == NT_PRPSINFO) read_process_note(c, notes + contents, h.n_descsz);
        if (h.n_type == NT_AUXV) read_auxiliary_note(c, notes + contents, h.n_descsz);
        if (h.n_type == NT_FILE) read_files_note(c, notes + contents, h.n_descsz);
    }
}
