/* The moments inside an allocation at which a profile may be due. inspect/ writes it. */
#pragma once

#include "base/base.h"

typedef enum occasion { OCCASION_PEAK, OCCASION_LIMIT, OCCASIONS } occasion;

/* Set for good once a file is named for the profile. */
INTERNAL void (*_Atomic occasion_hook)(occasion);

INLINE void occasion_offer(occasion o) {
    void (*hook)(occasion) = relaxed_load(&occasion_hook);
    if (hook) hook(o);
}
