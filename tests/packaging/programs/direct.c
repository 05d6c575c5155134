/* Allocates 32 MiB with malloc, which LTO treats as the compiler's own, and says how it went. */
#include <stdio.h>
#include <stdlib.h>

int main(void) {
    void *volatile block = malloc(32 << 20);
    puts(block ? "granted" : "refused");
    free(block);
    return 0;
}
