/* Running the program as a child, for when there is work to do after it. */
#pragma once

enum { IN_CHILD = -1 };

/* Forks. Returns IN_CHILD there, and in the parent the child's status from waitpid. */
int supervise(void);

_Noreturn void finish_like_child(int status);
