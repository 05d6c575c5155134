#!/usr/bin/env python3
"""Reports arrive, in the right place, whatever the program does."""

import json
import os
import signal
import time
import unittest

from harness import LIBRARY, MIB, TIMEOUT, Case, subject

HABITS = subject("habits")
HEADING = "statistics for subject-habits"


class StandardError(Case):
    def test_closing_it_loses_nothing(self):
        result = self.launch("--stats", "--leaks", HABITS, "close_stderr")
        self.assertIn(HEADING, result.stderr)
        self.assertIn("leak report", result.stderr)

    def test_the_programs_own_files_are_never_written_in_its_place(self):
        with open(self.here / "log", "w") as log:
            self.launch("--stats", HABITS, "reuse_every_descriptor", stderr=log)
        self.assertIn(HEADING, self.read("log"))
        self.assertEqual(self.read("own.txt"), "")
        self.launch("--stats", HABITS, "reuse_every_descriptor")
        self.assertEqual(self.read("own.txt"), "")

    def test_nor_when_it_is_named_as_a_file(self):
        with open(self.here / "log", "w") as log:
            self.launch("--stats", "-o", "report_file=/dev/stderr", HABITS,
                        "reuse_every_descriptor", stderr=log)
        self.assertIn(HEADING, self.read("log"))
        self.assertEqual(self.read("own.txt"), "")

    def test_a_reader_that_has_gone_does_not_change_the_exit_status(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.launch("--stats", HABITS, "nothing", stderr=writer)
        os.close(writer)

    def test_a_file_can_take_its_place(self):
        result = self.launch("--stats", "--leaks", "-o", "report_file=out", HABITS, "nothing")
        self.assertEqual(result.stderr, "")
        self.assertRegex(self.read("out"), f"(?s){HEADING}.*leak report")


class Files(Case):
    def setUp(self):
        super().setUp()
        (self.here / "elsewhere").mkdir()

    def test_a_change_of_directory_does_not_move_them(self):
        self.launch("--profile", "p", "--map", "m.svg", HABITS, "change_directory")
        self.assertEqual(self.files(), ["m.svg", "p"])

    def test_each_child_has_its_own_with_or_without_the_launcher(self):
        for result, name in (
            (self.launch("--map", "a.svg", HABITS, "have_children"), "a"),
            (self.call(HABITS, "have_children", LD_PRELOAD=LIBRARY, QUARRY_OPTIONS="map=b.svg"),
             "b"),
        ):
            forked, executed = result.stdout.split()
            self.assertIn(f"subject-habits (pid {forked})", self.read(f"{name}.{forked}.svg"))
            self.assertIn(f"child (pid {executed})", self.read(f"{name}.{executed}.svg"))
            self.assertNotRegex(self.read(f"{name}.svg"), f"pid ({forked}|{executed})")
        self.assertEqual(len(self.files()), 6)

    def test_a_program_that_replaces_itself_keeps_the_name(self):
        self.launch("--map", "m.svg", "env", HABITS, "nothing")
        self.assertEqual(self.files(), ["m.svg"])

    def test_the_settings_do_not_grow_with_each_exec(self):
        once, often = (
            self.launch("--map", "m.svg", *["env"] * count, "printenv", "QUARRY_OPTIONS").stdout
            for count in (1, 5))
        self.assertEqual(often.count("map="), once.count("map="))

    def test_children_of_a_program_without_quarry_have_their_own(self):
        result = self.launch("--map", "m.svg", subject("static-parent"), HABITS, "nothing")
        self.assertEqual(self.files(), sorted(f"m.{pid}.svg" for pid in result.stdout.split()))
        self.assertEqual(len(self.files()), 2)

    def test_a_name_may_hold_the_process_id(self):
        process = self.start("--profile", "p-%p", HABITS, "nothing")
        self.assertEqual(process.wait(), 0)
        self.assertEqual(self.files(), [f"p-{process.pid}"])

    def test_a_name_and_its_directory_may_hold_anything(self):
        self.here /= "a \"b\", 'c'; %p=%41"
        (self.here / "elsewhere").mkdir(parents=True)
        for name in ("off", "x, y=\"z' ", "100%41%[1]", "é\n"):
            self.launch("--profile", name, "env", HABITS, "change_directory")
            self.assertEqual(self.files(), [name])
            (self.here / name).unlink()

    def test_a_stream_is_shared_and_not_emptied(self):
        self.call("sh", "-c", f"exec >>out; echo first; LD_PRELOAD=$0 {HABITS} have_children",
                  LIBRARY, QUARRY_OPTIONS="stats=json,report_file=/dev/stdout")
        self.assertRegex(self.read("out"), "^first")
        self.assertEqual(self.read("out").count('{"version"'), 3)

    def test_an_unwritable_one_gets_a_message_and_the_rest_arrive(self):
        result = self.call(HABITS, "close_stderr", LD_PRELOAD=LIBRARY,
                           QUARRY_OPTIONS="profile=no/p,map=/dev/full,stats,report_file=no/r")
        self.assertIn(f"cannot write the profile to {self.here}/no/p: No such file", result.stderr)
        self.assertIn("cannot write the heap picture to /dev/full: No space", result.stderr)
        self.assertIn(HEADING, result.stderr)

    def test_settings_made_through_the_api_count_too(self):
        result = self.call(subject("caller"), "at_exit")
        self.assertEqual(json.loads(result.stderr)["direct_bytes"], 128 * MIB)
        self.assertEqual(self.files(), ["api, 100%.heap", "api.svg"])


class Signals(Case):
    def await_file(self, name):
        deadline = time.monotonic() + TIMEOUT
        while not (self.here / name).exists():
            self.assertLess(time.monotonic(), deadline, f"no {name} among {self.files()}")
            time.sleep(0.02)
        return self.read(name)

    def test_a_running_server_dumps_numbered_profiles(self):
        for mode in ("serve", "serve_with_signals_blocked", "serve_in_child"):
            server = self.start("--profile", f"{mode}.heap", "-oreport_signal=usr2", HABITS, mode)
            pid = int(server.stdout.readline())
            stem = mode if pid == server.pid else f"{mode}.{pid}"
            for requests in (1, 2):
                print(end="x", file=server.stdin, flush=True)
                server.stdout.readline()
                os.kill(pid, signal.SIGUSR2)
                profile = self.await_file(f"{stem}.dump{requests}.heap")
                self.assertRegex(profile, rf"\n +{requests}: {requests * 32 * MIB} \[")
            self.assertEqual((server.communicate()[1], server.returncode), ("", 0))
            self.assertIn(f"{stem}.heap", self.files())

    def test_the_signal_alone_gets_statistics(self):
        server = self.start("-o", "report_signal=SIGUSR1", HABITS, "serve")
        os.kill(int(server.stdout.readline()), signal.SIGUSR1)
        self.assertIn(HEADING, server.stderr.readline())

    def test_no_signal_is_taken_unasked(self):
        server = self.start("--profile", "p", HABITS, "serve")
        os.kill(int(server.stdout.readline()), signal.SIGUSR2)
        self.assertEqual(server.wait(), -signal.SIGUSR2)

    def test_the_listener_does_not_keep_a_process_alive(self):
        result = self.launch("--stats", "-o", "report_signal=USR2", HABITS, "end_main_thread")
        self.assertIn(HEADING, result.stderr)

    def test_exit_from_inside_the_allocator_does_not_hang(self):
        result = self.launch("--stats", HABITS, "exit_from_abort_handler", status=signal.SIGABRT)
        self.assertIn("no reports: the program is exiting from inside", result.stderr)


if __name__ == "__main__":
    unittest.main()
