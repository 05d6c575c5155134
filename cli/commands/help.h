/* The text of `quarry --help`. */
#pragma once

_Noreturn void show_help(void);

/* The same on standard error, as a failure. */
_Noreturn void fail_with_help(void);
