#!/usr/bin/env python3
"""The command line, the environment, and the form of what is printed."""

import fcntl
import json
import os
import pty
import shutil
import struct
import tempfile
import termios
import unittest
from pathlib import Path

from harness import ALLOCATOR, BYSTANDER, LAUNCHER, PLAIN, CompareTest

ONCE = "--rounds", "1"


class Mistakes(CompareTest):
    def assert_runs_nothing(self, message, *flags):
        with self.subTest(flags=flags):
            refusal = self.assert_refused(message, *flags, "--", PLAIN, "log=log")
            self.assertEqual(refusal.lines("log"), [])

    def test_rounds(self):
        for typed in "0", "-1", "", "x", "2x", "1.5", " 3", "9" * 30:
            self.assert_runs_nothing("not a whole number", "--rounds", typed)

    def test_flags(self):
        self.assert_runs_nothing("unknown flag --fast", "--fast")
        self.assert_runs_nothing("--load needs a value", "--load")
        self.assert_runs_nothing("--load needs a command", "--load", " ")
        self.assert_runs_nothing("only once", "--load", "true", "--load", "true")
        self.assert_refused("no program", "--json")

    def test_libraries(self):
        for typed in "x", "=x", "x=":
            self.assert_runs_nothing("needs NAME=PATH", "--library", typed)
        self.assert_runs_nothing("No such file", "--library", "x=./missing.so")
        self.assert_runs_nothing("cannot be loaded", "--library", "x=libmissing.so")
        self.assert_runs_nothing("cannot be loaded", "--library", f"x={__file__}")
        self.assert_runs_nothing("not an allocator", "--library", f"x={BYSTANDER}")

    def test_a_library_for_another_architecture(self):
        with tempfile.NamedTemporaryFile() as file:
            contents = ALLOCATOR.read_bytes()
            file.write(contents[:18] + (21).to_bytes(2, "little") + contents[20:])  # PowerPC
            file.flush()
            self.assert_runs_nothing("another architecture", "--library", f"x={file.name}")

    def test_options(self):
        self.assert_runs_nothing("needs NAME=LIST", "--options", "lean")
        self.assert_runs_nothing("needs a name", "--options", "reserve=0,cache=0")
        self.assert_runs_nothing("reserve", "--options", "lean=resreve=0")
        self.assert_runs_nothing("lots", "--options", "lean=cache=lots")

    def test_names_that_are_taken(self):
        self.assert_runs_nothing("taken", "--options", "Quarry=cache=0")
        self.assert_runs_nothing("taken", "--library", f"glibc={ALLOCATOR}")
        self.assert_runs_nothing("taken", "--library", f"a={ALLOCATOR}", "--options", "a=cache=0")

    def test_programs_that_cannot_run(self):
        self.assert_refused("cannot run missing", "missing", status=127)
        self.assert_refused("cannot run /etc", "/etc", status=126)


class Rows(CompareTest):
    def test_the_order_rotates(self):
        done = self.compare("--rounds", "3", "--library", f"x={ALLOCATOR}", PLAIN, "log=log")
        files = {"libc.so.6": "g", "libquarry.so.1": "q", ALLOCATOR.name: "x"}
        self.assertEqual("".join(files[Path(n).name] for n in done.lines("log")), "gqxqxgxgq")

    def test_the_usual_number_of_rounds(self):
        self.assertIn(self.compare("--json", PLAIN).rows["quarry"]["runs"], range(5, 31))

    def test_installed_allocators_are_found_and_missing_ones_named(self):
        done = self.compare(*ONCE, "--json", PLAIN, "log=log", installed=True)
        self.assertIn(done.rows["jemalloc"]["library"], done.lines("log"))
        self.assertIn("Not installed: jemalloc, tcmalloc and mimalloc.",
                      self.compare(*ONCE, PLAIN).output)

    def test_a_library_may_replace_an_installed_one(self):
        done = self.compare(*ONCE, "--json", "--library", f"jemalloc={ALLOCATOR}", PLAIN,
                            installed=True)
        self.assertEqual(done.output.count('"jemalloc"'), 1)
        self.assertEqual(done.rows["jemalloc"]["library"], str(ALLOCATOR))

    def test_options_follow_those_of_the_environment(self):
        done = self.compare(*ONCE, "--options", "lean=reserve=0", "sh", "-c",
                            "echo $QUARRY_OPTIONS >>log", QUARRY_OPTIONS="arenas=2,mistake")
        self.assertEqual(done.lines("log")[1:], ["arenas=2,mistake", "arenas=2,mistake,reserve=0"])
        self.assertIn("QUARRY_OPTIONS=arenas=2", done.output)
        self.assertIn("mistake", done.errors)

    def test_an_inherited_preload_stays_unless_it_is_an_allocator(self):
        done = self.compare(*ONCE, "sh", "-c", f"echo $LD_PRELOAD >>preloads; {PLAIN} log=log",
                            LD_PRELOAD=f"{ALLOCATOR} {BYSTANDER}")
        self.assertIn("left out of LD_PRELOAD", done.errors)
        self.assertEqual([Path(n).name for n in done.lines("log")], ["libc.so.6", "libquarry.so.1"])
        self.assertEqual([str(BYSTANDER) in n for n in done.lines("preloads")], [True, True])

    def test_folders_with_spaces(self):
        build = Path(LAUNCHER).parent
        with tempfile.TemporaryDirectory(" with spaces") as home:
            for file in LAUNCHER, build / "libquarry.so.1", build / "quarry-witness.so", ALLOCATOR:
                shutil.copy(file, home)
            done = self.compare(*ONCE, "--library", f"x={home}/{ALLOCATOR.name}", PLAIN, "log=log",
                                launcher=f"{home}/quarry", TMPDIR=home)
        self.assertEqual([str(Path(n).parent) for n in done.lines("log")[1:]], [home, home])


class Output(CompareTest):
    def test_json(self):
        name = 'a "b"\\\n\x1b<é'
        done = self.compare("--rounds", "2", "--json", "--options", f"{name}=cache=0", "--options",
                            b"\xff=cache=0", "sh", "-c", "echo noise; echo noise >&2")
        self.assertEqual(list(done.rows), ["glibc", "quarry", name, "\ufffd"])
        self.assertFalse(json.loads(done.output)["interrupted"])
        self.assertNotIn("noise", done.errors)
        for row in done.rows.values():
            self.assertEqual((row["runs"], row["failures"]), (2, []))
            self.assertIsInstance(row["peak_bytes"], int)
            for key in "wall_seconds", "cpu_seconds", "peak_bytes":
                self.assertGreater(row[key], 0)
                self.assertGreaterEqual(row["spread"][key], 0)

    def test_a_loss_and_a_win_are_said_plainly(self):
        done = self.compare("--rounds", "3", "--library", f"big={ALLOCATOR}", PLAIN, "hold=4",
                            "libquarry?hold=16", "allocator?hold=48")
        self.assertRegex(done.output, r"(?m)^quarry .* MiB +±\d+% +\d\.\d\dx worse$")
        self.assertRegex(done.output, r"Against glibc, Quarry loses on [^;\n]*peak memory \(\d")
        self.assertRegex(done.output, r"Against big, Quarry .*wins on [^;\n]*peak memory \(\d+% l")

    def test_one_round_gives_no_verdict(self):
        output = self.compare(*ONCE, PLAIN, "libquarry?hold=16").output
        self.assertIn("no verdict", output)
        self.assertNotRegex(output, "tie|worse|better|±")

    def test_progress_without_a_terminal_is_plain(self):
        self.assertEqual(self.compare(*ONCE, PLAIN).errors, "quarry: round 1 of 1\n")

    def on_terminal(self, *arguments):
        outside, inside = pty.openpty()
        self.addCleanup(os.close, outside)
        self.addCleanup(os.close, inside)
        fcntl.ioctl(inside, termios.TIOCSWINSZ, struct.pack("4H", 24, 64, 0, 0))
        self.compare(*arguments, stdin=inside, stdout=inside, stderr=inside)
        os.write(inside, b"\0")
        shown = b""
        while not shown.endswith(b"\0"):
            shown += os.read(outside, 4096)
        return shown.decode()

    def test_a_terminal_shows_progress_is_not_read_and_is_not_overrun(self):
        progress, result = self.on_terminal("--rounds", "2", "cat").split("\r\x1b[K")
        self.assertIn("round 1 of 2, run 2 of 2: quarry", progress)
        self.assertNotIn("\n", progress)
        self.assertRegex(result, r"\nquarry .*iB.*\n +[\d.]+x (tie|worse|better)")
        self.assertLessEqual(max(map(len, result.splitlines())), 64)


if __name__ == "__main__":
    unittest.main()
