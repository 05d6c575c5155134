"""Linking by hand, with no help from CMake or pkg-config."""

import itertools
import shutil
import sys
import tempfile
from pathlib import Path

from harness import LIMIT, PackagingTest, Word, attempt, link, prefix, run

LINKERS = "-fuse-ld=bfd", "-fuse-ld=gold", "-fuse-ld=lld"

WARNING = (
    "quarry: operator new: refused 1048576 bytes at the limit of 16777216; "
    "further refusals are only counted\n"
)
EXHAUSTED = WARNING + """exhausting
plain: bad_alloc after 2 handler calls
array: bad_alloc after 2 handler calls
aligned: bad_alloc after 2 handler calls
nothrow: null after 2 handler calls
rescued: block"""


def shared() -> list[Word]:
    return ["-Wl,--as-needed", f"-L{prefix()}/lib", "-lquarry", f"-Wl,-rpath,{prefix()}/lib"]


def archive() -> Path:
    return prefix() / "lib/libquarry.a"


def gcc_for(source: str) -> str:
    return "g++" if source.endswith(".cpp") else "gcc"


class ReplacingMalloc(PackagingTest):
    def check(self, compiler: str, source: str, *flags: Word) -> None:
        with self.subTest(compiler=compiler, source=source, flags=flags):
            self.assert_on_quarry(link(compiler, source, *flags))

    def test_without_quarry_nothing_is_refused(self) -> None:
        for source in "direct.c", "indirect.c", "direct.cpp", "indirect.cpp":
            self.assertEqual(run(link(gcc_for(source), source), QUARRY_OPTIONS=LIMIT), "granted")

    def test_shared_library(self) -> None:
        for source, linker in itertools.product(("direct.c", "direct.cpp"), LINKERS):
            self.check(gcc_for(source), source, linker, *shared())

    def test_shared_library_under_lto(self) -> None:
        self.check("gcc", "direct.c", "-O2", "-flto", "-fno-builtin-malloc", *shared())
        self.check("g++", "direct.cpp", "-O2", "-flto", *shared())
        self.check("clang", "direct.c", "-O2", "-flto", "-fuse-ld=lld", *shared())

    def test_archive(self) -> None:
        modes = "-pie", "-static"
        for source, mode, linker in itertools.product(("direct.c", "direct.cpp"), modes, LINKERS):
            self.check(gcc_for(source), source, mode, linker, archive())
        self.check("gcc", "direct.c", "-static-pie", archive())

    def test_archive_under_lto(self) -> None:
        for mode in "-pie", "-static":
            self.check("gcc", "direct.c", "-O2", "-flto", mode, "-u", "malloc", archive())
            self.check("g++", "direct.cpp", "-O2", "-flto", mode, archive())
            self.check("clang", "direct.c", "-O2", "-flto", "-fuse-ld=lld", mode, archive())

    def test_whole_archive_in_a_c_program(self) -> None:
        whole = "-Wl,--whole-archive", archive(), "-Wl,--no-whole-archive"
        for mode, linker in itertools.product(("-pie", "-static"), LINKERS):
            self.check("gcc", "indirect.c", mode, linker, *whole)


class OutOfMemory(PackagingTest):
    def test_every_way_to_link_a_program(self) -> None:
        own_runtime = "-static-libstdc++", "-static-libgcc", "-Wl,--gc-sections"
        modes: list[list[Word]] = [
            shared(),
            [*own_runtime, *shared()],
            [archive()],
            [*own_runtime, archive()],
            ["-static", archive()],
        ]
        for flags in modes:
            with self.subTest(flags=flags):
                program = link("g++", "exhaustion.cpp", "-std=c++17", *flags)
                self.assertEqual(run(program, QUARRY_OPTIONS=LIMIT), EXHAUSTED)
                self.assert_on_quarry(link("g++", "direct.cpp", *flags))

    def test_plugins_of_a_c_program(self) -> None:
        plugins = [
            link("g++", "exhaustion.cpp", "-std=c++17", "-shared", "-fPIC", *runtime)
            for runtime in ([], ["-static-libstdc++"])
        ]
        host, preload = link("gcc", "plugin_host.c"), prefix() / "lib/libquarry.so"
        # With two runtimes in the process, the handler is that of the one that is called.
        for loaded in *itertools.permutations(plugins, 1), *itertools.permutations(plugins, 2):
            with self.subTest(plugins=[plugins.index(plugin) for plugin in loaded]):
                output = run(host, *loaded, LD_PRELOAD=preload, QUARRY_OPTIONS=LIMIT)
                self.assertEqual(output, EXHAUSTED)

    def test_ten_copies_fit_in_static_thread_local_storage(self) -> None:
        load = "import ctypes, sys; print(len([ctypes.CDLL(path) for path in sys.argv[1:]]))"
        with tempfile.TemporaryDirectory() as folder:
            core = prefix() / "lib/libquarry-core.so"
            copies = [shutil.copy(core, f"{folder}/{i}.so") for i in range(10)]
            self.assertEqual(run(sys.executable, "-c", load, *copies), "10")

    def test_nothrow_new_needs_no_runtime(self) -> None:
        for flags in shared(), ["-static-libstdc++", archive()], ["-static", archive()]:
            with self.subTest(flags=flags):
                self.assert_on_quarry(link("g++", "nothrow.cpp", "-fno-exceptions", *flags))

    def test_a_program_that_cannot_catch_is_told_why_it_ends(self) -> None:
        program = link("gcc", "direct.c", "-Dmalloc=_Znwm", *shared())
        status, output = attempt(program, QUARRY_OPTIONS=LIMIT)
        self.assertEqual(status, -6)
        self.assertIn("operator new: out of memory", output)
