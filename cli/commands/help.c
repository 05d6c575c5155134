#include "commands/help.h"

#include "profile/profile.h"
#include "support/fail.h"

#include <stdio.h>
#include <stdlib.h>

static const char usage[] =
    "usage: quarry run [FLAG...] [--] PROGRAM [ARGUMENT...]\n"
    "       quarry compare [FLAG...] [--] PROGRAM [ARGUMENT...]\n"
    "       quarry explain [--tree] [--json | --prometheus] PID\n"
    "       quarry stats [--tree] [--json | --prometheus] PID\n"
    "       quarry map PID FILE\n"
    "       quarry top PID\n"
    "       quarry profile [--pinned] [--seconds N] [--interval SIZE] [--wait N]\n"
    "                      PID FILE\n"
    "       quarry profile --all [--pinned] PID FILE\n"
    "       quarry trim [--wait N] PID\n"
    "       quarry set [--wait N] PID KEY=VALUE...\n"
    "       quarry convert PROFILE FILE [BINARY...]\n"
    "       quarry options\n"
    "       quarry --help | --version\n"
    "\n"
    "`run` runs a program, and those that it starts, with Quarry as their malloc.\n"
    "`compare` measures a program's time and memory on Quarry, on glibc, and on each\n"
    "of jemalloc, tcmalloc and mimalloc that is installed.\n"
    "`convert` adds names to a profile in text; BINARY is a copy of what ran.\n"
    "`options` lists every setting, with the value that it would have.\n"
    "\n"
    "These attach to a process that is on Quarry, with the rights of a debugger:\n"
    "  explain   divides its RSS into parts, says what they mean and what to run next\n"
    "  stats     prints its statistics\n"
    "  map       draws its heap, as SVG\n"
    "  top       shows its statistics live\n"
    "  profile   writes a profile of what it allocates in N seconds (10) and keeps\n"
    "  trim      has it give free memory back to the system\n"
    "  set       changes its settings\n"
    "The last three need it to allocate, and wait N seconds (5) for that.\n"
    "--tree adds its descendants. For explain, stats, map and profile --all, a core\n"
    "file may take the place of PID.\n"
    "\n"
    "Flags of `profile`, which also prints the top ten holders:\n"
    "  --all            at once, all that is sampled and live; for this, start the\n"
    "                   process with -o sample_interval=" STANDING_INTERVAL "\n"
    "  --pinned         weigh stacks by the free bytes that they keep resident\n"
    "  --interval SIZE  bytes between samples (512K); use less for a slow leak\n"
    "\n"
    "Flags of `compare`, which exits with 1 if a run failed:\n"
    "  --rounds N           runs on each allocator (5, or up to 30 of a short program)\n"
    "  --library NAME=PATH  add an allocator\n"
    "  --options NAME=LIST  add Quarry with other settings, as in lean=reserve=0\n"
    "  --load COMMAND       for a server: start it, run this shell command, stop it\n"
    "  --json               JSON instead of the table\n"
    "\n"
    "Flags of `run`. Reports are written at exit.\n"
    "  --stats[=json]   statistics, on standard error\n"
    "  --leaks          the blocks still live and their call stacks, on standard error\n"
    "  --profile FILE   a sampled heap profile\n"
    "  --map FILE       a picture of the heap, as SVG\n"
    "  --guard          catch use after free and overruns in sampled blocks\n"
    "  -o KEY=VALUE     any setting; -o report_signal=USR1 also reports on that signal\n"
    "\n"
    "A profile's FILE ends in .html for a flame graph, in .pb.gz or .pb for pprof's\n"
    "protobuf, or in .heap for text with no names.\n"
    "Other processes put their id in the name of FILE, and so does %p.\n"
    "The exit status is the program's; or 125 for a mistake in the flags or a failure\n"
    "to attach, 126 if the program cannot be run, and 127 if it is not found.\n";

void show_help(void) {
    fputs(usage, stdout);
    finish(EXIT_SUCCESS);
}

void fail_with_help(void) {
    fputs(usage, stderr);
    finish(STATUS_FAILED);
}
