#include "target/core.h"

#include "os/memory.h"
#include "support/fail.h"
#include "text/format.h"

#include <elf.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define NOTES_MAX (256 * MIB) /* the registers of some 20,000 threads */
#define SEGMENTS_MAX (4 * MIB)

#if defined(__aarch64__)
#define OWN_MACHINE EM_AARCH64
#else
#define OWN_MACHINE EM_X86_64
#endif

/* ---- Reading ---- */

static bool read_at(const core *c, size_t offset, void *copy, size_t size) {
    return pread(c->fd, copy, size, (off_t)offset) == (ssize_t)size;
}

const core_segment *core_segment_below(const core *c, uintptr_t address) {
    size_t low = 0, high = c->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (c->segments[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low ? &c->segments[low - 1] : NULL;
}

size_t core_extent(const core *c, uintptr_t address, size_t size) {
    size_t found = 0;
    for (size_t more = 1; more && found < size; found += more) {
        const core_segment *s = core_segment_below(c, address + found);
        more = s ? min_size(excess(s->size, address + found - s->start), size - found) : 0;
    }
    return found;
}

bool core_read(const core *c, uintptr_t address, void *copy, size_t size) {
    for (size_t done = 0, more; done < size; done += more) {
        const core_segment *s = core_segment_below(c, address + done);
        size_t into = s ? address + done - s->start : 0;
        more = s ? min_size(excess(s->size, into), size - done) : 0;
        if (!more || !read_at(c, s->offset + into, (char *)copy + done, more)) return false;
    }
    return true;
}

/* ---- Which pages were touched ---- */

static bool is_all_zeros(const core *c, uintptr_t page) {
    static const char zeros[SMALLEST_PAGE];
    char piece[sizeof zeros];
    for (size_t at = 0; at < c->page_size; at += sizeof piece)
        if (core_read(c, page + at, piece, sizeof piece) && memcmp(piece, zeros, sizeof piece) != 0)
            return false;
    return true;
}

static size_t hole_length(const core *c, size_t offset) {
    off_t data = c->has_holes ? lseek(c->fd, (off_t)offset, SEEK_DATA) : (off_t)offset;
    return data >= 0 ? (size_t)data - offset : errno == ENXIO ? c->file_size - offset : 0;
}

/* gcore does not align pages in the file, so its holes say nothing of the pages beside them. */
size_t core_untouched_from(const core *c, uintptr_t page) {
    const core_segment *s = core_segment_below(c, page);
    if (!s || page - s->start >= s->size) return c->page_size;
    size_t into = page - s->start, offset = s->offset + into;
    size_t hole = round_down(min_size(hole_length(c, offset), s->size - into), c->page_size);
    if (hole || (c->has_holes && offset % c->page_size == 0)) return hole;
    return is_all_zeros(c, page) ? c->page_size : 0;
}

size_t core_touched_bytes(const core *c, uintptr_t start, uintptr_t end) {
    const core_segment *first = core_segment_below(c, start), *last = c->segments + c->count;
    size_t bytes = 0;
    for (const core_segment *s = first ? first : c->segments; s < last && s->start < end; s++) {
        size_t size = min_size(s->size, end - s->start);
        for (size_t at = excess(start, s->start), skip; at < size; at += skip) {
            skip = core_untouched_from(c, s->start + at);
            if (!skip) bytes += skip = c->page_size;
        }
    }
    return bytes;
}

/* ---- Opening ---- */

static void require_bytes(const core *c, size_t offset, size_t size) {
    if (size > SIZE_MAX - offset) fail("%s is damaged: a part of it has no end", c->name);
    if (offset + size > c->file_size)
        fail("%s is truncated: it has %s, and needs at least %s; check `ulimit -c` and the room "
             "on the disk",
             c->name, readable_size(c->file_size).string, readable_size(offset + size).string);
}

static bool is_compressed(const void *start) {
    static const char *const magics[] = {"\x28\xb5\x2f\xfd", "\x04\x22\x4d\x18", "\xfd\x37zX",
                                         "\x1f\x8b"}; /* zstd, lz4, xz, gzip */
    for (size_t i = 0; i < COUNT_OF(magics); i++)
        if (memcmp(start, magics[i], strlen(magics[i])) == 0) return true;
    return false;
}

static Elf64_Ehdr read_header(const core *c) {
    Elf64_Ehdr h = {0};
    bool is_read = read_at(c, 0, &h, min_size(sizeof h, c->file_size));
    if (c->file_size == 0) fail("%s is empty, and not a core file", c->name);
    if (is_compressed(&h))
        fail("%s is compressed; unpack it first, as `coredumpctl dump` does", c->name);
    if (!is_read || memcmp(h.e_ident, ELFMAG, SELFMAG) != 0) fail("%s is not a core file", c->name);
    require_bytes(c, 0, sizeof h);
    if (h.e_ident[EI_CLASS] != ELFCLASS64 || h.e_machine != OWN_MACHINE)
        fail("%s is from another kind of machine; read it on one of that kind", c->name);
    if (h.e_type != ET_CORE) fail("%s is not a core file, but a program or a library", c->name);
    if (h.e_phentsize != sizeof(Elf64_Phdr)) fail("%s is damaged: its header is wrong", c->name);
    return h;
}

/* A count that does not fit the header is in the first section. */
static size_t count_segments(const core *c, const Elf64_Ehdr *h) {
    Elf64_Shdr first;
    if (h->e_phnum != PN_XNUM) return h->e_phnum;
    require_bytes(c, h->e_shoff, sizeof first);
    if (!read_at(c, h->e_shoff, &first, sizeof first) || first.sh_info > SEGMENTS_MAX)
        fail("%s is damaged: it has too many segments", c->name);
    return first.sh_info;
}

static int by_address(const void *first, const void *second) {
    const core_segment *a = first, *b = second;
    return (a->start > b->start) - (a->start < b->start);
}

static void check_segments(core *c) {
    if (c->count == 0) fail("%s is damaged: it has no memory in it", c->name);
    qsort(c->segments, c->count, sizeof *c->segments, by_address);
    size_t bytes = 0;
    uintptr_t end = 0;
    for (const core_segment *s = c->segments; s < c->segments + c->count; s++) {
        bytes += s->size;
        if (s->start < end || s->size > UINTPTR_MAX - s->start || bytes > c->file_size)
            fail("%s is damaged: its segments overlap", c->name);
        end = s->start + s->size;
    }
}

/* Returns the header of the notes. */
static Elf64_Phdr read_segments(core *c, const Elf64_Ehdr *h) {
    size_t count = count_segments(c, h), room = 0, end = 0;
    require_bytes(c, h->e_phoff, count * sizeof(Elf64_Phdr));
    Elf64_Phdr notes = {0}, p;
    for (size_t i = 0; i < count; i++) {
        if (!read_at(c, h->e_phoff + i * sizeof p, &p, sizeof p)) fail("cannot read %s", c->name);
        if (p.p_type != PT_NOTE && p.p_type != PT_LOAD) continue;
        if (p.p_filesz > SIZE_MAX - p.p_offset) require_bytes(c, p.p_offset, p.p_filesz);
        if (p.p_filesz) end = max_size(end, p.p_offset + p.p_filesz);
        if (p.p_type == PT_NOTE && !notes.p_filesz) notes = p;
        if (p.p_type == PT_NOTE) continue;
        c->segments = with_room(c->segments, c->count, &room, sizeof *c->segments);
        c->segments[c->count++] = (core_segment){p.p_vaddr, p.p_filesz, p.p_offset, p.p_flags};
    }
    require_bytes(c, 0, end);
    check_segments(c);
    return notes;
}

void core_open(core *c, const char *name) {
    struct stat status;
    c->name = name;
    c->fd = open(name, O_RDONLY | O_NONBLOCK | O_NOCTTY); /* a pipe must not hold this up */
    if (c->fd < 0 && errno == ENOENT) fail("\"%s\" is not a process id or a core file", name);
    if (c->fd < 0 || fstat(c->fd, &status) != 0) fail("cannot read %s: %s", name, strerror(errno));
    if (!S_ISREG(status.st_mode)) fail("%s is not a core file, nor any regular file", name);
    c->file_size = (size_t)status.st_size;
    off_t first_hole = lseek(c->fd, 0, SEEK_HOLE);
    c->has_holes = first_hole >= 0 && first_hole < status.st_size;
    c->page_size = SMALLEST_PAGE;

    Elf64_Ehdr header = read_header(c);
    Elf64_Phdr notes = read_segments(c, &header);
    size_t size = min_size(notes.p_filesz, NOTES_MAX);
    char *copy = malloc(size + 1);
    if (copy && read_at(c, notes.p_offset, copy, size)) core_read_notes(c, copy, size);
    free(copy);
    if (!c->maps) fail("%s is damaged: it has no list of the files that were mapped", name);
}

void core_close(core *c) {
    if (c->fd >= 0) close(c->fd);
    free(c->segments);
    free(c->maps);
}
