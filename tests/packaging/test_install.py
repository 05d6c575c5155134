"""cmake --install, and the Debian package."""

import os
import re
import shutil
from pathlib import Path

from harness import (
    LIMIT, MAJOR, PATH, PROGRAMS, ROOT, SCRATCH, VERSION, PackagingTest,
    attempt, build, default_build, link, new_folder, prefix, run,
)


def pkg_config(home: Path, *arguments: str) -> list[str]:
    return run("pkg-config", *arguments, PKG_CONFIG_LIBDIR=home / "lib/pkgconfig").split()


class Installed(PackagingTest):
    def test_preloading(self) -> None:
        for library in "libquarry.so", f"libquarry.so.{MAJOR}":
            self.assert_on_quarry(link("gcc", "direct.c"), LD_PRELOAD=prefix() / "lib" / library)

    def test_the_launcher_finds_its_library(self) -> None:
        self.assert_on_quarry(prefix() / "bin/quarry", "run", "--", link("gcc", "direct.c"))

    def test_sonames_carry_the_major_version(self) -> None:
        for name in "libquarry.so", "libquarry-core.so", "libquarry-compat.so":
            library = prefix() / "lib" / name
            self.assertEqual(library.resolve().name, f"{name}.{VERSION}")
            self.assertIn(f"soname: [{name}.{MAJOR}]", run("readelf", "--dynamic", library))

    def test_no_text_file_names_a_folder_of_this_machine(self) -> None:
        found = attempt("grep", "-rIlF", "-e", ROOT, "-e", SCRATCH, prefix())
        self.assertEqual(found, (1, ""))

    def test_every_header_stands_alone_in_c_and_cxx(self) -> None:
        strict = "-fsyntax-only", "-Wall", "-Wextra", "-Wpedantic", "-Werror"
        for header in (ROOT / "include").rglob("*.h"):
            installed = prefix() / header.relative_to(ROOT)
            for language in ("-xc", "-std=c11"), ("-xc++", "-std=c++11"):
                run("gcc", *strict, *language, f"-I{prefix()}/include", installed)

    def test_the_cxx_header_stands_alone(self) -> None:
        header = prefix() / "include/quarry/cxx.hpp"
        run("g++", "-fsyntax-only", "-std=c++17", f"-I{prefix()}/include", "-xc++", header)

    def test_find_package(self) -> None:
        for language in "C", "CXX":
            options = f"-DLANGUAGE={language}", f"-DVERSION={MAJOR}.0", "-GNinja"
            project = build(SCRATCH / "user/find_package", *options, CMAKE_PREFIX_PATH=prefix())
            self.assert_targets_work(project)

    def test_find_package_refuses_another_major_version(self) -> None:
        options = "-DLANGUAGE=C", f"-DVERSION={int(MAJOR) + 1}"
        with self.assertRaisesRegex(AssertionError, f"version: {VERSION}"):
            build(SCRATCH / "user/find_package", *options, CMAKE_PREFIX_PATH=prefix())

    def test_pkg_config(self) -> None:
        self.assertEqual(pkg_config(prefix(), "--modversion", "quarry"), [VERSION])
        for name, owner in ("quarry", "Quarry's malloc"), ("quarry-core", "libc's malloc"):
            program = link("gcc", "api.c", *pkg_config(prefix(), "--cflags", "--libs", name))
            self.assertEqual(run(program, LD_LIBRARY_PATH=prefix() / "lib"), owner)

    def test_pkg_config_with_the_rpath_that_the_manual_gives(self) -> None:
        (command,) = re.findall(r"^cc .*-rpath.*", (ROOT / "docs/using.md").read_text(), re.M)
        for name, source in ("quarry", "indirect.c"), ("quarry-compat", "compat.c"):
            folder = new_folder()
            shutil.copy(PROGRAMS / source, folder / "server.c")
            run("sh", "-c", command.replace("--libs quarry", f"--libs {name}"), cwd=folder,
                PKG_CONFIG_PATH=prefix() / "lib/pkgconfig")
            self.assert_on_quarry(folder / "a.out")

    def test_pkg_config_for_compat(self) -> None:
        flags = "-Wl,--as-needed", *pkg_config(prefix(), "--cflags", "--libs", "quarry-compat")
        self.assert_on_quarry(link("gcc", "compat.c", *flags), LD_LIBRARY_PATH=prefix() / "lib")

    def test_the_launcher_finds_the_compat_library(self) -> None:
        program = link("gcc", "compat.c", "-l:libjemalloc.so.2")
        output = run(prefix() / "bin/quarry", "run", "-o", LIMIT, "--", program)
        self.assertRegex(output, r"(?s)\Aquarry: .* is preloaded too\n.*\nrefused\Z")

    def test_pkg_config_where_the_linker_sees_no_use(self) -> None:
        flags = "-Wl,--as-needed", *pkg_config(prefix(), "--libs", "quarry")
        for program in (
            link("gcc", "direct.c", "-O2", "-flto", *flags),
            link("gcc", "indirect.c", "-fuse-ld=gold", *flags),
            link("g++", "indirect.cpp", "-fuse-ld=lld", *flags),
        ):
            self.assert_on_quarry(program, LD_LIBRARY_PATH=prefix() / "lib")

    def test_pkg_config_for_a_static_link(self) -> None:
        flags = pkg_config(prefix(), "--static", "--libs", "quarry")
        self.assert_on_quarry(link("gcc", "direct.c", "-O2", "-flto", "-static", *flags))
        self.assert_on_quarry(link("g++", "indirect.cpp", "-static", *flags))

    def test_pkg_config_for_a_static_pie(self) -> None:
        """glibc crashes before main if such a program has an rpath."""
        for query in ("--libs",), ("--static", "--libs"):
            with self.subTest(query=query):
                flags = "-static-pie", *pkg_config(prefix(), "--cflags", *query, "quarry")
                self.assert_on_quarry(link("gcc", "direct.c", *flags))
                self.assert_on_quarry(link("g++", "indirect.cpp", *flags))
                flags = "-static-pie", *pkg_config(prefix(), "--cflags", *query, "quarry-core")
                self.assertEqual(run(link("gcc", "api.c", *flags)), "libc's malloc")


class DebianPackage(PackagingTest):
    def test_it_installs_works_and_goes_away(self) -> None:
        run("cpack", "-G", "DEB", cwd=default_build())
        (package,) = default_build().glob(f"quarry_{VERSION}_*.deb")
        self.assertIn("libc6", run("dpkg-deb", "--field", package, "Depends"))
        run("apt-get", "--simulate", "install", package)  # its needs can be met

        # A root of its own, and an ldconfig that only speaks, keep the package off this system.
        root, tools = new_folder(), new_folder()
        os.makedirs(root / "var/lib/dpkg")
        (tools / "ldconfig").write_text("#!/bin/sh\necho ldconfig was called\n")
        (tools / "ldconfig").chmod(0o755)
        forces = "--force-not-root,depends,script-chrootless"
        dpkg, path = ("dpkg", f"--root={root}", f"--log={root}/log", forces), f"{tools}:{PATH}"

        self.assertIn("ldconfig was called", run(*dpkg, "--install", package, PATH=path))
        self.assertTrue((root / "usr/include/quarry/cxx.hpp").exists())
        program = link("gcc", "indirect.c", *pkg_config(root / "usr", "--libs", "quarry"))
        self.assert_on_quarry(program, LD_LIBRARY_PATH=root / "usr/lib")
        self.assert_on_quarry(root / "usr/bin/quarry", "run", "--", link("gcc", "direct.c"))
        program = link("gcc", "compat.c", *pkg_config(root / "usr", "--libs", "quarry-compat"))
        self.assert_on_quarry(program, LD_LIBRARY_PATH=root / "usr/lib")

        run(*dpkg, "--purge", "quarry", PATH=path)
        self.assertFalse((root / "usr").exists())
