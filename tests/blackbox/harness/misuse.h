/* Scenarios that misuse the heap. Each says beforehand which report it expects. */
#ifndef QUARRY_HARNESS_MISUSE_H
#define QUARRY_HARNESS_MISUSE_H

#include "harness/blackbox.h"

#define MISUSE(...) SCENARIO(__VA_ARGS__, .judge = aborts_as_expected)

/* `count` is how often the size has been used before, since a new size may be served otherwise. */
#define MISUSE_OF_SLOTS(body)                                                                    \
    MISUSE(body, .size = 16), MISUSE(body, .size = 16, .count = 900), MISUSE(body, .size = 700), \
        MISUSE(body, .size = 700, .count = 900)
#define MISUSE_OF_CHUNKS(body)                                 \
    MISUSE(body, .size = CACHED_CHUNK_SIZE),                   \
        MISUSE(body, .size = CACHED_CHUNK_SIZE, .count = 900), \
        MISUSE(body, .size = BIG_CHUNK_SIZE)
#define MISUSE_IN_ARENAS(body) MISUSE_OF_SLOTS(body), MISUSE_OF_CHUNKS(body)
#define MISUSE_AT_EVERY_SIZE(body) MISUSE_IN_ARENAS(body), MISUSE(body, .size = MAPPED_SIZE)

/* Live blocks of the given size, taken one after another. The victim is among them. */
extern batch neighbourhood;

/* A live block with live blocks on either side, which the caller now answers for. */
char *victim(void);

/* Accepts the report "quarry: CALL: FAULT at ADDRESS", with a hint that mentions `hint` unless that
 * is empty. Several calls accept any of several reports. Does not allocate. */
void expect(const char *call, const char *fault, const void *address, const char *hint);

/* The process printed one line, which was expected, and aborted. */
bool aborts_as_expected(const scenario *played, const child_result *result);

#endif
