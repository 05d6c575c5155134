/* jemalloc's options, from `malloc_conf`, /etc/malloc.conf and MALLOC_CONF. */
#pragma once

#include <stddef.h>

/* Turns them into settings. Another library's constructor may get here before ours. */
void conf_read_once(void);

/* What the names of profiles start with. */
const char *conf_profile_prefix(void);

/* What `thp` calls this value of the setting huge_pages. */
const char *conf_thp_name(size_t huge_pages);
