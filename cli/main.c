/* The command line of `quarry`.
 *
 * `run` sets two variables and then becomes the program, so arguments, signals and the exit status
 * need no passing on. Only a profile with names makes it stay, as the parent. */
#include "commands/commands.h"
#include "commands/compare.h"
#include "commands/convert.h"
#include "commands/help.h"
#include "launch/environment.h"
#include "launch/program.h"
#include "launch/supervise.h"
#include "profile/formats.h"
#include "support/fail.h"

#include <quarry.h>

#include <errno.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static _Noreturn void become(char *const *command) {
    execvp(command[0], command);
    int error = errno;
    text_warn("cannot run %s: %s", command[0], strerror(error));
    finish(error == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN);
}

/* Returns the name if the profile will have to be converted, or else NULL. */
static const char *add_profile(const char *name) {
    char *samples = profile_needs_names(name) ? convert_samples_name(name) : NULL;
    environment_add_file("profile", samples ? samples : name);
    free(samples);
    return profile_needs_names(name) ? name : NULL;
}

/* A long flag is the setting of the same name. Returns a profile to convert, or NULL. */
static const char *read_flags(int count, char **arguments) {
    enum { PLAIN = 256, FILE_NAME, PROFILE };
    static const struct option flags[] = {{"stats", optional_argument, NULL, PLAIN},
                                          {"leaks", no_argument, NULL, PLAIN},
                                          {"guard", no_argument, NULL, PLAIN},
                                          {"profile", required_argument, NULL, PROFILE},
                                          {"map", required_argument, NULL, FILE_NAME},
                                          {"help", no_argument, NULL, 'h'},
                                          {0}};
    for (const char *to_convert = NULL;;) {
        const char *typed = arguments[optind];
        int row, flag = getopt_long(count, arguments, "+:ho:", flags, &row);
        if (flag == -1) return to_convert;
        if (flag == 'h') show_help();
        if (flag == '?') fail("unknown flag %s; see `quarry --help`", typed);
        if (flag == ':' || (flag >= FILE_NAME && optarg && strncmp(optarg, "--", 2) == 0))
            fail("%s needs a value; see `quarry --help`", typed);

        if (flag == 'o') environment_add_settings(optarg);
        if (flag == FILE_NAME) environment_add_file(flags[row].name, optarg);
        if (flag == PROFILE) profile_check_name(optarg);
        if (flag == PROFILE) to_convert = add_profile(optarg);
        if (flag == PLAIN) {
            char *setting = string_from("%s=%s", flags[row].name, optarg ? optarg : "on");
            environment_add_settings(setting);
            free(setting);
        }
    }
}

static _Noreturn void run_and_convert(char *const *command, const char *to_convert) {
    struct timespec start;
    clock_gettime(CLOCK_REALTIME_COARSE, &start); /* the clock of files' times */
    int status = supervise();
    if (status == IN_CHILD) {
        add_profile(to_convert); /* again, since a name belongs to the process that adds it */
        become(command);
    }
    environment_forget();
    convert_run(to_convert, start);
    finish_like_child(status);
}

static _Noreturn void run(int count, char **arguments) {
    const char *to_convert = read_flags(count, arguments);
    if (optind == count) fail("no program to run; see `quarry --help`");
    if (program_check(arguments + optind)) environment_preload();
    if (to_convert) run_and_convert(arguments + optind, to_convert);
    become(arguments + optind);
}

/* Only the library knows what the host and the environment make of the defaults. */
static _Noreturn void list_options(void) {
    environment_add_settings("help");
    environment_preload();
    dup2(STDOUT_FILENO, STDERR_FILENO);
    become((char *[]){OWN_PROGRAM, "--version", NULL});
}

static bool is(const char *argument, const char *name) {
    return strcmp(argument, name) == 0;
}

int main(int count, char **arguments) {
    if (count < 2) fail_with_help();
    const char *command = arguments[1];
    if (is(command, "run")) run(count - 1, arguments + 1);
    if (is(command, "compare")) compare_command(count, arguments);
    if (is(command, "convert")) convert_command(count - 1, arguments + 1);
    const attach_command *attach = attach_command_named(command);
    if (attach) attach_command_run(attach, count - 1, arguments + 1);
    if (is(command, "--help") || is(command, "-h") || is(command, "help")) show_help();
    if (!is(command, "options") && !is(command, "--version"))
        fail("unknown command \"%s\"; to run a program, use `quarry run -- PROGRAM`", command);
    if (count > 2) fail("%s takes no arguments", command);
    if (is(command, "options")) list_options();
    puts("quarry " QUARRY_VERSION);
    finish(EXIT_SUCCESS);
}
