/* Uses the public API, and says whose malloc it has. Valid as C and as C++. */
#include <quarry.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(void) {
    void *own = quarry_malloc(100), *plain = calloc(1, 100);
    bool works = quarry_owns(own) && strcmp(quarry_version(), QUARRY_VERSION) == 0;
    puts(quarry_owns(plain) ? "Quarry's malloc" : "libc's malloc");
    quarry_free(own);
    free(plain);
    return works ? EXIT_SUCCESS : EXIT_FAILURE;
}
