/* Language runtimes that map most of their memory themselves. */
#include "explain/explain.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *files[3]; /* patterns for the program or for one of its libraries */
    runtime runtime;
} runtimes[] = {
    {{"libjvm.so*"}, {"The JVM maps its own heap, which -Xmx limits.", NULL}},
    {{"libcoreclr.so*"}, {".NET maps its own heap.", NULL}},
    {{"node", "libnode.so*", "libv8.so*"}, {"V8 maps its own heap for JavaScript objects.", NULL}},
    {{"beam.smp"}, {"Erlang's VM has allocators of its own.", NULL}},
    {{"python", "python[0-9]*", "libpython[0-9]*.so*"},
     {"Python keeps objects of up to 512 bytes in pools of its own.", "PYTHONMALLOC=malloc"}},
    {{"php", "php[-0-9]*", "libphp*.so*"},
     {"PHP has an allocator of its own for each request's memory.", "USE_ZEND_ALLOC=0"}},
    {{"ruby", "libruby*.so*"}, {"Ruby maps its own pages for objects.", NULL}},
};

static bool has_variable(const target *t, const char *setting) {
    int fd = t->core ? -1 : openat(t->folder, "environ", O_RDONLY);
    FILE *file = fd < 0 ? NULL : fdopen(fd, "r");
    if (!file) return false;
    char *variable = NULL;
    bool is_found = false;
    for (size_t room = 0; !is_found && getdelim(&variable, &room, '\0', file) > 0;)
        is_found = strncmp(variable, setting, strlen(setting)) == 0;
    free(variable);
    fclose(file);
    return is_found;
}

runtime runtime_of(const target *t, const mappings *list) {
    for (size_t i = 0; i < COUNT_OF(runtimes); i++) {
        runtime r = runtimes[i].runtime;
        for (size_t f = 0; f < COUNT_OF(runtimes[i].files) && runtimes[i].files[f]; f++)
            if (mappings_find(list, runtimes[i].files[f]) &&
                !(r.setting && has_variable(t, r.setting)))
                return r;
    }
    return (runtime){0};
}
