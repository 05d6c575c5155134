/* The format that the name of a profile promises. */
#pragma once

#include <stdbool.h>

typedef enum profile_format {
    AS_TEXT,
    AS_PROTOBUF,
    AS_PROTOBUF_GZIP,
    AS_FLAME_GRAPH,
    AS_FOREIGN, /* such as .png */
    AS_UNKNOWN, /* it gets text */
} profile_format;

/* From the last dot of a file's name, or the last but one for .pb.gz. It may be empty. */
const char *profile_ending(const char *name);
profile_format profile_format_of(const char *name);

/* Whether a file of this name has names in it, so that the library cannot write it. */
bool profile_needs_names(const char *name);

/* Fails if the name promises a format that no profile has, and warns of an unknown ending. */
void profile_check_name(const char *name);
