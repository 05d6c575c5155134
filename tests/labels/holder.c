/* Holds a MiB under its first argument as a label, two under its second, and so on, all from one
 * call of malloc. Then it says so, and waits for the end of its input. */
#include <quarry.h>

#include <stdio.h>
#include <stdlib.h>

static void *volatile last_block;

int main(int count, char **names) {
    for (int i = 1; i < count; i++) {
        quarry_set_label(names[i]);
        last_block = malloc((size_t)i << 20);
    }
    quarry_set_label(NULL);
    puts("ready");
    fflush(stdout);
    return getchar() != EOF;
}
