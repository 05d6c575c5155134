/* Points glibc's own dynamic symbols for the malloc family at Quarry's functions.
 *
 * A plug-in opened with RTLD_DEEPBIND looks in its own dependencies first, so it finds libc's
 * malloc before Quarry's, and then trades blocks with a host that uses Quarry. dlsym on a handle of
 * libc does the same. Once libc's symbol table gives Quarry's addresses, every lookup has one
 * answer. libc's code is not changed, nor is any other symbol, nor dlopen. */
#include "settings/settings.h"
#include "trace/symbols.h"

#include <malloc.h>
#include <unistd.h>

#ifdef __GLIBC__ /* musl has no deep binding */

/* Each page of libc's table that is written costs a fault and a private copy. So reallocarray is
 * left out: libc's calls realloc as any program would. Arrays of char need no relocation. */
static const struct redirection {
    char libc_name[20], own_name[20];
} redirections[] = {
    {"malloc", "malloc"},
    {"free", "free"},
    {"calloc", "calloc"},
    {"realloc", "realloc"},
    {"posix_memalign", "posix_memalign"},
    {"aligned_alloc", "aligned_alloc"},
    {"memalign", "memalign"},
    {"valloc", "valloc"},
    {"pvalloc", "pvalloc"},
    {"malloc_usable_size", "malloc_usable_size"},
    {"free_sized", "free_sized"},
    {"free_aligned_sized", "free_aligned_sized"},
    {"malloc_trim", "malloc_trim"},
    {"mallopt", "mallopt"},
    {"mallinfo", "mallinfo"},
    {"mallinfo2", "mallinfo2"},
    {"malloc_stats", "malloc_stats"},
    {"malloc_info", "malloc_info"},
    {"cfree", "free"},
    {"__libc_malloc", "malloc"},
    {"__libc_free", "free"},
    {"__libc_calloc", "calloc"},
    {"__libc_realloc", "realloc"},
    {"__libc_memalign", "memalign"},
    {"__libc_valloc", "valloc"},
    {"__libc_pvalloc", "pvalloc"},
};

/* Every change is worked out before the first is made, so that it is all of them or none. */
typedef struct redirect_plan {
    span pages;
    size_t count;
    struct symbol_change {
        Elf64_Sym *entry;
        Elf64_Addr value;
    } changes[COUNT_OF(redirections)];
} redirect_plan;

/* Comparing addresses would not do: in a program that is not position-independent, the address of
 * malloc may be that of a stub. */
static bool is_first_to_define(const char *name, module *own) {
    return symbols_first_definer(name, own) && module_holds(own, redirections);
}

/* A plug-in that already has blocks from libc must go on to find libc's free. That can only be if
 * other constructors ran first, as with libquarry.a; libc's own is the one that sets `environ`. */
static bool libc_heap_is_in_use(const symbol_table *libc) {
    if (!environ) return false;
    struct mallinfo (*libc_mallinfo)(void) = symbols_address(libc, "mallinfo");
    if (!libc_mallinfo) return true;
    struct mallinfo info = libc_mallinfo();
    return info.arena != 0 || info.hblks != 0;
}

static bool can_rewrite(const Elf64_Sym *entry, span pages) {
    return ELF64_ST_TYPE(entry->st_info) == STT_FUNC && (const char *)entry >= pages.start &&
           (const char *)(entry + 1) <= pages.end;
}

static bool plan_redirect(redirect_plan *plan, const module *libc, const module *own) {
    symbol_table theirs = symbols_of(libc), ours = symbols_of(own);
    plan->pages = module_table_pages(libc);
    plan->count = 0;
    for (size_t i = 0; i < COUNT_OF(redirections); i++) {
        const Elf64_Sym *entry = symbols_entry(&theirs, redirections[i].libc_name);
        if (!entry) continue; /* not in this version of glibc */
        void *target = symbols_address(&ours, redirections[i].own_name);
        if (!target || !can_rewrite(entry, plan->pages)) return false;
        /* The loader adds libc's base back, so the difference may wrap. */
        plan->changes[plan->count++] =
            (struct symbol_change){(Elf64_Sym *)entry, (uintptr_t)target - libc->base};
    }
    return !libc_heap_is_in_use(&theirs);
}

static void carry_out_redirect(const redirect_plan *plan) {
    if (!module_protect_tables(plan->pages, true)) return;
    for (size_t i = 0; i < plan->count; i++)
        plan->changes[i].entry->st_value = plan->changes[i].value;
    module_protect_tables(plan->pages, false);
}

/* Runs just after the constructor in process/load.c, which reads the settings. */
__attribute__((constructor(102))) static void redirect_libc(void) {
    if (!setting(SETTING_REDIRECT_LIBC)) return;
    module own, libc;
    if (!is_first_to_define("malloc", &own) || !is_first_to_define("free", &own)) return;
    if (!symbols_first_definer("gnu_get_libc_version", &libc) || libc.base == own.base) return;
    redirect_plan plan;
    if (plan_redirect(&plan, &libc, &own)) carry_out_redirect(&plan);
}

#endif
