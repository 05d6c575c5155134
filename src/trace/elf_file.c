#include "trace/elf_file.h"

#include <elf.h>
#include <string.h>

static const void *file_part(span file, size_t offset, size_t size) {
    return offset <= span_size(file) && size <= span_size(file) - offset ? file.start + offset
                                                                         : NULL;
}

static const Elf64_Ehdr *elf_header(span file) {
    const Elf64_Ehdr *header = file_part(file, 0, sizeof *header);
    return header && memcmp(header->e_ident, ELFMAG, SELFMAG) == 0 ? header : NULL;
}

/* ---- Segments ---- */

/* NULL past the last. */
static const Elf64_Phdr *elf_segment(span file, size_t index) {
    const Elf64_Ehdr *header = elf_header(file);
    if (!header || index >= header->e_phnum) return NULL;
    return file_part(file, header->e_phoff + index * sizeof(Elf64_Phdr), sizeof(Elf64_Phdr));
}

uintptr_t elf_address_of_code(span file, size_t offset) {
    const Elf64_Phdr *p;
    for (size_t i = 0; (p = elf_segment(file, i)); i++)
        if (p->p_type == PT_LOAD && p->p_flags & PF_X && offset - p->p_offset < p->p_filesz)
            return p->p_vaddr + (offset - p->p_offset);
    return 0;
}

static void spell_build_id(build_id *id, const unsigned char *bytes, size_t count) {
    for (size_t i = 0; 2 * count < sizeof id->string && i < 2 * count; i++)
        id->string[i] = "0123456789abcdef"[i % 2 ? bytes[i / 2] % 16 : bytes[i / 2] / 16];
}

static void search_notes(span file, const Elf64_Phdr *notes, build_id *id) {
    size_t alignment = notes->p_align == 8 ? 8 : 4;
    for (size_t at = notes->p_offset; at - notes->p_offset < notes->p_filesz;) {
        const Elf64_Nhdr *note = file_part(file, at, sizeof *note);
        if (!note) return;
        size_t contents = at + round_up(sizeof *note + note->n_namesz, alignment);
        const unsigned char *bytes = file_part(file, contents, note->n_descsz);
        if (bytes && note->n_type == NT_GNU_BUILD_ID && note->n_namesz == sizeof "GNU" &&
            memcmp(note + 1, "GNU", sizeof "GNU") == 0)
            spell_build_id(id, bytes, note->n_descsz);
        at = contents + round_up(note->n_descsz, alignment);
    }
}

build_id elf_build_id(span file) {
    build_id id = {""};
    const Elf64_Phdr *p;
    for (size_t i = 0; !*id.string && (p = elf_segment(file, i)); i++)
        if (p->p_type == PT_NOTE) search_notes(file, p, &id);
    return id;
}

/* ---- Symbols ---- */

static const char *search_symbols(span file, const Elf64_Shdr *table, const Elf64_Shdr *strings,
                                  uintptr_t address) {
    const Elf64_Sym *symbols = file_part(file, table->sh_offset, table->sh_size);
    const char *names = file_part(file, strings->sh_offset, strings->sh_size);
    if (!symbols || !names || strings->sh_size == 0 || names[strings->sh_size - 1]) return NULL;
    for (const Elf64_Sym *s = symbols; s < symbols + table->sh_size / sizeof *s; s++)
        if (ELF64_ST_TYPE(s->st_info) == STT_FUNC && address - s->st_value < s->st_size &&
            s->st_name < strings->sh_size)
            return names + s->st_name;
    return NULL;
}

const char *elf_function_at(span file, uintptr_t address) {
    const Elf64_Ehdr *header = elf_header(file);
    if (!header) return NULL;
    size_t count = header->e_shnum;
    const Elf64_Shdr *sections = file_part(file, header->e_shoff, count * sizeof *sections);
    const char *name = NULL;
    for (size_t i = 0; sections && i < count && !name; i++) {
        const Elf64_Shdr *s = &sections[i];
        if ((s->sh_type == SHT_SYMTAB || s->sh_type == SHT_DYNSYM) && s->sh_link < count)
            name = search_symbols(file, s, &sections[s->sh_link], address);
    }
    return name;
}
