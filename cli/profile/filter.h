/* Passing data through another program. */
#pragma once

#include "text/text.h"

/* Runs the command on all that was put into `input`, which is a scratch file, and closes that.
 * Returns a scratch file with the output, or -1 if the command could not be run or has failed. */
int filter_run(char *const *command, text *input);
