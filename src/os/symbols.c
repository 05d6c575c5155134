#include "os/symbols.h"

#include "os/base.h"

#include <link.h>
#include <string.h>

typedef struct dl_phdr_info loaded_module;

/* DT_GNU_HASH: this header, a Bloom filter, the buckets, then a hash for each symbol from
 * `first_symbol` on. A bucket's symbols are adjacent, and the last has bit 0 of its hash set. */
typedef struct gnu_hash_table {
    uint32_t bucket_count, first_symbol, filter_words, filter_shift;
    uint64_t filter[];
} gnu_hash_table;

typedef struct symbol_search {
    const char *name, *companion;
    const void *near;
    bool reached_near;
    void *found;
} symbol_search;

static bool module_holds(const loaded_module *m, const void *address) {
    for (const Elf64_Phdr *p = m->dlpi_phdr; p < m->dlpi_phdr + m->dlpi_phnum; p++)
        if (p->p_type == PT_LOAD && (uintptr_t)address - m->dlpi_addr - p->p_vaddr < p->p_memsz)
            return true;
    return false;
}

static const void *module_table(const loaded_module *m, Elf64_Sxword wanted) {
    for (const Elf64_Phdr *p = m->dlpi_phdr; p < m->dlpi_phdr + m->dlpi_phnum; p++) {
        if (p->p_type != PT_DYNAMIC) continue;
        for (const Elf64_Dyn *d = (void *)(m->dlpi_addr + p->p_vaddr); d->d_tag != DT_NULL; d++) {
            if (d->d_tag != wanted) continue;
            /* glibc has made most of these absolute; musl has not. */
            const char *table = (const char *)d->d_un.d_ptr;
            return module_holds(m, table) ? table : (const void *)(m->dlpi_addr + d->d_un.d_ptr);
        }
    }
    return NULL;
}

static uint32_t gnu_hash_of(const char *name) {
    uint32_t hash = 5381;
    while (*name) hash = hash * 33 + (unsigned char)*name++;
    return hash;
}

static void *module_symbol(const loaded_module *m, const char *name) {
    const gnu_hash_table *table = module_table(m, DT_GNU_HASH);
    const Elf64_Sym *symbols = module_table(m, DT_SYMTAB);
    const char *names = module_table(m, DT_STRTAB);
    if (!table || !symbols || !names || table->bucket_count == 0) return NULL;

    const uint32_t *buckets = (const uint32_t *)(table->filter + table->filter_words);
    const uint32_t *hashes = buckets + table->bucket_count;
    for (uint32_t i = buckets[gnu_hash_of(name) % table->bucket_count]; i != STN_UNDEF; i++) {
        if (symbols[i].st_shndx != SHN_UNDEF && strcmp(names + symbols[i].st_name, name) == 0)
            return (void *)(m->dlpi_addr + symbols[i].st_value);
        if (hashes[i - table->first_symbol] & 1) break;
    }
    return NULL;
}

/* Returns nonzero to end the search. Until `near` is reached, the first match is kept in hand. */
static int search_module(loaded_module *m, size_t size, void *context) {
    (void)size;
    symbol_search *search = context;
    if (module_holds(m, search->near)) search->reached_near = true;
    if (module_holds(m, symbols_find) || !module_symbol(m, search->companion)) return 0;

    void *symbol = module_symbol(m, search->name);
    if (symbol && (search->reached_near || !search->found)) search->found = symbol;
    return symbol && search->reached_near;
}

void *symbols_find(const char *name, const char *companion, const void *near) {
    symbol_search search = {.name = name, .companion = companion, .near = near};
    dl_iterate_phdr(search_module, &search);
    return search.found;
}
