#pragma once

/* `quarry compare`. It takes the whole command line, since it may have to start again. */
_Noreturn void compare_command(int count, char **arguments);
