/* A scenario is a test that has a fresh process, and so a fresh heap, to itself.
 *
 * A test program lists its scenarios. Run with no argument, it starts itself once for each and
 * reports through cmocka. Run with a scenario's number, it plays that one: a failure prints this
 * command, for use under a debugger. Scenarios check with REQUIRE, which does not allocate. */
#ifndef QUARRY_HARNESS_SCENARIO_H
#define QUARRY_HARNESS_SCENARIO_H

#include "support/child.h"
#include "support/require.h"

#define KIB ((size_t)1 << 10)
#define MIB ((size_t)1 << 20)
#define GIB ((size_t)1 << 30)
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

typedef struct scenario scenario;
struct scenario {
    const char *name;
    void (*body)(void);

    /* Parameters, to which each body gives its own meaning. */
    size_t size, count;
    const char *text;

    child_setup setup;

    /* Says whether the process ended as it should. NULL asks for status 0 and no error output. */
    bool (*judge)(const scenario *played, const child_result *result);
};

/* SCENARIO(body, .size = 100, OPTIONS("limit=64M")) */
#define SCENARIO(...) \
    { .name = #__VA_ARGS__, .body = __VA_ARGS__ }
#define ENVIRONMENT(...) .setup.environment = {__VA_ARGS__}
#define OPTIONS(text) ENVIRONMENT("QUARRY_OPTIONS=" text)

/* For a scenario that asks for a report and reaches "limit": it must pass, and Quarry must say so
 * in exactly one line. */
#define REACHES_LIMIT .judge = warns_of_the_limit
bool warns_of_the_limit(const scenario *played, const child_result *result);

/* The scenario being played. */
extern const scenario *given;

/* The program and the argument that play it, then NULL. */
extern char **scenario_command;

/* `epilogue`, unless NULL, runs after each body that returns. */
int scenario_main(char **argv, const scenario *scenarios, size_t count, void (*epilogue)(void));

#define SCENARIO_MAIN(scenarios, epilogue)                                    \
    int main(int argc, char **argv) {                                         \
        (void)argc;                                                           \
        return scenario_main(argv, scenarios, COUNT_OF(scenarios), epilogue); \
    }

/* Ends a scenario that this host cannot play. */
_Noreturn void scenario_skip(const char *reason);

/* Plays the scenario again from `exec`, under whatever the body has done to the process. */
_Noreturn void scenario_restart(void);

#endif
