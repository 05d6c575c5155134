/* `quarry compare`: runs a program on each allocator in turn, and says which is better for it. */
#include "commands/compare.h"

#include "commands/help.h"
#include "compare/allocators.h"
#include "compare/input.h"
#include "compare/preload.h"
#include "compare/report.h"
#include "compare/rounds.h"
#include "launch/program.h"
#include "support/fail.h"
#include "support/waiting.h"

#include <ctype.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>

enum { ROUNDS_MAX = 100000, STATUS_RUN_FAILED = 1 };

static size_t parse_rounds(const char *typed) {
    char *end;
    unsigned long rounds = strtoul(typed, &end, 10);
    if (!isdigit((unsigned char)*typed) || *end || rounds < 1 || rounds > ROUNDS_MAX)
        fail("--rounds: \"%s\" is not a whole number from 1 to %d", typed, ROUNDS_MAX);
    return rounds;
}

static void set_load(comparison *c, const char *typed) {
    if (c->load) fail("--load can be given only once; join commands with &&");
    if (!typed[strspn(typed, " \t\n")]) fail("--load needs a command");
    c->load = typed;
}

/* Returns whether JSON was asked for. */
static bool read_compare_flags(comparison *c, int count, char **arguments) {
    enum { ROUNDS = 256, LIBRARY, OPTIONS, LOAD, JSON };
    static const struct option flags[] = {{"rounds", required_argument, NULL, ROUNDS},
                                          {"library", required_argument, NULL, LIBRARY},
                                          {"options", required_argument, NULL, OPTIONS},
                                          {"load", required_argument, NULL, LOAD},
                                          {"json", no_argument, NULL, JSON},
                                          {"help", no_argument, NULL, 'h'},
                                          {0}};
    for (bool wants_json = false;;) {
        const char *typed = arguments[optind];
        int flag = getopt_long(count, arguments, "+:h", flags, NULL);
        if (flag == -1) return wants_json;
        if (flag == 'h') show_help();
        if (flag == '?') fail("unknown flag %s; see `quarry --help`", typed);
        if (flag == ':' || (flag != JSON && strncmp(optarg, "--", 2) == 0))
            fail("%s needs a value; see `quarry --help`", typed);

        if (flag == ROUNDS) c->rounds = parse_rounds(optarg);
        if (flag == LIBRARY) allocators_add_library(c, optarg);
        if (flag == OPTIONS) allocators_add_options(c, optarg);
        if (flag == LOAD) set_load(c, optarg);
        wants_json |= flag == JSON;
    }
}

static void note_inherited(comparison *c, const char *variable, const char *rows) {
    const char *value = getenv(variable);
    if (value && *value)
        string_set_add(&c->notes, string_from("%s had %s=%s.", rows, variable, value));
}

void compare_command(int count, char **arguments) {
    signal(SIGCHLD, SIG_DFL); /* if it were ignored, there would be no statuses */
    catch_interruptions();
    input_prepare();
    preload_prepare();
    allocators_shed_inherited(arguments);

    comparison c = {0};
    allocators_add_own(&c);
    bool wants_json = read_compare_flags(&c, count - 1, arguments + 1);
    c.command = arguments + 1 + optind;
    if (!*c.command) fail("no program to compare; see `quarry --help`");
    input_check_arguments(c.command);
    allocators_add_installed(&c);
    note_inherited(&c, "QUARRY_OPTIONS", "Quarry's runs");
    note_inherited(&c, "LD_PRELOAD", "All runs");
    if (!program_check(c.command)) fail("there is nothing to compare");

    rounds_run(&c);
    report_print(&c, wants_json);
    finish_if_interrupted();
    finish(comparison_failed_runs(&c) ? STATUS_RUN_FAILED : EXIT_SUCCESS);
}
