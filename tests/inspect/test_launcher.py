#!/usr/bin/env python3
"""The launcher puts a program on Quarry, and otherwise stays out of its way."""

import os
import re
import shutil
import signal
import unittest

from harness import LAUNCHER, LIBRARY, SUBJECTS, Case, subject

MISTAKE = 125
SHOW_MAPS = ("cat", "/proc/self/maps")


class Running(Case):
    def test_the_program_runs_on_quarry(self):
        result = self.launch("--", *SHOW_MAPS)
        self.assertIn(str(LIBRARY.resolve()), result.stdout)
        self.assertEqual(result.stderr, "")

    def test_arguments_pass_untouched(self):
        arguments = ["--stats", "", "a b", "--", "-o", "*"]
        for dashes in ([], ["--"]):
            result = self.launch(*dashes, "printf", "[%s]", *arguments)
            self.assertEqual(result.stdout, "".join(f"[{a}]" for a in arguments))
            self.assertEqual(result.stderr, "")

    def test_the_exit_status_is_the_programs(self):
        self.launch("sh", "-c", "exit 42", status=42)
        self.launch("sh", "-c", "kill -TERM $$", status=-signal.SIGTERM)

    def test_signals_reach_the_program(self):
        process = self.start("sh", "-c", "trap 'exit 7' HUP; echo; while :; do sleep 0.01; done")
        process.stdout.readline()
        process.send_signal(signal.SIGHUP)
        self.assertEqual(process.wait(), 7)

    def test_an_existing_preload_is_kept(self):
        other = SUBJECTS / "libsubject-plugin.so"
        maps = self.launch(*SHOW_MAPS, LD_PRELOAD=other).stdout
        self.assertIn(other.name, maps)
        self.assertIn("libquarry.so", maps)

    def test_existing_settings_are_kept_and_flags_win(self):
        result = self.launch("--stats", "-o", "arenas=3", "-o", "limit=1G,top_pad=8K", "true",
                             QUARRY_OPTIONS="arenas=2,cache=1M")
        for setting in ("arenas=3", "cache=1M", "limit=1G", "top_pad=8K"):
            self.assertIn(setting, result.stderr.split())

    def test_flags_survive_a_comment_at_the_end_of_the_settings(self):
        result = self.launch("-o", "arenas=3 # few", "--stats", "true",
                             QUARRY_OPTIONS="\ufeffcache=1M\r\n# the end")
        self.assertLessEqual({"arenas=3", "cache=1M"}, set(result.stderr.split()))

    def test_a_comment_does_not_hide_whose_a_file_is(self):
        self.launch("bash", "-c", "/bin/true; :", QUARRY_OPTIONS="map=a.svg # a picture")
        self.assertRegex(" ".join(self.files()), r"\Aa\.\d+\.svg a\.svg\Z")

    def test_a_colon_separates_settings_but_not_a_flags_file_name(self):
        result = self.launch("-o", "profile=a.heap:stats=1:limit=90%", "--map", "b:leaks=1", "true")
        self.assertEqual(self.files(), ["a.heap", "b:leaks=1"])
        self.assertRegex(result.stderr, r"limit=[1-9]")

    def test_a_mistake_in_the_environment_is_only_a_warning(self):
        self.assert_one_line(self.launch("true", QUARRY_OPTIONS="limt=1G").stderr, "ignored")


class Finding(Case):
    def install(self, launcher, libraries):
        for directory in (launcher, libraries):
            (self.here / directory).mkdir(parents=True, exist_ok=True)
        for library in LIBRARY.parent.glob("libquarry.so*"):
            shutil.copy(library, self.here / libraries, follow_symlinks=False)
        return shutil.copy(LAUNCHER, self.here / launcher)

    def test_the_library_is_found_beside_it_or_in_its_tree(self):
        for launcher, libraries in (("a", "a"), ("b/bin", "b/lib"), ("c d/bin", "c d/lib")):
            link = self.here / f"link-{launcher[0]}"
            link.symlink_to(self.install(launcher, libraries))
            maps = self.call(link, "run", *SHOW_MAPS).stdout
            self.assertIn(f"{self.here / libraries}/libquarry.so", maps)

    def test_a_library_that_cannot_be_used_is_an_error(self):
        result = self.call(self.install("a/bin", "b"), "run", "true", status=MISTAKE)
        self.assert_one_line(result.stderr, "cannot find libquarry.so")
        result = self.call(self.install("c:d", "c:d"), "run", "true", status=MISTAKE)
        self.assert_one_line(result.stderr, "colons")


class OutOfReach(Case):
    def test_a_static_program_is_pointed_out_and_still_runs(self):
        program = subject("holders-static")
        result = self.launch(program.name, "none", PATH=f"/nowhere:{SUBJECTS}")
        self.assert_one_line(result.stderr, f"{program} is statically linked")

    def test_so_is_the_static_interpreter_of_a_script(self):
        (self.here / "static").symlink_to(subject("holders-static"))
        (self.here / "script").write_text("#! ./static none\n")
        (self.here / "script").chmod(0o755)
        self.assert_one_line(self.launch("./script").stderr, "static is statically linked")

    def test_a_truncated_program_is_called_that(self):
        for whole in subject("holders"), subject("holders-static"):
            for length in 4, 40, 64, 200, 2000:
                (self.here / "cut").unlink(missing_ok=True)  # the last one may still be running
                (self.here / "cut").write_bytes(whole.read_bytes()[:length])
                (self.here / "cut").chmod(0o755)
                process = self.start("./cut")
                first_line = process.stderr.buffer.readline().decode()
                self.assert_one_line(first_line, "./cut is a truncated or damaged ELF file")

    def test_a_program_for_another_c_library_is_spared_the_preload(self):
        with open(shutil.which("cat"), "rb") as program:
            image = program.read()
        linker = re.search(rb"/lib[^\0]*/ld-[^\0]*", image)[0]
        (self.here / "ld-other").symlink_to(os.fsdecode(linker))
        other = b"./ld-other".ljust(len(linker), b"\0")
        (self.here / "cat").write_bytes(image.replace(linker, other, 1))
        (self.here / "cat").chmod(0o755)
        result = self.launch("./cat", "/proc/self/maps")
        self.assert_one_line(result.stderr, "built for another C library")
        self.assertNotIn("libquarry", result.stdout)

    @unittest.skipUnless(os.getuid() == 0, "only root can give a file away")
    def test_so_is_a_setuid_program(self):
        if os.statvfs(self.here).f_flag & os.ST_NOSUID:
            self.skipTest("the temporary directory ignores setuid")
        program = shutil.copy(shutil.which("true"), self.here)
        os.chown(program, 65534, 65534)
        for mode, name in ((0o4755, "setuid"), (0o2755, "setgid")):
            os.chmod(program, mode)
            self.assert_one_line(self.launch("--stats", program).stderr, f"is {name}")


class Mistakes(Case):
    def test_each_is_one_line_and_runs_nothing(self):
        for flags, phrase in (
            (["--colour"], "unknown flag --colour"),
            (["-x"], "unknown flag -x"),
            (["--stats=yaml"], "use text, json or off"),
            (["-o", "colour=red"], 'unknown setting "colour"'),
            (["-o", "limit=lots"], 'limit: bad value "lots"; use a size'),
            (["-o", "guard_interval=1,000"], '"1,000" (a number has no commas)'),
            (["-o", "limt=1G"], '"limt" (did you mean limit?)'),
            (["-o", "tcache:false"], "did you mean cache?"),
            (["-o", "limit=150%"], "up to 100%"),
            (["-o", "limit"], "limit: bad value"),
            (["--profile"], "--profile needs a value"),
            (["--map", ""], "--map needs a file name"),
            (["--map", "no/such.svg"], "cannot write ./no/such.svg: No such file or directory"),
            (["--profile", "."], "Is a directory"),
            (["--profile", "x" * 5000], "too long"),
            (["-o", "report_file=/proc/version/x"], "cannot write /proc/version/x"),
        ):
            with self.subTest(flags=flags):
                result = self.launch(*flags, "--", "touch", "ran", status=MISTAKE)
                self.assert_one_line(result.stderr, phrase)
                self.assertEqual(self.files(), [])

    def test_a_program_that_cannot_run_leaves_files_alone(self):
        (self.here / "old").write_text("kept")
        result = self.launch("--profile", "old", "--map", "new", "no-such-program", status=127)
        self.assert_one_line(result.stderr, "cannot run no-such-program")
        self.assert_one_line(self.launch("./old", status=126).stderr, "Permission denied")
        self.assertEqual((self.files(), self.read("old")), (["old"], "kept"))

    def test_missing_and_unknown_commands(self):
        self.assert_one_line(self.launch(status=MISTAKE).stderr, "no program")
        self.assert_one_line(self.call(LAUNCHER, "ls", status=MISTAKE).stderr, "quarry run")
        self.assertIn("usage:", self.call(LAUNCHER, status=MISTAKE).stderr)


class Asking(Case):
    def test_help_and_version(self):
        for arguments in (["--help"], ["run", "--help"]):
            self.assertIn("--profile FILE", self.call(LAUNCHER, *arguments).stdout)
        self.assertRegex(self.call(LAUNCHER, "--version").stdout, r"\Aquarry \d+\.\d+\.\d+\n\Z")

    def test_options_shows_the_values_in_force_and_writes_no_report(self):
        result = self.call(LAUNCHER, "options", QUARRY_OPTIONS="map=x.svg", MALLOC_ARENA_MAX="3")
        self.assertIn("  arenas=3 (", result.stdout)
        self.assertIn(f"  map={self.here}/x.svg (", result.stdout)
        self.assertEqual((result.stderr, self.files()), ("", []))

    def test_sizes_without_end_print_as_words(self):
        result = self.call(LAUNCHER, "options", QUARRY_OPTIONS="mmap_threshold=off,reserve=max",
                           MALLOC_TRIM_THRESHOLD_="-1")
        for setting in ("mmap_threshold=never", "trim_threshold=never", "reserve=unlimited"):
            self.assertIn(setting, result.stdout.split())

    def test_the_manual_has_every_setting(self):
        with open(os.path.join(os.path.dirname(__file__), "../../docs/settings.md")) as page:
            manual = page.read()
        keys = re.findall(r"^  (\w+)=", self.call(LAUNCHER, "options").stdout, re.MULTILINE)
        self.assertIn("limit", keys)
        self.assertEqual([key for key in keys if f"| `{key}` |" not in manual], [])


if __name__ == "__main__":
    unittest.main()
