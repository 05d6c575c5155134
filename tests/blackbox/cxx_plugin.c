/* new and delete behave as the standard says in a plug-in that a C program loads privately. The
 * C++ library then arrives after Quarry, and outside the global scope. */
#include "harness/blackbox.h"
#include "harness/library.h"

static void in_plugin(void) {
    REQUIRE(!dlopen("libstdc++.so.6", RTLD_NOW | RTLD_NOLOAD));
    void *plugin = library_open(NEW_FORMS_PLUGIN, RTLD_LOCAL);
    void (*check)(void) = __extension__(void (*)(void)) library_symbol(plugin, given->text);
    check();
}

static const scenario scenarios[] = {
    SCENARIO(in_plugin, .text = "new_and_delete_reach_quarry"),
    SCENARIO(in_plugin, .text = "new_fails_without_a_handler"),
    SCENARIO(in_plugin, .text = "new_calls_the_handler_until_it_gives_up"),
    SCENARIO(in_plugin, .text = "new_lets_the_handler_throw"),
    SCENARIO(in_plugin, .text = "new_succeeds_once_the_handler_makes_room"),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
