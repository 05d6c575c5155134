#!/usr/bin/env python3
"""<quarry/cxx.hpp> with both C++ libraries, and the programs that docs/languages.md prints."""

import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
LIBRARIES = Path(os.environ["LIBRARIES"])
STRICT = "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Werror", f"-I{ROOT}/include"
CORE = f"-L{LIBRARIES}", f"-Wl,-rpath,{LIBRARIES}", "-lquarry-core"

# Debian's default libc++ is too old to have <memory_resource>.
LLVM = "/usr/lib/llvm-16"
WITH_LIBCXX = ("clang++", "-nostdinc++", "-nostdlib++", "-isystem", f"{LLVM}/include/c++/v1",
               f"-L{LLVM}/lib")


def printed(language):
    page = (ROOT / "docs/languages.md").read_text()
    return re.findall(rf"^```{language}\n(.*?)^```", page, re.M | re.S)


class InAFolder(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def output_of(self, *command, status=0, **variables):
        done = subprocess.run(command, cwd=self.folder, env={**os.environ, **variables}, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self.assertEqual(done.returncode, status, done.stdout)
        return done.stdout


class Cxx(InAFolder):
    def test_the_containers_of_libcxx(self):
        self.output_of(*WITH_LIBCXX, "-std=c++17", *STRICT, f"-I{HERE.parent}",
                       HERE / "containers.cpp", os.environ["SUPPORT"], *CORE, "-lc++")
        self.assertIn("libc++.so", self.output_of("readelf", "--dynamic", "a.out"))
        self.output_of("./a.out")

    def test_the_example(self):
        (self.folder / "example.cpp").write_text(printed("cpp")[0])
        self.output_of("g++", "-std=c++20", *STRICT, "example.cpp", *CORE)
        self.assertRegex(self.output_of("./a.out"), r"\Afull after (9\d\d|10[0-3]\d) lines")

    def test_without_exceptions_the_limit_aborts(self):
        source = re.sub(r"catch \(.*\)", "", printed("cpp")[0].replace("try {", "{"))
        (self.folder / "example.cpp").write_text(source)
        self.output_of("g++", "-std=c++17", "-fno-exceptions", "-fno-rtti", *STRICT, "example.cpp",
                       *CORE)
        self.assertEqual(self.output_of("./a.out", status=-6), "")


class Rust(InAFolder):
    def test_the_recipe_as_it_is_printed(self):
        for name, source in zip(("quarry.rs", "main.rs"), printed("rust")):
            (self.folder / name).write_text(source)
        (self.folder / "quarry-core.pc").write_text(
            f"libdir={LIBRARIES}\nName: quarry-core\nDescription: as built\nVersion: 1\n")
        output = self.output_of("sh", "-ec", printed("sh")[0], PKG_CONFIG_PATH=str(self.folder))
        self.assertRegex(output, r"\A100000 words\nQuarry .* statistics for main")
        self.assertGreater(int(re.search(r"peak .* (\d+)  the most", output)[1]), 100000 * 24)

    def test_every_branch_with_each_way_of_linking(self):
        recipe = printed("rust")[0]
        links = re.findall(r"#\[link\(.*?\)\]", (ROOT / "docs/languages.md").read_text())
        self.assertEqual(len(links), 3)
        shutil.copy(HERE / "recipe.rs", self.folder)
        for link in links:
            with self.subTest(link):
                (self.folder / "quarry.rs").write_text(recipe.replace(links[0], link))
                self.output_of("rustc", "--edition=2021", "-Dwarnings", "recipe.rs",
                               "-L", LIBRARIES)
                path = "" if "static" in link else str(LIBRARIES)
                self.assertEqual(self.output_of("./recipe", LD_LIBRARY_PATH=path),
                                 "false\n" if "core" in link else "true\n")


if __name__ == "__main__":
    unittest.main()
