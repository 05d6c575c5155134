/* What happens when the library is loaded. */
#include <quarry.h>

#include "jemalloc/background.h"
#include "jemalloc/conf.h"
#include "text/text.h"

#include <stdlib.h>

/* Otherwise sdallocx of a block from malloc would stop the program, far from the cause. */
static void check_whose_malloc(void) {
    void *block = calloc(1, 1);
    if (block && !quarry_owns(block))
        text_warn(
            "libquarry-compat is loaded, but malloc is not Quarry's, so their blocks must not "
            "be mixed; put libquarry.so first in LD_PRELOAD or the link");
    free(block);
}

__attribute__((constructor)) static void on_load(void) {
    check_whose_malloc();
    conf_read_once();
    background_install_fork_handlers();
}
