/* The witness: a library that `quarry compare` preloads into every run, the C library's too. As
 * each program starts, it notes which file the dynamic linker has bound malloc to. It replaces no
 * function, allocates nothing, and does nothing later. */
#include "compare/witness/testimony.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifndef __GLIBC__
extern Elf64_Dyn _DYNAMIC[]; /* the linker defines it */
#endif

/* Never called. It gives this library one slot for malloc, which is filled like the program's own.
 * Neither &malloc nor dlsym would do: they may give a stub in a program that is not PIE. */
__attribute__((visibility("default"))) void *quarry_witness_allocate(size_t size) {
    return malloc(size);
}

typedef struct module {
    uintptr_t address; /* that is looked for */
    const char *name;  /* empty for the program */
    uintptr_t base;
    size_t passed;
} module;

static int note_if_it_holds(struct dl_phdr_info *info, size_t size, void *wanted) {
    (void)size;
    module *m = wanted;
    for (const Elf64_Phdr *p = info->dlpi_phdr; p < info->dlpi_phdr + info->dlpi_phnum; p++) {
        if (p->p_type != PT_LOAD || m->address - info->dlpi_addr - p->p_vaddr >= p->p_memsz)
            continue;
        m->name = m->passed == 0 ? "" : info->dlpi_name;
        m->base = info->dlpi_addr;
        return true;
    }
    m->passed++;
    return false;
}

static module module_at(uintptr_t address) {
    module m = {.address = address, .name = ""};
    dl_iterate_phdr(note_if_it_holds, &m);
    return m;
}

static uintptr_t own_entry(Elf64_Sxword tag) {
    for (const Elf64_Dyn *d = _DYNAMIC; d->d_tag != DT_NULL; d++)
        if (d->d_tag == tag) return d->d_un.d_val;
    return 0;
}

/* glibc relocates these entries, and musl does not. */
static const void *own_table(Elf64_Sxword tag, uintptr_t base) {
    uintptr_t address = own_entry(tag);
    return (const void *)(address < base ? base + address : address);
}

static uintptr_t bound_malloc(uintptr_t base) {
    const Elf64_Rela *slots = own_table(DT_JMPREL, base);
    const Elf64_Sym *symbols = own_table(DT_SYMTAB, base);
    const char *names = own_table(DT_STRTAB, base);
    for (size_t i = 0; i < own_entry(DT_PLTRELSZ) / sizeof *slots; i++)
        if (strcmp(names + symbols[ELF64_R_SYM(slots[i].r_info)].st_name, "malloc") == 0)
            return *(const uintptr_t *)(base + slots[i].r_offset);
    return 0;
}

static int open_log(const char *own_name) {
    char name[PATH_MAX];
    if (strlen(own_name) + sizeof LOG_ENDING > sizeof name) return -1;
    memcpy(stpcpy(name, own_name), LOG_ENDING, sizeof LOG_ENDING);
    return open(name, O_WRONLY | O_APPEND | O_CLOEXEC);
}

/* One write, so that those of different processes do not mix. */
static bool write_testimony(int log, uintptr_t base) {
    testimony t = {0};
    const char *library = module_at(bound_malloc(base)).name;
    memcpy(t.library, library, strnlen(library, sizeof t.library - 1));
    return process_stat_read("/proc/self/stat", &t.process) &&
           readlink("/proc/self/exe", t.program, sizeof t.program - 1) > 0 &&
           write(log, &t, sizeof t) == sizeof t;
}

/* A program that cannot testify counts as not served. */
__attribute__((constructor)) static void testify(void) {
    int error = errno;
    module self = module_at((uintptr_t)testify);
    int log = open_log(self.name);
    if (log >= 0) {
        write_testimony(log, self.base);
        close(log);
    }
    errno = error;
}
