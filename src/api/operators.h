/* C++'s twenty forms of operator new and operator delete, under their mangled names.
 *
 * The standard defines most forms in terms of others, so that a program may replace only some:
 *
 *     nothrow new[] -> new[] -> new        sized or nothrow delete[] -> delete[] -> delete
 *              nothrow new -> new                      sized or nothrow delete -> delete
 *
 * The aligned forms do likewise among themselves. Ours follow an arrow only if the program has
 * replaced a form that it leads to. Otherwise they do the work on the spot, which saves the jumps.
 */
#pragma once

#include "base/base.h"

/* Weak, so that a program's own forms win in a static link too. */
#define OPERATOR(mangled) __asm__(mangled) __attribute__((weak, visibility("default")))

/* For a form that others lead to. It is an alias of a static function, so that comparing the two
 * addresses tells whether the linker or the loader has chosen ours. */
#define DEFAULTS_TO(own) __attribute__((alias(#own)))

typedef const struct nothrow_t *nothrow_tag;

INLINE bool is_same_function(const void *chosen, const void *own) {
    return likely(opaque((uintptr_t)chosen) == (uintptr_t)own);
}
