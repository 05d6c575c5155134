#!/usr/bin/env python3
"""Go's pprof finds the right names and counts in the protobuf, with no binary at hand."""

import gzip
import os
import re
import shutil
import signal
import unittest
from pathlib import Path

from harness import LAUNCHER, LIBRARY, Case, subject

EVERY_BLOCK = "-osample_interval=1"
FAILED = 125
SOURCE = (Path(__file__).parent / "subjects/growers.c").read_text()
LINE = SOURCE[:SOURCE.index("the line that takes a byte")].count("\n") + 1


class Protobuf(Case):
    def pprof(self, *arguments):
        return self.call("go", "tool", "pprof", *arguments, HOME=self.here).stdout

    def objects(self, name, *flags):
        """Returns each function's own count."""
        table = self.pprof("-top", "-inuse_objects", "-nodefraction=0", *flags, name)
        rows = re.findall(r"^ *(\d+) +\S+% +\S+% +\d+ +\S+% +(.*)$", table, re.M)
        return {function: int(own) for own, function in rows}

    def profile_copy(self, name, output, *strip_flags):
        """Runs a copy of a subject, which is gone afterwards."""
        shutil.copy(subject(name), self.here / "app")
        if strip_flags:
            self.call("strip", *strip_flags, "app")
        if name.endswith("static"):
            self.call("./app", "bytes", QUARRY_OPTIONS="profile=p.heap,sample_interval=1")
            result = self.call(LAUNCHER, "convert", "p.heap", output)
        else:
            result = self.launch("--profile", output, EVERY_BLOCK, "./app", "bytes")
        self.assertEqual(result.stderr, "")
        (self.here / "app").unlink()

    def build_id(self, name):
        return re.search(r"Build ID: (\w+)", self.call("readelf", "-n", subject(name)).stdout)[1]

    def test_names_lines_and_build_ids_however_it_is_linked(self):
        for kind in ("", "-fixed", "-static", "-gold", "-lld"):
            with self.subTest(kind=kind):
                self.profile_copy(f"growers{kind}", "p.pb.gz")
                raw = self.pprof("-raw", "p.pb.gz")
                self.assertRegex(raw, rf" take_byte \S*/growers.c:{LINE} .*\n +hold_bytes ")
                self.assertRegex(raw, rf"\n1: \S+ \S+/app {self.build_id(f'growers{kind}')} ")
                self.assertRegex(raw, r"\n +10000 +10000 +10000 +10000: ")

    def test_cxx_names_are_demangled(self):
        self.profile_copy("table", "p.pb")
        self.assertEqual(self.objects("p.pb")["shop::table::fill"], 10000)

    def test_symbols_serve_where_there_is_no_debugging_information(self):
        self.profile_copy("growers", "p.pb", "--strip-debug")
        self.assertEqual(self.objects("p.pb")["hold_bytes"], 10000)

    def test_a_stripped_program_has_offsets_until_a_whole_copy_is_given(self):
        self.profile_copy("growers", "p.pb", "--strip-all")
        self.assertRegex(next(iter(self.objects("p.pb"))), r"\Aapp\+0x\w+\Z")
        self.call(LAUNCHER, "convert", "p.samples", "p.pb", subject("growers"))
        self.assertEqual(self.objects("p.pb")["take_byte (inline)"], 10000)

    def test_another_build_lends_no_names(self):
        self.profile_copy("growers", "p.heap")
        shutil.copy(subject("growers-gold"), self.here / "app")
        result = self.call(LAUNCHER, "convert", "p.heap", "p.pb")
        self.assert_one_line(result.stderr, "not the build")
        self.assertNotIn(b"hold_bytes", (self.here / "p.pb").read_bytes())
        self.assertIn(self.build_id("growers"), self.pprof("-raw", "p.pb"))

    def test_it_scales_as_pprof_scales_the_text(self):
        self.launch("--profile", "p.pb.gz", "-osample_interval=4K", subject("holders"),
                    "late_and_rare")
        ours, theirs = (self.objects(name)["hold_small"] for name in ("p.pb.gz", "p.samples"))
        self.assertAlmostEqual(ours, theirs, delta=1)

    def test_the_name_chooses_gzip(self):
        self.profile_copy("growers", "p.heap")
        for name in ("p.pb", "p.pb.gz"):
            self.call(LAUNCHER, "convert", "p.heap", name, subject("growers"))
        self.assertEqual(gzip.decompress((self.here / "p.pb.gz").read_bytes()),
                         (self.here / "p.pb").read_bytes())

    def test_without_binutils_there_are_still_names(self):
        result = self.launch("--profile", "p.pb", EVERY_BLOCK, subject("table"), PATH="/no")
        self.assertIn("install binutils", result.stderr)
        self.assertEqual(self.objects("p.pb")["shop::table::fill"], 10000)

    def test_the_dumps_of_a_killed_program_are_converted(self):
        result = self.launch("--profile", "p.pb.gz", "-oprofile_peak", subject("growers"), "spike",
                             status=-signal.SIGKILL)
        self.assert_one_line(result.stderr, "p.pb.gz was not written")
        self.assertIn("hold_briefly", self.objects("p.peak1.pb.gz"))

    def test_the_launcher_passes_on_signals_and_the_status(self):
        self.launch("--profile", "p.pb", "sh", "-c", "exit 7", status=7)
        server = self.start("--profile", "p.pb", subject("habits"), "serve")
        pid = int(server.stdout.readline())
        server.terminate()
        self.assertEqual(server.wait(), -signal.SIGTERM)
        self.assertRaises(ProcessLookupError, os.kill, pid, 0)

    def test_the_library_says_that_it_writes_text(self):
        result = self.call(subject("growers"), "bytes", LD_PRELOAD=LIBRARY,
                           QUARRY_OPTIONS="profile=p.pb.gz,sample_interval=1")
        self.assert_one_line(result.stderr, "quarry convert")
        self.call(LAUNCHER, "convert", "p.pb.gz", "p.pb.gz")
        self.assertEqual(self.objects("p.pb.gz")["take_byte (inline)"], 10000)

    def test_a_setting_that_names_a_foreign_format_gets_text_and_a_warning(self):
        result = self.launch("-o", "profile=p.svg", subject("growers"), "bytes")
        self.assert_one_line(result.stderr, "p.svg will be text")
        self.assertRegex(self.read("p.svg"), r"\Aheap profile: ")

    def test_mistakes_in_converting(self):
        self.profile_copy("growers", "p.heap")
        (self.here / "cut").write_text(self.read("p.heap")[:120])
        for phrase, *arguments in [("needs", "p.heap"), ("must end in", "p.heap", "out"),
                                   ("cannot read", "none", "p.pb"), ("cut short", "cut", "p.pb"),
                                   ("not a profile", LIBRARY, "p.pb"),
                                   ("cannot read", "p.heap", "p.pb", "none")]:
            result = self.call(LAUNCHER, "convert", *arguments, status=FAILED)
            self.assert_one_line(result.stderr, phrase)
        self.assertEqual(self.files(), ["cut", "p.heap"])


if __name__ == "__main__":
    unittest.main()
