/* dladdr knows exported names only, and a program's own functions are seldom among them. */
#include "trace/frames.h"

#include "os/file.h"
#include "text/format.h"
#include "trace/elf_file.h"
#include "trace/modules.h"

#include <dlfcn.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>

/* A C++ program has this. */
__attribute__((weak)) char *__cxa_demangle(const char *name, char *buffer, size_t *room,
                                           int *status);

typedef struct code_place {
    uintptr_t address; /* in the process at first, and in the file once that is found */
    bool found;
    char file[1024]; /* empty for the program itself */
} code_place;

static void place_in_file(code_place *place, uintptr_t base, const char *name) {
    place->address -= base;
    place->found = true;
    if (name) memcpy(place->file, name, strnlen(name, sizeof place->file - 1));
}

#ifdef DLFO_EH_SEGMENT_TYPE /* glibc 2.35 has a search that takes no lock */

static void find_file(code_place *place) {
    struct dl_find_object object;
    if (_dl_find_object((void *)place->address, &object) == 0)
        place_in_file(place, object.dlfo_link_map->l_addr, object.dlfo_link_map->l_name);
}

#else

static int find_in_object(struct dl_phdr_info *object, size_t size, void *context) {
    (void)size;
    code_place *place = context;
    module m = {object->dlpi_addr, object->dlpi_phdr, object->dlpi_phdr + object->dlpi_phnum};
    if (module_holds(&m, (void *)place->address)) place_in_file(place, m.base, object->dlpi_name);
    return place->found;
}

static void find_file(code_place *place) {
    dl_iterate_phdr(find_in_object, place);
}

#endif

static void print_function(text *t, const char *name, bool demangle) {
    bool mangled = demangle && __cxa_demangle && strncmp(name, "_Z", 2) == 0;
    char *readable = mangled ? __cxa_demangle(name, NULL, NULL, NULL) : NULL;
    print_escaped(t, readable ? readable : name, MARKUP_NONE);
    if (readable) free(readable);
}

void frame_print(text *t, uintptr_t return_address, bool demangle) {
    code_place place = {.address = return_address - 1}; /* within the call instruction */
    find_file(&place);
    if (!place.found) {
        text_print(t, "?? (0x%zx, in no loaded file)", place.address);
        return;
    }
    span file = file_map(*place.file ? place.file : "/proc/self/exe");
    const char *name = elf_function_at(file, place.address);
    print_function(t, name ? name : "??", demangle);
    file_unmap(file);

    text_print(t, " (");
    print_escaped(t, *place.file ? place.file : program_name(), MARKUP_NONE);
    text_print(t, "+0x%zx)", place.address);
}
