/* Giving every run the same standard input. A file is rewound. What comes from a pipe is kept, and
 * only as much is taken as the runs read, so the pipe need not end. A terminal is not read. */
#pragma once

/* Call this first. It also opens any standard stream that is closed. */
void input_prepare(void);

/* Fails if an argument names a pipe to read, as a shell's <(COMMAND) does. */
void input_check_arguments(char *const *command);

/* Returns a new descriptor for one run. */
int input_open(void);

/* Call this once the run's tree has ended. */
void input_finish(void);

/* Returns a new descriptor with nothing to read. */
int input_none(void);
