/* The leak report: what is live, and the call stacks that hold the most of it. */
#pragma once

#include "text/text.h"

/* Walks the arenas. Returns zero. */
int leaks_print(text *t);
