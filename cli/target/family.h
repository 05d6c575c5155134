/* Parents and children among processes. */
#pragma once

#include <stddef.h>

/* A process and its descendants, each before its children. Free `members` afterwards. */
typedef struct family {
    struct family_member {
        int pid;
        size_t depth;
    } * members;
    size_t count, room;
} family;

family family_of(int pid);

/* If the process is a `quarry run` that stayed as the parent, its program; or else itself. */
int family_follow_launcher(int pid);
