/* The heap profile, in the text format of gperftools that every pprof reads. */
#pragma once

#include "os/text.h"

/* Returns zero, ENODATA if there has been no sampling for a profile, or ENOMEM. */
int profile_print(text *t);
