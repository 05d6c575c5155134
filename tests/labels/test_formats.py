#!/usr/bin/env python3
"""Labels show in every report, and stay text there."""

import json
import os
import re
import shlex
import subprocess
import sys
import unittest
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "attach"))
from harness import ENVIRONMENT, LAUNCHER, MIB, Case, eventually  # noqa: E402

HOLDER = os.environ["HOLDER"]

# Each name, and how it is spelt for people.
NAMES = {
    b"tenant 7": "tenant 7",
    b'"quoted" \\ back=$x %s': '"quoted" \\ back=$x %s',
    b"two\nlines": r"two\x0alines",
    b"\x1b[2J\xc2\x9b\x7f": r"\x1b[2J\xc2\x9b\x7f",
    b"bad \xff": r"bad \xff",
    b"bad \xfe": r"bad \xfe",
    b"bad \\xfe": r"bad \x5cxfe",
    "größe 表".encode(): "größe 表",
    b"0-1 r-xp 0 0:0 0 /bin/sh": "0-1 r-xp 0 0:0 0 /bin/sh",
    b"x" * 100: "x" * 63,
}
HELD = {spelling: number * MIB for number, spelling in enumerate(NAMES.values(), 1)}


def held_with(*kept):
    """For a format that has escapes of its own for these characters."""
    held = HELD
    for character in kept:
        held = {name.replace(rf"\x{ord(character):02x}", character): size
                for name, size in held.items()}
    return held


class Formats(Case):
    def holder(self, *flags, names=(*NAMES, b"")):
        process = self.spawn(LAUNCHER, "run", "-osample_interval=1", *flags, HOLDER,
                             *map(os.fsdecode, names))
        self.assertEqual(process.stdout.readline(), "ready\n")
        return process

    def tool(self, *command):
        return subprocess.run(command, cwd=self.here, env=ENVIRONMENT | {"HOME": str(self.here)},
                              check=True, capture_output=True, encoding="utf-8").stdout

    def assert_table(self, report):
        self.assertNotRegex(report, "[\0-\x09\x0b-\x1f\x7f-\x9f]")
        rows = "".join(rf" +{size // MIB}\.0 MiB +(\d+% +)?{re.escape(name)}\n"
                       for name, size in reversed(HELD.items()))
        self.assertRegex(report, rows)

    def assert_json(self, report):
        labels = json.loads(report)["labels"]
        self.assertEqual({row["name"]: row["live"] for row in labels}, held_with("\n", "\x1b"))

    def assert_metrics(self, report):
        value = r'"(?:[^"\\\n]|\\["\\n])*"'
        rows = re.findall(rf'^quarry_label_live_bytes{{pid="\d+",label=({value})}} (\d+)$', report,
                          re.M)
        self.assertEqual({json.loads(name): int(size) for name, size in rows}, held_with("\n"))

    def assert_protobuf(self, name):
        raw = self.tool("go", "tool", "pprof", "-raw", name)
        rows = re.findall(r"^ +\d+ +\d+ +1 +(\d+)[ \d]*: .*\n +label:\[(.*)\]$", raw, re.M)
        self.assertEqual({label: int(size) for size, label in rows}, HELD)

    def assert_statistics(self, subject):
        for command in "stats", "explain":
            self.assert_table(self.quarry(command, subject))
            self.assert_json(self.quarry(command, "--json", subject))
            self.assert_metrics(self.quarry(command, "--prometheus", subject))

    def test_a_running_process(self):
        self.assert_statistics(self.holder().pid)

    def test_a_tree(self):
        self.assert_metrics(self.quarry("stats", "--tree", "--prometheus", self.holder().pid))

    def test_a_core_file(self):
        pid = self.holder().pid
        self.tool("gcore", str(pid))
        self.assert_statistics(f"core.{pid}")
        self.quarry("profile", "--all", f"core.{pid}", "p.pb")
        self.assert_protobuf("p.pb")

    def test_the_librarys_own_reports(self):
        for kind, check in ("text", self.assert_table), ("json", self.assert_json):
            self.finish(self.holder(f"--stats={kind}", "-oreport_file=" + kind))
            check((self.here / kind).read_text())

    def test_the_table_sums_up_the_smaller_labels(self):
        report = self.quarry("stats", self.holder(names=map(str, range(23))).pid)
        self.assertRegex(report, r" 4\.0 MiB  3\n +6\.0 MiB  in 3 more\n")

    def test_a_program_with_no_labels(self):
        pid = self.holder(names=()).pid
        self.assertNotIn("by label", self.quarry("stats", pid))
        self.assertEqual(json.loads(self.quarry("stats", "--json", pid))["labels"], [])

    def test_a_profile_at_exit(self):
        self.finish(self.holder("--profile", "p.pb.gz"))
        self.assert_protobuf("p.pb.gz")
        total = (sum(HELD.values()) + (len(HELD) + 1) * MIB) // MIB
        self.assertIn(f"Total: {total}.0 MB",
                      self.tool("google-pprof", "--text", HOLDER, "p.samples"))
        self.assertRegex(self.tool("go", "tool", "pprof", "-top", "-unit=MB", HOLDER, "p.samples"),
                         rf"of {total}\.?\d*MB total")

    def test_a_profile_from_outside(self):
        pid = self.holder().pid
        self.quarry("profile", "--all", pid, "p.heap")
        self.quarry("convert", "p.heap", "p.pb")
        self.assert_protobuf("p.pb")
        self.quarry("profile", "--all", pid, "direct.pb")
        self.assert_protobuf("direct.pb")

    def test_a_damaged_label_in_a_profile(self):
        self.finish(self.holder("--profile", "p.heap"))
        text = (self.here / "p.heap").read_text()
        for damage in "# label 0 ", "# label 99999 ", "# label 1 " + "x" * 64:
            (self.here / "bad.heap").write_text(re.sub(r"# label \d+ ", damage, text))
            self.assert_refused("among its labels", "convert", "bad.heap", "p.pb")

    def test_top(self):
        tmux = "tmux", "-u", "-f", "/dev/null", "-S", self.here / "tmux"
        top = f"LC_ALL=C.UTF-8 {shlex.quote(str(LAUNCHER))} top {self.holder().pid}"
        self.tool(*tmux, "new-session", "-d", "-x", "100", "-y", "70", top)
        self.addCleanup(self.tool, *tmux, "kill-server")
        screen = eventually(lambda: re.search("arena +threads",
                                              self.tool(*tmux, "capture-pane", "-p")))
        self.assert_table(screen.string)


if __name__ == "__main__":
    unittest.main()
