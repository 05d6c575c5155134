"""What the packaging tests share. All their work is done outside the checkout."""

import atexit
import functools
import os
import re
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
VERSION = re.findall(r'define QUARRY_VERSION "(.*)"', (ROOT / "include/quarry.h").read_text())[0]
MAJOR = VERSION.split(".")[0]
PATH = "/usr/bin:/bin:/usr/sbin:/sbin:" + os.environ["PATH"]
JOBS = str(len(os.sched_getaffinity(0)))
# Less than the test programs ask for. No other allocator heeds it, so a refusal proves who served.
LIMIT = "limit=16M,report_file=/dev/null"  # naming a report makes Quarry warn at the limit

SCRATCH = Path(tempfile.mkdtemp(prefix="quarry-packaging-")).resolve()
atexit.register(shutil.rmtree, SCRATCH)
shutil.copytree(Path(__file__).parent, SCRATCH / "user")
PROGRAMS = SCRATCH / "user/programs"

Word = str | Path


def attempt(*command: Word, cwd: Path = SCRATCH, **variables: Word) -> tuple[int, str]:
    """Runs a command in a clean environment. Returns its status and all that it printed."""
    done = subprocess.run(
        command, cwd=cwd, env={"PATH": PATH, **variables}, text=True, timeout=300,
        stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
    )
    return done.returncode, done.stdout.strip()


def run(*command: Word, cwd: Path = SCRATCH, **variables: Word) -> str:
    status, output = attempt(*command, cwd=cwd, **variables)
    if status != 0:
        raise AssertionError(f"{' '.join(map(str, command))} ended with {status}:\n{output}")
    return output


def new_folder() -> Path:
    return Path(tempfile.mkdtemp(dir=SCRATCH))


def build(source: Path, *options: str, **variables: Word) -> Path:
    folder = new_folder()
    run("cmake", "-S", source, "-B", folder, *options, **variables)
    run("cmake", "--build", folder, "-j", JOBS)
    return folder


@functools.cache
def default_build() -> Path:
    """No options, and no C++ compiler."""
    return build(ROOT, CXX="/bin/false")


@functools.cache
def prefix() -> Path:
    """An installation that has been moved since."""
    first = new_folder() / "first home"
    run("cmake", "--install", default_build(), "--prefix", first)
    return first.rename(first.with_name("moved"))


def link(compiler: str, source: str, *flags: Word) -> Path:
    """Builds one of the test programs. A warning from the compiler or the linker is a failure."""
    output = new_folder() / "program"
    if printed := run(compiler, PROGRAMS / source, *flags, "-o", output):
        raise AssertionError(printed)
    return output


class PackagingTest(unittest.TestCase):
    def assert_on_quarry(self, *command: Word, **variables: Word) -> None:
        self.assertEqual(run(*command, **variables), "granted")
        limited = run(*command, QUARRY_OPTIONS=LIMIT, **variables)
        self.assertRegex(limited, r"\Aquarry: .* at the limit of .*\nrefused\Z")

    def assert_targets_work(self, folder: Path) -> None:
        """Runs what programs/programs.cmake builds."""
        for kind in "shared", "archive", "static":
            self.assert_on_quarry(folder / f"indirect-{kind}")
        self.assert_on_quarry(folder / "compat")
        for suffix in "", "-static":
            self.assertEqual(run(folder / f"api-quarry{suffix}"), "Quarry's malloc")
            self.assertEqual(run(folder / f"api-core{suffix}"), "libc's malloc")
