"""What the tests of the launcher and its reports share. CTest names the programs."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

LAUNCHER = Path(os.environ["LAUNCHER"])
SUBJECTS = Path(os.environ["SUBJECTS"])
LIBRARY = LAUNCHER.parent / "libquarry.so"
MIB = 1 << 20
TIMEOUT = 60  # seconds: it is there to end hangs

# A name that would be markup, or no text at all, if it were copied as it is.
HOSTILE = b"<script>&\"'\\\n\x01\xff\xc3(\xc3\xa9]]>"


def subject(name):
    return SUBJECTS / f"subject-{name}"


def environment(**additions):
    steering = ("QUARRY_OPTIONS", "MALLOC_", "LD_PRELOAD")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(steering)}
    return kept | {name: os.fsdecode(value) for name, value in additions.items()}


class Case(unittest.TestCase):
    """Each test has an empty directory, in which its commands run."""

    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.here = Path(scratch.name).resolve()

    def call(self, *command, status=0, stderr=subprocess.PIPE, **variables):
        result = subprocess.run(
            command, cwd=self.here, env=environment(**variables), timeout=TIMEOUT, text=True,
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=stderr)
        self.assertEqual(result.returncode, status, result.stderr)
        return result

    def launch(self, *arguments, **more):
        return self.call(LAUNCHER, "run", *arguments, **more)

    def start(self, *arguments):
        process = subprocess.Popen(
            [LAUNCHER, "run", *arguments], cwd=self.here, env=environment(), text=True,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        self.addCleanup(process.__exit__, None, None, None)
        self.addCleanup(process.kill)
        return process

    def files(self):
        return sorted(str(p.relative_to(self.here)) for p in self.here.rglob("*") if p.is_file())

    def read(self, name):
        return (self.here / name).read_text()

    def hostile_link(self, name):
        link = self.here / os.fsdecode(HOSTILE)
        link.symlink_to(subject(name))
        return link

    def assert_one_line(self, text, *phrases):
        self.assertRegex(text, r"\Aquarry: [^\n]*\n\Z")
        for phrase in phrases:
            self.assertIn(phrase, text)
