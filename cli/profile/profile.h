/* A heap profile: collected from the target or read from a file, and written in either format. */
#pragma once

#include "inspect/profile.h"
#include "target/target.h"

/* The counts are of samples, not yet scaled. */
typedef struct profile {
    size_t mean;         /* bytes between samples */
    profile_line *lines; /* one for each call stack and size */
    size_t count;
    size_t samples;
    char *memory_map; /* see inspect/memory_map.h */
} profile;

/* ---- collect.c: these fail if the target cannot be read ---- */

/* The serial number that the target's next sample will have. */
size_t profile_next_serial(const target *t);
size_t profile_sample_count(const target *t);

/* The samples from that number on whose blocks are still live. No others are known, so `ever`
 * equals `live`. */
profile profile_collect(const target *t, size_t first_serial);

void profile_free(profile *p);

/* ---- read_text.c ---- */

/* Fails if the file is not a whole profile in the library's format. */
profile profile_read_text(const char *name);

/* ---- save.c: these fail if the file cannot be written ---- */

/* Where the program and its libraries may be, besides under the names that they ran with. */
typedef struct binary_search {
    int pid;             /* of the process, if it still runs; or zero */
    char *const *copies; /* names and then NULL; or NULL */
} binary_search;

/* For use before a long wait. It leaves things as they were. */
void profile_check_output(const char *name);

/* As protobuf if the name ends in .pb or .pb.gz, and otherwise as text. */
void profile_save(const char *name, const profile *p, binary_search search);

/* ---- write_text.c ---- */

/* In the format of the library's own profiles. */
void profile_write_text(text *out, const profile *p);
