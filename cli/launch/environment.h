/* LD_PRELOAD and QUARRY_OPTIONS. Each of these fails if it cannot do its work. */
#pragma once

#include <stdbool.h>

#define OWN_PROGRAM "/proc/self/exe"

/* Puts libquarry.so at the front of LD_PRELOAD. */
void environment_preload(void);

/* The same for libquarry-compat.so. Returns false, and does nothing, if that is not installed. */
bool environment_preload_compat(void);

/* Takes both variables away, so that the tools that this program runs write no reports. */
void environment_forget(void);

/* Checks a list of settings, and adds it to QUARRY_OPTIONS. */
void environment_add_settings(const char *list);

/* The same for one setting that names a file, which may have any characters. */
void environment_add_file(const char *key, const char *name);
