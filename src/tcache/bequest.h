/* What a thread has learned about its small bins passes to the next thread in its arena, so that a
 * server with a thread for each job does not start from nothing every time. Only capacities pass,
 * never blocks, and to one heir only: threads that start and go to sleep gain nothing by it. */
#pragma once

#include "tcache/cache.h"

void bequest_leave(const cache *c);
void bequest_inherit(cache *c);
