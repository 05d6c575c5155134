/* new and delete behave as the standard says in a program that links the C++ library.
 * Also built with jemalloc or tcmalloc still linked, which would supply any form that Quarry lacks.
 */
#include "fixtures/new_forms.h"
#include "harness/blackbox.h"

static const scenario scenarios[] = {
    SCENARIO(new_and_delete_reach_quarry),
    SCENARIO(new_fails_without_a_handler),
    SCENARIO(new_calls_the_handler_until_it_gives_up),
    SCENARIO(new_lets_the_handler_throw),
    SCENARIO(new_may_fail_again_inside_the_handler),
    SCENARIO(new_succeeds_once_the_handler_makes_room),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
