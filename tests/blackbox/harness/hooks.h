/* Wraps the functions of libc that take pages away, in the program that is linked with it. */
#ifndef QUARRY_HARNESS_HOOKS_H
#define QUARRY_HARNESS_HOOKS_H

#include <stddef.h>

/* Unless it is NULL, this is called just before any pages go. */
extern void (*_Atomic hook_before_taking)(void *start, size_t size);

#endif
