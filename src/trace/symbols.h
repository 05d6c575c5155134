/* Looking for a name in the modules' dynamic symbols. Unlike dlsym, this sees plug-ins that were
 * opened with RTLD_LOCAL, never allocates, and can be linked into a static program. */
#pragma once

#include "trace/modules.h"

/* What a lookup needs of one module. */
typedef struct symbol_table {
    uintptr_t base;
    const Elf64_Sym *symbols;
    const char *names;
    const struct gnu_hash_table *gnu_hash;
    const struct sysv_hash_table *sysv_hash;
} symbol_table;

symbol_table symbols_of(const module *m);

/* The entry that defines `name`, or NULL. */
const Elf64_Sym *symbols_entry(const symbol_table *table, const char *name);

/* The address of what the module defines as `name`, or NULL. */
void *symbols_address(const symbol_table *table, const char *name);

/* Finds the first module that defines `name`. Returns false if none does. */
bool symbols_first_definer(const char *name, module *definer);

/* The address of `name` in some module, or NULL. The search begins at the module that holds
 * `near`, since what a module needs is loaded after it, and wraps around. */
void *symbols_find(const char *name, const void *near);
