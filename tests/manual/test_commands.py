#!/usr/bin/env python3
"""Runs the manual's `sh` blocks, page by page, in a folder that looks like a built checkout.

`./server`, `./app` and `./unit-test` are examples/server.c. It ends after a second, unless the
block starts it in the background.
"""

import contextlib
import os
import re
import signal
import subprocess
import tempfile
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["LAUNCHER"]).parent
TIMEOUT = 240  # seconds: it is there to end hangs
PAGES = ("README.md", "docs/growing-server.md", "docs/finding-memory-problems.md",
         "docs/guard.md")

# What cannot run as it is printed.
CHANGES = (
    # These build the project again. tests/packaging and tests/guard run them.
    (r"^(scripts/|cmake |build/tests/).*", ":"),
    (r"^quarry top \S+", r"docs/images/capture_terminal.py --until 'bytes .*/s' \g<0> >top.svg"),
    # Wait for what the pause is for, however long that takes.
    (r"^sleep 20 +# let it leak", "await_verdict '([2-9]|[0-9]{2})[0-9]{4}.blocks.of.480'"),
    (r"^sleep 2 +# let it import", "await_verdict '1[0-9][0-9].[0-9] MiB .* is pinned'"),
    (r"^(quarry profile) (.*takes 10 seconds)", r"\1 --seconds 3 --interval 64K \2"),
    (r"pprof -http=\S+", "pprof -top"),
    (r"quarry compare", r"\g<0> --rounds 1"),
)

# On a loaded machine a pause lasts until the server has started, and has made a dump for each
# signal. A block that lacks a pause still fails.
PRELUDE = """
set -e -o pipefail
signals=0
kill() { [[ $1 != -* ]] || signals=$((signals + 1)); builtin kill "$@"; }
sleep() {
    until quarry stats $! >/dev/null 2>&1 &&
        { ((signals == 0)) || compgen -G "*.dump$signals.heap" >/dev/null; }; do
        builtin kill -0 $!
        command sleep 0.1
    done
    command sleep 1
}
await_verdict() {
    until [[ $(quarry explain $! 2>&1) =~ $1 ]]; do
        builtin kill -0 $!
        command sleep 0.2
    done
}
pidof() { echo "this test has no stand-in for that use of pidof" >&2; return 1; }
"""


def script_of(page):
    script = PRELUDE
    for block in re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S):
        seconds = 600 if re.search(r"&$", block, re.M) else 1
        for pattern, replacement in CHANGES:
            block = re.sub(pattern, replacement, block, flags=re.M)
        script += f"export SERVER_SECONDS={seconds} signals=0\n{block}"
    return script


def furnish(folder):
    for name, target in (("build", BUILD), ("libquarry.a", BUILD / "libquarry.a"),
                         ("examples", ROOT / "examples"), ("docs", ROOT / "docs")):
        (folder / name).symlink_to(target)
    subprocess.check_call(["cc", "-g", "-c", "examples/server.c", "-o", "app.o"], cwd=folder)
    for name in "server", "app", "unit-test", "sandboxed-tool":
        subprocess.check_call(["cc", "app.o", "-o", name], cwd=folder)


def run_page(page, folder):
    """Returns the status and all that was printed. Ends whatever the page left running."""
    furnish(folder)
    environment = {"PATH": f"{BUILD}:/usr/bin:{os.environ['PATH']}", "HOME": str(folder)}
    with open(folder / "log", "a") as log:
        shell = subprocess.Popen(
            ["bash", "-c", script_of(page)], cwd=folder, env=environment, start_new_session=True,
            stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    with contextlib.suppress(subprocess.TimeoutExpired):
        shell.wait(TIMEOUT)
    with contextlib.suppress(ProcessLookupError):
        os.killpg(shell.pid, signal.SIGKILL)
    return shell.wait(), (folder / "log").read_text(errors="replace")


class Commands(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        """The pages mostly wait, so they run side by side."""
        scratch = tempfile.TemporaryDirectory()
        cls.addClassCleanup(scratch.cleanup)
        cls.folders = {page: Path(tempfile.mkdtemp(dir=scratch.name)) for page in PAGES}
        with ThreadPoolExecutor(len(PAGES)) as pool:
            cls.runs = {page: pool.submit(run_page, page, cls.folders[page]) for page in PAGES}

    def check(self, page, *patterns):
        status, output = self.runs[page].result()
        self.assertEqual(status, 0, output)
        self.assertNotRegex(output, "cannot be preloaded|ignored")
        for pattern in patterns:
            self.assertRegex(output, pattern)
        return self.folders[page]

    def test_the_readme(self):
        folder = self.check("README.md", "statistics for server", "leak report for server",
                            "malloc was checked, in app")
        words = "".join(ElementTree.parse(folder / "heap.dump1.svg").getroot().itertext())
        self.assertRegex(words, r"free resident \d\d\.\d MiB")

    def test_the_walk_through_finds_the_leak(self):
        folder = self.check("docs/growing-server.md", r"is live[^$]*of\s+480\s+bytes",
                            r"%.* open_session .*< handle_request", "limit: 0 -> 256M")
        self.assertIn("480", list(ElementTree.parse(folder / "top.svg").getroot().itertext()))

    def test_the_walk_through_finds_what_pins_memory(self):
        folder = self.check("docs/growing-server.md", "This is fragmentation", "gave back",
                            r"pinned share.*\n.*note_warning")
        words = "".join(ElementTree.parse(folder / "heap.svg").getroot().itertext())
        self.assertRegex(words, r"pinned 1\d\d\.\d MiB")

    def test_finding_memory_problems(self):
        folder = self.check("docs/finding-memory-problems.md", "build_reply", '"free_slots"',
                            "Showing nodes")
        for name in "app.dump1.heap", "app.dump2.heap", "app.peak1.heap":
            self.assertRegex((folder / name).read_text(), r"\Aheap profile:")

    def test_the_archive_links_with_an_unwinder(self):
        folder = self.check("docs/finding-memory-problems.md")
        symbols = subprocess.check_output(["nm", folder / "a.out"], text=True)
        for name in "malloc", "_Unwind_Backtrace":
            self.assertRegex(symbols, rf" [TtW] {name}\n")

    def test_guard_pages_raise_no_false_alarm(self):
        self.assertIn("quarry run", script_of("docs/guard.md"))
        self.assertNotIn("quarry:", (self.check("docs/guard.md") / "log").read_text())


class Links(unittest.TestCase):
    def test_the_readme_lists_every_page(self):
        table = (ROOT / "README.md").read_text().split("## Manual")[1]
        listed = set(re.findall(r"\(docs/([\w-]+\.md)\)", table))
        self.assertEqual(listed, {page.name for page in ROOT.glob("docs/*.md")})

    def test_every_link_leads_to_a_file_and_a_heading(self):
        for page in ROOT / "README.md", *ROOT.glob("docs/*.md"):
            for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
                with self.subTest(page=page.name, link=f"{name}#{anchor}"):
                    target = page.parent / name if name else page
                    self.assertTrue(target.exists())
                    if anchor:
                        headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
                        self.assertIn(anchor, [re.sub(r"[^\w -]", "", heading).replace(" ", "-")
                                               for heading in headings])


if __name__ == "__main__":
    unittest.main()
