/* A library that holds a block from its constructor to its destructor. */
#include <stdlib.h>

void *library_block;

__attribute__((constructor)) static void take_block(void) {
    library_block = malloc(777);
}

__attribute__((destructor)) static void give_block_back(void) {
    free(library_block);
}
