#include "trace/modules.h"

#include "os/kernel.h"
#include "os/memory.h"

#include <link.h>
#include <sys/mman.h>

typedef struct module_visitor {
    bool (*visit)(const module *m, void *context);
    void *context;
} module_visitor;

static int visit_module(struct dl_phdr_info *info, size_t size, void *context) {
    (void)size;
    const module_visitor *visitor = context;
    module m = {info->dlpi_addr, info->dlpi_phdr, info->dlpi_phdr + info->dlpi_phnum};
    return visitor->visit(&m, visitor->context);
}

bool modules_visit(bool (*visit)(const module *m, void *context), void *context) {
    return dl_iterate_phdr(visit_module, &(module_visitor){visit, context}) != 0;
}

bool module_holds(const module *m, const void *address) {
    for (const Elf64_Phdr *p = m->segments; p < m->segments_end; p++)
        if (p->p_type == PT_LOAD && (uintptr_t)address - m->base - p->p_vaddr < p->p_memsz)
            return true;
    return false;
}

static const Elf64_Phdr *first_segment_of_type(const module *m, Elf64_Word type) {
    for (const Elf64_Phdr *p = m->segments; p < m->segments_end; p++)
        if (p->p_type == type) return p;
    return NULL;
}

const void *module_table(const module *m, Elf64_Sxword wanted) {
    const Elf64_Phdr *dynamic = first_segment_of_type(m, PT_DYNAMIC);
    if (!dynamic) return NULL;
    for (const Elf64_Dyn *d = (void *)(m->base + dynamic->p_vaddr); d->d_tag != DT_NULL; d++) {
        if (d->d_tag != wanted) continue;
        /* glibc has made most of these absolute; musl has not. */
        const char *table = (const char *)d->d_un.d_ptr;
        return module_holds(m, table) ? table : (const void *)(m->base + d->d_un.d_ptr);
    }
    return NULL;
}

span module_table_pages(const module *m) {
    const Elf64_Phdr *first = first_segment_of_type(m, PT_LOAD);
    if (!first || first->p_flags & PF_W) return EMPTY_SPAN;
    span pages = span_of((void *)(m->base + first->p_vaddr), first->p_memsz);
    if (!(first->p_flags & PF_X)) return pages;

    /* Where tables and code share a segment, as on aarch64, the code follows the relocations. */
    char *before_code = align_down(module_table(m, DT_RELA), os_page_size);
    return span_overlap(pages, span_between(pages.start, before_code));
}

bool module_protect_tables(span pages, bool writable) {
    long access = writable ? PROT_READ | PROT_WRITE : PROT_READ;
    return kernel_call(SYS_mprotect, (long)pages.start, (long)span_size(pages), access, 0, 0) == 0;
}
