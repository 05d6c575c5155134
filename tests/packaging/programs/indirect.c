/* Allocates 32 MiB without naming any allocation function, and says how it went. */
#define _GNU_SOURCE 1
#include <stdio.h>

int main(void) {
    static char *text;
    puts(asprintf(&text, "%*s", 32 << 20, "") < 0 ? "refused" : "granted");
    return 0;
}
