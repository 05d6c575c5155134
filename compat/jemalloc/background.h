/* The background thread, as mallctl sees it. One that mallctl starts is off in a forked child, as
 * in jemalloc. One that a setting started runs there too. */
#pragma once

#include <stdbool.h>

void background_install_fork_handlers(void);

bool background_is_on(void);
void background_turn(bool on);
