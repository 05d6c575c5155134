#include "process/directory.h"

#include "request/startup.h"

#include <quarry.h>

static pathname file_for_request SPARSE;

#define LISTED_VALUE(name) .name = &(name),
__attribute__((used)) attach_directory process_directory = {
    .header = {&process_directory, QUARRY_VERSION, directory_layout, sizeof directory_layout},
    .replaces_malloc = &replaces_malloc,
    .options = options,
    .file_for_request = &file_for_request,
    .map_chains = &map_chains,
    EACH_LISTED_VARIABLE(LISTED_VALUE)};

/* The linker works out a distance, where an address would need the loader to write to the note. */
__asm__(".pushsection .note.quarry, \"a\", %note\n"
        ".balign 4\n"
        ".long 2f - 1f, 8, 1\n" /* the sizes of the owner and of the contents, and a type */
        "1: .asciz \"" DIRECTORY_NOTE_OWNER "\"\n"
        "2: .balign 4\n"
        ".quad process_directory - .\n"
        ".popsection");
