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

/* The plug-in's operators are then the C++ library's, which call libc's symbols. */
static void in_deeply_bound_plugin(void) {
    void *plugin = library_open(DEEP_NEW_PLUGIN, RTLD_DEEPBIND);
    size_t (*show)(void *(*)(void *)) =
        __extension__(size_t(*)(void *(*)(void *))) library_symbol(plugin, "show_every_new");
    REQUIRE_EQUAL(show(served), 12);
}

static const scenario scenarios[] = {
    SCENARIO(in_plugin, .text = "new_and_delete_reach_quarry"),
    SCENARIO(in_plugin, .text = "new_fails_without_a_handler"),
    SCENARIO(in_plugin, .text = "new_calls_the_handler_until_it_gives_up"),
    SCENARIO(in_plugin, .text = "new_lets_the_handler_throw"),
    SCENARIO(in_plugin, .text = "new_may_fail_again_inside_the_handler"),
    SCENARIO(in_plugin, .text = "new_succeeds_once_the_handler_makes_room"),
    SCENARIO(in_deeply_bound_plugin),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
