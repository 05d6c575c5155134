/* Any file may be given, so nothing in it is trusted: every read is bounded, and may fail. */
#include "launch/libraries.h"
#include "support/fail.h"

#include <elf.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    ENTRIES_MAX = 4096,         /* far more than any linker writes */
    STRING_MAX = 16 * PATH_MAX, /* a search path may list many folders */
};

typedef struct elf_file {
    int fd;
    Elf64_Ehdr header;
} elf_file;

static bool read_at(const elf_file *f, uint64_t offset, void *buffer, size_t size) {
    return pread(f->fd, buffer, size, (off_t)offset) == (ssize_t)size;
}

static bool read_segment(const elf_file *f, size_t index, Elf64_Phdr *segment) {
    return index < f->header.e_phnum &&
           read_at(f, f->header.e_phoff + index * sizeof *segment, segment, sizeof *segment);
}

/* Returns zero if the address is not loaded from the file. */
static uint64_t offset_of_address(const elf_file *f, uint64_t address) {
    Elf64_Phdr s;
    for (size_t i = 0; read_segment(f, i, &s); i++)
        if (s.p_type == PT_LOAD && address - s.p_vaddr < s.p_filesz)
            return s.p_offset + (address - s.p_vaddr);
    return 0;
}

/* Returns how many there are. */
static size_t read_entries(const elf_file *f, Elf64_Dyn entries[ENTRIES_MAX]) {
    Elf64_Phdr s;
    for (size_t i = 0; read_segment(f, i, &s); i++) {
        if (s.p_type != PT_DYNAMIC) continue;
        size_t most = min_size(s.p_filesz / sizeof *entries, ENTRIES_MAX), count = 0;
        if (!read_at(f, s.p_offset, entries, most * sizeof *entries)) return 0;
        while (count < most && entries[count].d_tag != DT_NULL) count++;
        return count;
    }
    return 0;
}

/* Replaces `*list` with itself, the string at this offset and `ending`. */
static void append_string(char **list, const elf_file *f, uint64_t offset, size_t most,
                          const char *ending) {
    char string[STRING_MAX];
    ssize_t length = pread(f->fd, string, most, (off_t)offset);
    if (length <= 0 || !memchr(string, '\0', (size_t)length)) return;
    char *longer = string_from("%s%s%s", *list ? *list : "", string, ending);
    free(*list);
    *list = longer;
}

static void read_strings(const elf_file *f, dynamic_section *section) {
    Elf64_Dyn entries[ENTRIES_MAX];
    size_t count = read_entries(f, entries);
    uint64_t table = 0;
    for (size_t i = 0; i < count && !table; i++)
        if (entries[i].d_tag == DT_STRTAB) table = offset_of_address(f, entries[i].d_un.d_ptr);

    for (const Elf64_Dyn *e = entries; table && e < entries + count; e++) {
        uint64_t offset = table + e->d_un.d_val;
        if (e->d_tag == DT_NEEDED) append_string(&section->needed, f, offset, PATH_MAX, ":");
        if (e->d_tag == DT_RPATH && !section->rpath)
            append_string(&section->rpath, f, offset, STRING_MAX, "");
        if (e->d_tag == DT_RUNPATH && !section->runpath)
            append_string(&section->runpath, f, offset, STRING_MAX, "");
    }
}

bool dynamic_section_read(const char *file, dynamic_section *section) {
    elf_file f = {.fd = open(file, O_RDONLY | O_NONBLOCK | O_NOCTTY)};
    if (f.fd < 0) return false;
    bool is_elf = read_at(&f, 0, &f.header, sizeof f.header) &&
                  memcmp(f.header.e_ident, ELFMAG, SELFMAG) == 0 &&
                  f.header.e_ident[EI_CLASS] == ELFCLASS64;
    if (is_elf) {
        *section = (dynamic_section){.machine = f.header.e_machine};
        read_strings(&f, section);
    }
    close(f.fd);
    return is_elf;
}

void dynamic_section_free(dynamic_section *section) {
    free(section->needed);
    free(section->rpath);
    free(section->runpath);
}
