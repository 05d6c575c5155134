#!/usr/bin/python3
"""When the launcher adds libquarry-compat, and the other ways to get it."""

import re
import shutil
import signal
import unittest
from pathlib import Path

from compat_harness import COMPAT, LAUNCHER, LIBRARY, SUBJECTS, Case

JEMALLOC = "-l:libjemalloc.so.2"
CONTRACT = SUBJECTS / "compat-jemalloc"
SHOW_PRELOADS = """
#include <stdio.h>
#include <stdlib.h>
int main(void) { return puts(getenv("LD_PRELOAD")) < 0; }
"""
MIXES_BLOCKS = """
#include <jemalloc/jemalloc.h>
int main(void) { free(mallocx(100, 0)); }
"""


class Launcher(Case):
    def link(self, output, *flags):
        (self.here / "main.c").write_text(SHOW_PRELOADS)
        (self.here / output).parent.mkdir(exist_ok=True)
        usual = "-Wl,--no-as-needed,-rpath-link=lib", "-Llib"
        self.call("cc", "main.c", "-o", output, *usual, *flags)

    def link_libraries(self):
        self.link("lib/libinner.so", "-shared", JEMALLOC)
        self.link("lib/libouter.so", "-shared", "-linner")

    def assert_added(self, program, *phrases, before=(), **variables):
        result = self.launch(*before, program, **variables)
        self.assertRegex(result.stdout, r"\A[^:]*libquarry\.so[^:]*:[^:]*libquarry-compat\.so")
        self.assert_one_line(result.stderr, "libquarry-compat.so", *phrases)

    def assert_not_added(self, *command):
        result = self.launch(*command)
        self.assertRegex(result.stdout, r"\A[^:]*libquarry\.so[^:]*\Z")
        self.assertEqual(result.stderr, "")

    def test_a_direct_need(self):
        for library in "libjemalloc.so.2", "libtcmalloc_minimal.so.4", "libtcmalloc.so.4":
            self.link("program", f"-l:{library}")
            self.assert_added("./program", f"program needs {library},")

    def test_the_script_does_what_the_launcher_does(self):
        """The script finds this build in place of making its own."""
        (self.here / "scripts/lib").mkdir(parents=True)
        script = shutil.copy(Path(__file__).parents[2] / "scripts/run", self.here / "scripts")
        (self.here / "scripts/lib/common.sh").write_text(
            "root=$PWD; require_packages() { :; }; build() { :; }")
        (self.here / "build").symlink_to(LAUNCHER.parent)
        self.link("program", JEMALLOC)
        for arguments, status in ((["./program"], 0), (["-o", "arenas=2", "--", "./program"], 0),
                                  (["./absent"], 127), (["--colour", "./program"], 125)):
            ours = self.call(script, *arguments, status=status)
            theirs = self.launch(*arguments, status=status)
            self.assertEqual((ours.stdout, ours.stderr), (theirs.stdout, theirs.stderr))

    def test_without_it_the_abort_names_it(self):
        (self.here / "mixed.c").write_text(MIXES_BLOCKS)
        self.call("cc", "mixed.c", "-o", "mixed", JEMALLOC)
        result = self.call("./mixed", status=-signal.SIGABRT, LD_PRELOAD=LIBRARY)
        self.assert_one_line(result.stderr, "invalid pointer", "libquarry-compat.so")

    def test_a_need_through_libraries_on_each_kind_of_path(self):
        self.link_libraries()
        self.link("bin/rpath", "-louter", "-Wl,--disable-new-dtags,-rpath,/none:${ORIGIN}/../lib")
        self.link("bin/runpath", "-linner", "-Wl,--enable-new-dtags,-rpath,$ORIGIN/../lib")
        self.link("bin/by-name", "lib/libinner.so")
        self.link("bin/no-path", "-louter")
        (self.here / "link").symlink_to("bin/runpath")
        for program in "bin/rpath", "bin/runpath", "bin/by-name", "./link":
            self.assert_added(program, "libjemalloc.so.2 through", "libinner.so")
        self.assert_added("bin/no-path", "through libinner.so", LD_LIBRARY_PATH="/none:lib")

    def test_other_programs_do_not_get_it(self):
        self.link("program", "-l:libm.so.6")
        self.assert_not_added("./program")

    def test_the_library_that_the_linker_would_choose_decides(self):
        self.link_libraries()
        self.link("other/libinner.so", "-shared")
        self.link("program", "-linner", "-Wl,-rpath,other:lib")
        self.assert_not_added("./program")

    def test_a_script_needs_what_its_interpreter_needs(self):
        self.link("program", JEMALLOC)
        for words in ("program", "-S program -x", "-Sprogram", "--split-string=program -x",
                      "-S -u HOME A=1 'program' -x", None):
            line = f"#! /usr/bin/env {words}" if words else "#!./program"
            (self.here / "script").write_text(f"{line}\n")
            (self.here / "script").chmod(0o755)
            self.assert_added("./script", "program needs", PATH=self.here)

    def test_a_program_that_is_given_to_the_dynamic_linker(self):
        self.link_libraries()
        self.link("program", JEMALLOC)
        self.link("indirect", "-louter")
        self.link("plain")
        linker = re.search(rb"/lib[^\0]*/ld-[^\0]*", (self.here / "plain").read_bytes())[0]
        self.assert_added("./program", "program needs", before=[linker])
        self.assert_added("./indirect", "through libinner.so",
                          before=[linker, "--inhibit-cache", "--library-path", "lib"])
        self.assert_not_added(linker, "./plain")
        self.assertEqual(self.launch(linker, "--version").stderr, "")

    def test_an_allocator_that_is_preloaded_already(self):
        self.link("program")
        self.assert_added("./program", "libjemalloc", LD_PRELOAD="libjemalloc.so.2")

    def test_a_second_launcher_says_nothing(self):
        self.link("program", JEMALLOC)
        self.assertEqual(self.launch("./program", LD_PRELOAD=COMPAT).stderr, "")

    def test_a_damaged_library_is_left_to_the_dynamic_linker(self):
        self.link_libraries()
        self.link("program", "-linner", "-Wl,-rpath,lib")
        library = self.here / "lib/libinner.so"
        start = library.read_bytes()[:64]
        for damaged in b"", start, start + b"\xff" * 5000, start[:32] + b"\xff" * 5000:
            library.write_bytes(damaged)
            self.assertIn("while loading shared", self.launch("./program", status=127).stderr)

    def test_an_installation_without_it_says_so(self):
        self.link("program", JEMALLOC)
        shutil.copy(LAUNCHER, self.here)
        shutil.copy(LIBRARY, self.here / "libquarry.so.1")
        self.assert_one_line(self.call("./quarry", "run", "./program").stderr, "is missing")

    def test_preloading_it_alone_reaches_a_program_behind_a_wrapper(self):
        self.call("sh", "-c", f"'{CONTRACT}' quarry", LD_PRELOAD=COMPAT)

    def test_it_warns_if_malloc_is_another_allocators(self):
        result = self.call("true", LD_PRELOAD=f"libjemalloc.so.2:{COMPAT}")
        self.assert_one_line(result.stderr, "malloc is not Quarry's")


if __name__ == "__main__":
    unittest.main()
