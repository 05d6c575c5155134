/* Opens libquarry-core.so late, and uses it from a thread that was there before and from one that
 * was not. usage: loader LIBRARY */
#include "support/require.h"
#include "support/thread.h"

#include <dlfcn.h>
#include <quarry.h>
#include <stdlib.h>

static void *library;

static void *find(const char *name) {
    void *function = dlsym(library, name);
    REQUIRE(function);
    return function;
}

#define CALL(function) ((__typeof__(function) *)find(#function))

static void use_library(void) {
    for (size_t size = 1; size < 8 << 20; size *= 2) {
        void *own = CALL(quarry_malloc)(size), *plain = calloc(1, size);
        REQUIRE(CALL(quarry_owns)(own));
        REQUIRE(!CALL(quarry_owns)(plain));
        CALL(quarry_free)(own);
        free(plain);
    }
    REQUIRE(CALL(quarry_verify)() == NULL);
}

int main(int argc, char **argv) {
    REQUIRE_EQUAL(argc, 2);
    worker early, late;
    worker_start(&early);
    library = dlopen(argv[1], RTLD_NOW);
    if (!library) FAIL("%s", dlerror());
    worker_start(&late);

    use_library();
    worker_do(&early, use_library);
    worker_do(&late, use_library);
    REQUIRE_EQUAL(dlclose(library), 0);
    worker_stop(&early);
    worker_stop(&late);
}
