/* UCX, which patches the code of libc's functions, hears of every page that leaves a block. */
#include "harness/blackbox.h"
#include "harness/pins.h"

#ifdef HAVE_UCX
#include <ucm/api/ucm.h>

static void hear(ucm_event_type_t type, ucm_event_t *event, void *unused) {
    (void)type, (void)unused;
    pins_forget(event->vm_unmapped.address, event->vm_unmapped.size);
}

static void listen_through_ucx(void) {
    REQUIRE_EQUAL(ucm_set_event_handler(UCM_EVENT_VM_UNMAPPED, 0, hear, NULL), UCS_OK);
}
#else
static void listen_through_ucx(void) {
    scenario_skip("UCX is not installed");
}
#endif

static void every_page_is_announced(void) {
    listen_through_ucx();
    pins_exercise_malloc(given->size);
    pins_exercise_private_heaps(given->size);
}

static const scenario scenarios[] = {
    SCENARIO(every_page_is_announced, .size = 200 * KIB),
    SCENARIO(every_page_is_announced, .size = 1200 * KIB),
    SCENARIO(every_page_is_announced, .size = 200 * KIB, OPTIONS("mmap_threshold=64K")),
    SCENARIO(every_page_is_announced, .size = 9 * KIB, OPTIONS("guard_interval=1")),
};

SCENARIO_MAIN(scenarios, require_sound_heap)
