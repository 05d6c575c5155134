/* Counts locks and writes a round at a time, and prints them for count.py as lines of
 *
 *     total NAME COUNT                       to be added up over the rounds
 *     static OFFSET STARTS WRITES            for each written line of process-wide data
 *
 * Call these only while no other thread is inside the allocator. */
#ifndef BENCH_CENSUS_H
#define BENCH_CENSUS_H

#include <stddef.h>

void census_begin(void);
void census_end(size_t operations);

#endif
