#include "harness/misuse.h"

#include <signal.h>
#include <stdio.h>

enum { NEIGHBOURS = 9 };

batch neighbourhood;

char *victim(void) {
    if (given->count) {
        batch earlier = batch_of(given->count);
        batch_fill(earlier, given->size);
        batch_free(earlier);
        for (size_t i = 0; i < given->count; i++) free(filled(given->size));
    }
    neighbourhood = batch_of(NEIGHBOURS);
    batch_fill(neighbourhood, given->size);
    char *block = neighbourhood.blocks[NEIGHBOURS / 2];
    neighbourhood.blocks[NEIGHBOURS / 2] = NULL;
    return block;
}

/* Expectations reach the judge on standard output, one to a line: REPORT|HINT */
void expect(const char *call, const char *fault, const void *address, const char *hint) {
    char line[256];
    int length =
        snprintf(line, sizeof line, "quarry: %s: %s at %p|%s\n", call, fault, address, hint);
    REQUIRE_EQUAL(write(STDOUT_FILENO, line, length), length);
}

static bool matches(const char *line, const char *report, const char *hint) {
    if (strncmp(line, report, strlen(report)) != 0) return false;
    const char *rest = line + strlen(report);
    if (strcmp(rest, "\n") == 0) return hint[0] == '\0';
    return strncmp(rest, " (", 2) == 0 && strstr(rest, hint) && strstr(rest, ")\n");
}

bool aborts_as_expected(const scenario *played, const child_result *result) {
    (void)played;
    if (result->signal != SIGABRT || !child_is_one_line(result->err)) return false;
    char expectations[sizeof result->out];
    char *rest = memcpy(expectations, result->out, sizeof expectations);
    while (strchr(rest, '|')) {
        const char *report = strsep(&rest, "|"), *hint = strsep(&rest, "\n");
        if (matches(result->err, report, hint)) return true;
    }
    return false;
}
