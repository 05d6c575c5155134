#include "trace/symbols.h"

#include <string.h>

/* ---- In one module ---- */

/* DT_GNU_HASH: this header, a Bloom filter, the buckets, then a hash for each symbol from
 * `first_symbol` on. A bucket's symbols are adjacent, and the last has bit 0 of its hash set. */
typedef struct gnu_hash_table {
    uint32_t bucket_count, first_symbol, filter_words, filter_shift;
    uint64_t filter[];
} gnu_hash_table;

/* DT_HASH: few modules have only this older table, so it serves just to count their symbols. */
typedef struct sysv_hash_table {
    uint32_t bucket_count, symbol_count;
} sysv_hash_table;

symbol_table symbols_of(const module *m) {
    return (symbol_table){.base = m->base,
                          .symbols = module_table(m, DT_SYMTAB),
                          .names = module_table(m, DT_STRTAB),
                          .gnu_hash = module_table(m, DT_GNU_HASH),
                          .sysv_hash = module_table(m, DT_HASH)};
}

static bool entry_defines(const symbol_table *table, uint32_t index, const char *name) {
    const Elf64_Sym *entry = &table->symbols[index];
    return entry->st_shndx != SHN_UNDEF && strcmp(table->names + entry->st_name, name) == 0;
}

static uint32_t gnu_hash_of(const char *name) {
    uint32_t hash = 5381;
    while (*name) hash = hash * 33 + (unsigned char)*name++;
    return hash;
}

static const Elf64_Sym *entry_by_hash(const symbol_table *table, const char *name) {
    const gnu_hash_table *header = table->gnu_hash;
    if (header->bucket_count == 0) return NULL;
    const uint32_t *heads = (const uint32_t *)(header->filter + header->filter_words);
    const uint32_t *hashes = heads + header->bucket_count;
    uint32_t wanted = gnu_hash_of(name);
    for (uint32_t i = heads[wanted % header->bucket_count]; i != STN_UNDEF; i++) {
        uint32_t hash = hashes[i - header->first_symbol];
        if ((hash | 1) == (wanted | 1) && entry_defines(table, i, name)) return &table->symbols[i];
        if (hash & 1) break;
    }
    return NULL;
}

const Elf64_Sym *symbols_entry(const symbol_table *table, const char *name) {
    if (!table->symbols || !table->names) return NULL;
    if (table->gnu_hash) return entry_by_hash(table, name);
    for (uint32_t i = 0; table->sysv_hash && i < table->sysv_hash->symbol_count; i++)
        if (entry_defines(table, i, name)) return &table->symbols[i];
    return NULL;
}

void *symbols_address(const symbol_table *table, const char *name) {
    const Elf64_Sym *entry = symbols_entry(table, name);
    return entry ? (void *)(table->base + entry->st_value) : NULL;
}

/* ---- In all modules ---- */

typedef struct symbol_search {
    const char *name;
    const void *near;
    bool reached_near;
    void *found;
    module definer;
} symbol_search;

/* Until `near` is reached, the first match is kept in hand. */
static bool search_module(const module *m, void *context) {
    symbol_search *search = context;
    if (module_holds(m, search->near)) search->reached_near = true;
    symbol_table table = symbols_of(m);
    void *address = symbols_address(&table, search->name);
    if (address && (search->reached_near || !search->found)) {
        search->found = address;
        search->definer = *m;
    }
    return address && search->reached_near;
}

bool symbols_first_definer(const char *name, module *definer) {
    symbol_search search = {.name = name, .reached_near = true};
    modules_visit(search_module, &search);
    *definer = search.definer;
    return search.found != NULL;
}

void *symbols_find(const char *name, const void *near) {
    symbol_search search = {.name = name, .near = near};
    modules_visit(search_module, &search);
    return search.found;
}
