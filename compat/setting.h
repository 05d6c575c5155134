/* Quarry's settings, as numbers. */
#pragma once

#include "base/base.h"

/* What "never" and "unlimited" read as. */
#define SETTING_ENDLESS ((size_t)1 << 60)

/* `key` must exist. */
size_t setting_read(const char *key);

/* Returns false if the value is out of range. */
bool setting_write(const char *key, size_t value);

/* The same, but leaves a setting that has this value alone, since a change empties every cache. */
bool setting_change(const char *key, size_t value);

/* Whether QUARRY_OPTIONS names this setting. */
bool setting_is_in_environment(const char *key);
