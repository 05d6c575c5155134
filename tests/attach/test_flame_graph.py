#!/usr/bin/env python3
"""The flame graph, in a real browser, with real mouse events."""

import json
import re
import tempfile
import unittest

from browser import Browser
from harness import LAUNCHER, SERVERS, Case, Server

KEEPER = SERVERS / "server-keeper"
HOSTILE = "</script><img><script>alert(1)</script><!--\"'\\&amp;@PROFILE@é"


def frame(name):
    every = "[...document.querySelectorAll('.frame')]"
    return f"{every}.find(f => f.textContent === {json.dumps(name)})"


def element(name):
    return f"document.getElementById('{name}')"


class FlameGraph(Case):
    @classmethod
    def setUpClass(cls):
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        cls.addClassCleanup(folder.cleanup)
        cls.browser = Browser(folder.name)
        cls.addClassCleanup(cls.browser.close)

    def tearDown(self):
        requests = self.browser.seen("Network.requestWillBeSent")
        self.assertEqual([r["request"]["url"] for r in requests], [(self.here / "p.html").as_uri()])
        self.assertEqual(self.browser.seen("Runtime.exceptionThrown"), [])

    def show(self, *flags, program=KEEPER):
        server = Server(self.spawn(LAUNCHER, "run", "-o", "sample_interval=2K", program))
        server.order("table", "random")
        self.quarry("profile", "--all", *flags, server.pid, "p.html")
        self.browser.open(self.here / "p.html")

    def share(self, name):
        """Of the graph's width."""
        return self.browser.evaluate(
            f"({frame(name)}?.offsetWidth ?? 0) / {element('graph')}.offsetWidth")

    def words(self, name):
        return self.browser.evaluate(f"{element(name)}.checkVisibility() ? "
                                     f"{element(name)}.innerText : ''")

    def test_hover_zoom_search_and_switch(self):
        self.show()
        self.assertAlmostEqual(self.share("fill_table"), 0.5, delta=0.1)
        self.assertEqual(self.words("tip"), "")
        self.browser.hover(frame("fill_table"))
        self.assertRegex(self.words("tip"), r"\Afill_table\nlive: [12]\.\d MiB \([45]\d\.\d%\)\n"
                                            r"pinned: .*\nblocks: 1\d,\d+\nmean age: \d+ s\Z")

        self.browser.click(frame("fill_table"))
        self.assertEqual([self.share(name) for name in ("main", "fill_table", "keep_survivor")],
                         [1, 1, 0])
        self.browser.click(element("reset"))
        self.assertAlmostEqual(self.share("keep_survivor"), 0.5, delta=0.1)

        self.browser.click(element("search"))
        self.browser.call("Input.insertText", text="SURVIV")
        self.assertEqual(self.browser.evaluate(
            "[...document.querySelectorAll('.match')].map(f => f.textContent)"), ["keep_survivor"])
        self.assertRegex(self.words("matched"), r"\([45]\d\.\d%\)")

        self.browser.click(element("pinned"))
        self.assertGreater(self.share("keep_survivor"), 0.95)
        self.assertGreater(float(re.search(r"\((.*)%", self.words("matched"))[1]), 95)
        self.browser.click(element("live"))
        self.assertAlmostEqual(self.share("keep_survivor"), 0.5, delta=0.1)

    def test_it_opens_on_pinned_bytes_if_those_were_asked_for_and_names_stay_text(self):
        name, program = HOSTILE, self.here / "<b>&lt;\"<!--<script>"
        self.finish(self.spawn("objcopy", "--strip-debug", f"--redefine-sym=keep_survivor={name}",
                               KEEPER, program))
        self.show("--pinned", program=program)
        self.assertGreater(self.share(name), 0.95)
        self.browser.hover(frame(name))
        self.assertTrue(self.words("tip").startswith(f"{name}\n"))
        self.assertEqual(self.words("title"), f"Heap profile of {program.name}")
        self.assertEqual(self.browser.evaluate("[document.images.length, document.scripts.length]"),
                         [0, 2])

    def test_the_launcher_makes_one_with_no_pinned_bytes(self):
        server = Server(self.spawn(LAUNCHER, "run", "--profile", "p.html", "-o",
                                   "sample_interval=2K", KEEPER))
        server.order("table")
        self.finish(server.process)
        self.browser.open(self.here / "p.html")
        self.assertGreater(self.share("fill_table"), 0.95)
        self.assertTrue(self.browser.evaluate(f"{element('pinned')}.disabled"))


if __name__ == "__main__":
    unittest.main()
