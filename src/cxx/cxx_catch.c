/* Catching a C++ exception in C.
 *
 * An unwinder passes over the stack twice, and consults each frame's personality routine: first
 * to find a frame that will catch, then to run the destructors up to that frame. We give one frame
 * a routine that accepts in the first pass and leaves by longjmp in the second. It calls nothing in
 * the unwinder, so it works with whichever one the program throws with. */
#include "cxx/cxx_catch.h"

#include "cxx/cxx_runtime.h"

#include <setjmp.h>

/* These are from <unwind.h>, which musl's tool chains may lack. */
enum { PHASE_SEARCH = 1, PHASE_AT_CATCHER = 4 };
enum { ANSWER_WILL_CATCH = 6, ANSWER_PASS_ON = 8 };

typedef struct catcher {
    jmp_buf landing;
    unwind_exception *volatile caught;
} catcher;

/* They nest when a new-handler itself uses a nothrow form. */
static _Thread_local catcher *innermost_catcher;

/* A thread's cancellation has no search and no catcher, so it passes on. */
__attribute__((used)) static int catcher_personality(int version, int phase, uint64_t language,
                                                     unwind_exception *exception, void *frame) {
    (void)version, (void)language, (void)frame;
    if (phase & PHASE_SEARCH) return ANSWER_WILL_CATCH;
    if (!(phase & PHASE_AT_CATCHER)) return ANSWER_PASS_ON;
    innermost_catcher->caught = exception;
    _longjmp(innermost_catcher->landing, 1);
}

/* The frame that catches. It has no branch, so the compiler cannot split it in two. */
static NOINLINE void *call_in_catching_frame(void *(*body)(const void *), const void *context) {
    __asm__ volatile(".cfi_personality 0x1b, catcher_personality"); /* 0x1b: a 32-bit offset */
    void *result = body(context);
    __asm__ volatile("" ::: "memory"); /* a tail call would take the frame away */
    return result;
}

void *cxx_catch(void *(*body)(const void *context), const void *context) {
    catcher here, *outer = innermost_catcher;
    if (_setjmp(here.landing)) {
        innermost_catcher = outer;
        cxx_discard(here.caught);
        return NULL;
    }
    innermost_catcher = &here;
    void *result = call_in_catching_frame(body, context);
    innermost_catcher = outer;
    return result;
}
