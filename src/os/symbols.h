/* Looking for a function in the process's shared libraries. Unlike dlsym, this sees plug-ins that
 * were opened with RTLD_LOCAL, never allocates, and can be linked into a static program. */
#pragma once

/* Returns `name` from a library, other than this one, that defines both it and `companion`; or
 * NULL. The search begins at the module that holds `near`, since what a module needs is loaded
 * after it, and wraps around. */
void *symbols_find(const char *name, const char *companion, const void *near);
