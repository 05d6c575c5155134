"""Running `quarry compare` in a folder of its own, and seeing that it leaves nothing behind."""

import json
import os
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

LAUNCHER = os.environ["LAUNCHER"]
SUBJECTS = Path(os.environ["SUBJECTS"])
PLAIN, STATIC, OWN, LINKED, FIXED = (
    SUBJECTS / name for name in ("plain", "static", "own", "linked", "fixed"))
ALLOCATOR, BYSTANDER = (SUBJECTS / f"libcompare-{name}.so" for name in ("allocator", "bystander"))
MIB = 1 << 20
TIMEOUT = 120  # seconds: it is there to end hangs

WELL_KNOWN = ("jemalloc.so.2 jemalloc.so.1 jemalloc.so tcmalloc_minimal.so.4 tcmalloc.so.4 "
              "tcmalloc.so mimalloc.so.3 mimalloc.so.2 mimalloc.so").split()


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


class Comparison:
    """Unless `installed` is set, the other allocators are hidden, so that any host has two rows."""

    def __init__(self, *arguments, installed=False, stdin=subprocess.DEVNULL,
                 stdout=subprocess.PIPE, stderr=subprocess.PIPE, launcher=LAUNCHER, **variables):
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        for name in "tmp", "hidden":
            (self.folder / name).mkdir()
        for name in () if installed else WELL_KNOWN:
            (self.folder / "hidden" / f"lib{name}").symlink_to(BYSTANDER)
        environment = {"PATH": "/usr/bin:/bin", "TMPDIR": self.folder / "tmp",
                       "LD_LIBRARY_PATH": self.folder / "hidden", **variables}
        self.process = subprocess.Popen(
            [launcher, "compare", *arguments], cwd=self.folder, env=environment, stdin=stdin,
            stdout=stdout, stderr=stderr, start_new_session=True)

    def processes(self):
        """Whatever it has started works in its folder."""
        found = []
        for link in Path("/proc").glob("[0-9]*"):
            try:
                if os.readlink(link / "cwd") == str(self.folder):
                    found.append(int(link.name))
            except OSError:
                pass
        return found

    def lines(self, name):
        file = self.folder / name
        return file.read_text().splitlines() if file.exists() else []

    def finish(self, feed=None):
        try:
            output, errors = self.process.communicate(feed, TIMEOUT)
        finally:
            self.process.kill()
        self.output, self.errors = (output or b"").decode(), (errors or b"").decode()
        self.status = self.process.returncode
        assert not self.processes(), "processes were left"
        assert not list((self.folder / "tmp").iterdir()), "files were left"
        return self

    @property
    def rows(self):
        return {row["name"]: row for row in json.loads(self.output)["allocators"]}


class CompareTest(unittest.TestCase):
    def start(self, *arguments, **options):
        comparison = Comparison(*arguments, **options)
        self.addCleanup(comparison.scratch.cleanup)
        return comparison

    def compare(self, *arguments, status=0, feed=None, **options):
        return self.ended(self.start(*arguments, **options), status, feed)

    def ended(self, comparison, status=0, feed=None):
        comparison.finish(feed)
        self.assertEqual(comparison.status, status, comparison.output + comparison.errors)
        return comparison

    def assert_refused(self, message, *arguments, status=125, **options):
        comparison = self.compare(*arguments, status=status, **options)
        self.assertEqual(comparison.output, "")
        self.assertRegex(comparison.errors, message)
        return comparison
