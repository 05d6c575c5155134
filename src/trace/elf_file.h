/* Reading an ELF file, or its first page, from memory. The file may be damaged, or may have been
 * replaced since it was loaded, so nothing in it is trusted. */
#pragma once

#include "base/base.h"

/* In hexadecimal. It is empty if there is none. */
typedef struct build_id {
    char string[2 * 64 + 1];
} build_id;

/* Linkers put the id near the start, so `file` may be just the first page. */
build_id elf_build_id(span file);

/* The address that the file's symbols use for the code at an offset, or zero if there is none. */
uintptr_t elf_address_of_code(span file, size_t offset);

/* The function whose symbol covers an address, or NULL. */
const char *elf_function_at(span file, uintptr_t address);
