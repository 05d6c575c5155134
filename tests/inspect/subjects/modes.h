/* A subject is a program whose first argument says what it does. */
#ifndef QUARRY_SUBJECTS_MODES_H
#define QUARRY_SUBJECTS_MODES_H

#include "support/require.h"

#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)

/* For a function that must show in call stacks. It must not end in a call either. */
#define FRAME __attribute__((noinline))

typedef struct {
    const char *name;
    void (*run)(void);
} mode;

/* Makes the block count as used, and the call that it came from no tail call. */
static inline void keep(const void *block) {
    static __thread const void *volatile kept;
    kept = block;
    REQUIRE(kept != NULL);
}

#define MODE(name) \
    { #name, name }

#define MODES_MAIN(...)                                                          \
    int main(int count, char **arguments) {                                      \
        static const mode modes[] = {__VA_ARGS__};                               \
        for (size_t i = 0; i < sizeof modes / sizeof *modes; i++) {              \
            if (count < 2 || strcmp(arguments[1], modes[i].name) != 0) continue; \
            modes[i].run();                                                      \
            return 0;                                                            \
        }                                                                        \
        FAIL("no such mode");                                                    \
    }

#endif
