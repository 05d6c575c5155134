/* What the kernel says of this process, and memory straight from it. Nothing here allocates. */
#ifndef QUARRY_SUPPORT_PROCESS_H
#define QUARRY_SUPPORT_PROCESS_H

#include <stddef.h>

/* Resident anonymous memory. Signed, like the rest, because tests take differences. */
long process_resident_bytes(void);

/* The part of that in transparent huge pages. */
long process_huge_page_bytes(void);

long process_mapping_count(void);
long process_thread_count(void);
long process_page_faults(void);
long process_context_switches(void);

/* Zeroed memory that is resident already, so that using it moves none of the figures above. */
void *process_map(size_t size);

#endif
