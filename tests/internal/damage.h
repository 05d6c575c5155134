/* Scenarios that do some damage, which a verifier must then name. */
#pragma once

#include "harness/scenario.h"
#include "model/shadow.h"

#include <string.h>

#define DAMAGE(verdict, ...) SCENARIO(__VA_ARGS__, .text = (verdict))

/* A scenario that names no verdict must have done no damage. */
static inline void require_verdict(const char *problem) {
    if (!given->text)
        require_no_problem(problem);
    else if (!problem || strcmp(problem, given->text) != 0)
        FAIL("the verifier should say: %s\nbut it says: %s", given->text, problem ? problem : "-");
}
