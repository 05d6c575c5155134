"""Building Quarry in other people's ways."""

import json
import shutil
from pathlib import Path

from harness import ROOT, SCRATCH, PackagingTest, attempt, build, link, new_folder, run


def repository_of_working_tree() -> Path:
    """So that uncommitted changes are tested too."""
    copy = new_folder() / "quarry"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns("build", "build-*", ".*"))
    git = "git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    run(*git, "init", "--initial-branch=main")
    run(*git, "add", ".")
    run(*git, "commit", "--message=Test")
    return copy


class FetchContent(PackagingTest):
    """The parent has only C++, no build type, strict warnings and LTO."""

    project: Path
    commands: dict[Path, list[str]]

    @classmethod
    def setUpClass(cls) -> None:
        url = repository_of_working_tree().as_uri()
        options = "-GNinja", "-DLANGUAGE=CXX", f"-DURL={url}"
        cls.project = build(SCRATCH / "user/fetch_content", *options)
        entries = json.loads((cls.project / "compile_commands.json").read_text())
        cls.commands = {Path(entry["file"]): entry["command"].split() for entry in entries}

    def test_the_targets_work(self) -> None:
        self.assert_targets_work(self.project)

    def test_quarry_is_optimised_and_the_parent_gets_none_of_its_flags(self) -> None:
        allowed = "-Wpedantic", "-Werror", "-flto", "-fno-fat-lto-objects", "-o", "-c", "-x"
        self.assertIn(SCRATCH / "user/programs/api.c", self.commands)
        for file, words in self.commands.items():
            if "_deps" in file.parts:
                self.assertIn("-O2", words)
                continue
            added = [w for w in words if w.startswith("-") and w.split("=")[0] not in allowed]
            self.assertLessEqual(set(added), {f"-I{self.project}/_deps/quarry-src/include"})
        self.assertIn("CMAKE_BUILD_TYPE:STRING=\n", (self.project / "CMakeCache.txt").read_text())

    def test_it_adds_no_tests_and_installs_nothing(self) -> None:
        self.assertIn("Total Tests: 0", run("ctest", "--show-only", cwd=self.project))
        for file in self.commands:
            self.assertFalse({"tests", "bench", "examples"} & set(file.relative_to(SCRATCH).parts))
        home = new_folder()
        run("cmake", "--install", self.project, "--prefix", home)
        self.assertEqual(list(home.iterdir()), [])


class Configurations(PackagingTest):
    def test_the_flags_of_a_distribution(self) -> None:
        flags = "-O2 -flto=auto -fstack-protector-strong -D_FORTIFY_SOURCE=2"
        options = "-DCMAKE_BUILD_TYPE=None", "-DCMAKE_INSTALL_LIBDIR=lib/arch"
        folder = build(ROOT, *options, CFLAGS=flags, LDFLAGS="-Wl,-Bsymbolic-functions,-z,defs")
        stage = new_folder()
        run("cmake", "--install", folder, "--prefix", "/usr", DESTDIR=stage)

        libraries = stage / "usr/lib/arch"
        self.assert_on_quarry(link("gcc", "direct.c"), LD_PRELOAD=libraries / "libquarry.so")
        self.assert_on_quarry(stage / "usr/bin/quarry", "run", "--", link("gcc", "direct.c"))
        found = run("pkg-config", "--cflags", "--libs", libraries / "pkgconfig/quarry.pc").split()
        self.assertEqual(run(link("gcc", "api.c", "-static", *found)), "Quarry's malloc")

    def test_an_unsupported_platform_is_refused_when_configuring(self) -> None:
        cross = "-DCMAKE_C_COMPILER=clang", "-DCMAKE_TRY_COMPILE_TARGET_TYPE=STATIC_LIBRARY"
        for system, target, reason in (
            ("FreeBSD", "x86_64-freebsd", "the system is FreeBSD"),
            ("Linux", "i686-linux-gnu", "the compiler targets another"),
            ("Linux", "x86_64-linux-gnux32", "the compiler targets another"),
            ("Linux", "aarch64_be-linux-gnu", "the compiler targets another"),
            ("Linux", "riscv64-linux-gnu", "the compiler targets another"),
        ):
            choice = f"-DCMAKE_SYSTEM_NAME={system}", f"-DCMAKE_C_COMPILER_TARGET={target}"
            status, output = attempt("cmake", "-S", ROOT, "-B", new_folder(), *cross, *choice)
            self.assertNotEqual(status, 0)
            self.assertIn(f"Unsupported platform: {reason}", output)
