/* The command lines of the commands that attach. */
#include "commands/commands.h"
#include "commands/help.h"
#include "support/fail.h"

#include <getopt.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

enum { USUAL_SECONDS = 10, USUAL_PATIENCE = 5, SECONDS_MAX = 365 * 24 * 60 * 60 };

struct attach_command {
    const char *name;
    void (*run)(const invocation *call);
    const char *flags; /* a letter for each that it takes */
    const char *operands;
    int least, most; /* of those */
};

static const attach_command commands[] = {
    {"stats", command_stats, "jpt", "PID", 1, 1},
    {"explain", command_explain, "jpt", "PID", 1, 1},
    {"map", command_map, "", "PID FILE", 2, 2},
    {"top", command_top, "", "PID", 1, 1},
    {"profile", command_profile, "swaPi", "PID FILE", 2, 2},
    {"trim", command_trim, "w", "PID", 1, 1},
    {"set", command_set, "w", "PID KEY=VALUE", 2, INT_MAX},
};

const attach_command *attach_command_named(const char *name) {
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (strcmp(commands[i].name, name) == 0) return &commands[i];
    return NULL;
}

static double parse_seconds(const char *flag, const char *typed) {
    char *end;
    double seconds = strtod(typed, &end);
    if (*end || !(seconds > 0 && seconds <= SECONDS_MAX))
        fail("--%s: \"%s\" is not a number of seconds above zero", flag, typed);
    return seconds;
}

static void choose_format(invocation *call, stats_format format) {
    if (call->format != STATS_TEXT && call->format != format)
        fail("choose one of --json and --prometheus");
    call->format = format;
}

static void read_attach_flags(const attach_command *command, int count, char **arguments,
                              invocation *call) {
    static const struct option flags[] = {
        {"json", no_argument, NULL, 'j'},
        {"prometheus", no_argument, NULL, 'p'},
        {"seconds", required_argument, NULL, 's'},
        {"wait", required_argument, NULL, 'w'},
        {"tree", no_argument, NULL, 't'},
        {"all", no_argument, NULL, 'a'},
        {"pinned", no_argument, NULL, 'P'},
        {"interval", required_argument, NULL, 'i'},
        {"p", no_argument, NULL, 'p'}, /* as 1.1.0 let --prometheus be shortened */
        {"help", no_argument, NULL, 'h'},
        {0}};
    for (int row = 0, flag; (flag = getopt_long(count, arguments, ":h", flags, &row)) != -1;) {
        if (flag == 'h') show_help();
        if (flag == ':') fail("%s needs a value; see `quarry --help`", arguments[optind - 1]);
        if (flag == '?' && optopt) fail("unknown flag -%c; see `quarry --help`", optopt);
        if (flag == '?') fail("unknown flag %s; see `quarry --help`", arguments[optind - 1]);
        if (!strchr(command->flags, flag))
            fail("%s has no flag --%s; see `quarry --help`", command->name, flags[row].name);

        if (flag == 'j') choose_format(call, STATS_JSON);
        if (flag == 'p') choose_format(call, STATS_PROMETHEUS);
        if (flag == 't') call->is_tree = true;
        if (flag == 'a') call->wants_all = true;
        if (flag == 'P') call->by_pinned = true;
        if (flag == 'i') call->interval = optarg;
        if (flag == 's') call->seconds = parse_seconds("seconds", optarg);
        if (flag == 'w') call->patience = parse_seconds("wait", optarg);
    }
}

void attach_command_run(const attach_command *command, int count, char **arguments) {
    invocation call = {.patience = USUAL_PATIENCE};
    read_attach_flags(command, count, arguments, &call);
    if (call.wants_all && (call.seconds || call.interval))
        fail("--all writes the samples that there are, so it takes no --seconds or --interval");
    if (!call.seconds) call.seconds = USUAL_SECONDS;
    if (count - optind < command->least || count - optind > command->most)
        fail("%s needs %s; see `quarry --help`", command->name, command->operands);
    call.subject = arguments[optind];
    call.operands = arguments + optind + 1;
    command->run(&call);
    finish(EXIT_SUCCESS);
}
