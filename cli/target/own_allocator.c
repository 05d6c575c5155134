#include "target/own_allocator.h"

#include "base/base.h"

#include <elf.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct built_in {
    const char *words;
    const char *symbols[3];
} built_in;

/* A program calls these by name, so they need not be its malloc. */
static const built_in built_ins[] = {
    {"a built-in jemalloc", {"je_mallocx", "_rjem_mallocx", "mallocx"}},
    {"a built-in tcmalloc", {"tc_malloc", "TCMallocInternalMalloc"}},
    {"a built-in mimalloc", {"mi_malloc", "mi_malloc_aligned"}},
};

typedef struct evidence {
    bool has_quarry, exports_malloc, is_stripped;
    span constants;
    const built_in *built_in;
} evidence;

/* ---- Sections ---- */

/* Empty unless all of it is in the file. */
static span contents_of(span file, Elf64_Shdr s) {
    bool is_there = s.sh_type != SHT_NOBITS && s.sh_offset <= span_size(file) &&
                    s.sh_size <= span_size(file) - s.sh_offset;
    return is_there ? span_of(file.start + s.sh_offset, s.sh_size) : EMPTY_SPAN;
}

/* Zeros if there is no such section. */
static Elf64_Shdr section_at(span file, const Elf64_Ehdr *header, size_t index) {
    Elf64_Shdr s = {0},
               table = {.sh_offset = header->e_shoff, .sh_size = header->e_shnum * sizeof s};
    span all = contents_of(file, table);
    if (all.start && index < header->e_shnum) memcpy(&s, all.start + index * sizeof s, sizeof s);
    return s;
}

static const char *string_at(span strings, size_t offset) {
    return offset < span_size(strings) && !strings.end[-1] ? strings.start + offset : "";
}

/* ---- What they show ---- */

static const built_in *built_in_with(const char *symbol) {
    for (const built_in *b = built_ins; b < built_ins + COUNT_OF(built_ins); b++)
        for (size_t i = 0; i < COUNT_OF(b->symbols) && b->symbols[i]; i++)
            if (strcmp(symbol, b->symbols[i]) == 0) return b;
    return NULL;
}

static void examine_symbols(evidence *e, span symbols, span names, bool are_exported) {
    Elf64_Sym s;
    for (size_t at = 0; at + sizeof s <= span_size(symbols); at += sizeof s) {
        memcpy(&s, symbols.start + at, sizeof s);
        if (s.st_shndx == SHN_UNDEF || ELF64_ST_TYPE(s.st_info) == STT_OBJECT) continue;
        const char *name = string_at(names, s.st_name);
        e->exports_malloc |= are_exported && strcmp(name, "malloc") == 0;
        if (!e->built_in && strstr(name, "alloc")) e->built_in = built_in_with(name);
    }
}

/* A stripped program still has jemalloc's messages. The first character is compared apart, or this
 * program would have the phrase too. */
static bool has_messages_of_jemalloc(span constants) {
    static const char rest[] = "jemalloc>: Error in ";
    if (!constants.start) return false;
    const char *found = memmem(constants.start, span_size(constants), rest, sizeof rest - 1);
    return found && found > constants.start && found[-1] == '<';
}

static evidence examine(span file) {
    evidence e = {.is_stripped = true};
    Elf64_Ehdr header;
    memcpy(&header, file.start, sizeof header);
    if (memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 || header.e_ident[EI_CLASS] != ELFCLASS64)
        return e;
    span section_names = contents_of(file, section_at(file, &header, header.e_shstrndx));
    for (size_t i = 0; i < header.e_shnum; i++) {
        Elf64_Shdr s = section_at(file, &header, i);
        const char *name = string_at(section_names, s.sh_name);
        span contents = contents_of(file, s);
        e.has_quarry |= strcmp(name, ".note.quarry") == 0;
        e.is_stripped &= s.sh_type != SHT_SYMTAB;
        if (strcmp(name, ".rodata") == 0) e.constants = contents;
        if (s.sh_type == SHT_DYNSYM || s.sh_type == SHT_SYMTAB)
            examine_symbols(&e, contents, contents_of(file, section_at(file, &header, s.sh_link)),
                            s.sh_type == SHT_DYNSYM);
    }
    return e;
}

/* Opening a device could have effects. */
static span map_file(const char *name) {
    struct stat status;
    if (stat(name, &status) != 0 || !S_ISREG(status.st_mode)) return EMPTY_SPAN;
    int fd = open(name, O_RDONLY | O_NONBLOCK | O_NOCTTY);
    if (fd < 0) return EMPTY_SPAN;
    size_t size = fstat(fd, &status) == 0 ? (size_t)status.st_size : 0;
    void *start =
        size >= sizeof(Elf64_Ehdr) ? mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0) : MAP_FAILED;
    close(fd);
    return start == MAP_FAILED ? EMPTY_SPAN : span_of(start, size);
}

const char *own_allocator_in(const char *program) {
    span file = map_file(program);
    if (!file.start) return NULL;
    evidence e = examine(file);
    if (!e.built_in && e.is_stripped && has_messages_of_jemalloc(e.constants))
        e.built_in = built_in_with("mallocx");
    munmap(file.start, span_size(file));
    if (e.has_quarry) return NULL;
    if (e.built_in) return e.built_in->words;
    return e.exports_malloc ? "a malloc of its own" : NULL;
}
