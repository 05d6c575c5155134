/* A C program, with no C++ runtime of its own. Opens each plug-in, then runs the last one's main.
 */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    int (*plugin_main)(void) = NULL;
    for (int i = 1; i < argc; i++) {
        void *plugin = dlopen(argv[i], RTLD_NOW | RTLD_LOCAL);
        plugin_main = plugin ? (int (*)(void))dlsym(plugin, "main") : NULL;
    }
    if (plugin_main) return plugin_main();
    fprintf(stderr, "%s\n", dlerror());
    return EXIT_FAILURE;
}
