/* The opt-in background thread, which ages the reserves of a process that has gone idle. */
#pragma once

/* Starts the thread if the setting is on and it is not running. It ends by itself when the setting
 * is turned off. Must not be called from inside an allocation. */
void background_start(void);

void background_restart_in_child(void);
