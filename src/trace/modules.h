/* The program and its shared libraries, as the dynamic loader has laid them out in memory. */
#pragma once

#include "base/base.h"

#include <elf.h>

typedef struct module {
    uintptr_t base; /* what the loader adds to the addresses in the file */
    const Elf64_Phdr *segments, *segments_end;
} module;

/* Visits the modules in the order of loading, until `visit` returns true. For those that are
 * loaded with the program, that is also the order in which the loader looks for a symbol. */
bool modules_visit(bool (*visit)(const module *m, void *context), void *context);

bool module_holds(const module *m, const void *address);

/* The table that a tag of the dynamic section names, such as DT_SYMTAB; or NULL. */
const void *module_table(const module *m, Elf64_Sxword wanted);

/* The pages at the module's start that hold the loader's read-only tables, and no code. The span
 * may end inside its last page: the kernel rounds up. */
span module_table_pages(const module *m);

/* Makes such pages writable, or read-only. It never asks for PROT_EXEC, which sandboxes refuse.
 * Returns false if the kernel does not allow it. */
bool module_protect_tables(span pages, bool writable);
