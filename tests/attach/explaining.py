"""What the tests of explain, core files and trees share."""

import json
import re

from harness import BATCH, Case

PARTS = ("live", "cached", "trimmable", "pinned", "overhead", "private_heaps", "other")


def kernel_figure(server, file, name):
    return int(re.search(rf"^{name}:\s+(\d+) kB", server.proc(file), re.M)[1]) << 10


def legend(picture):
    """The bytes of each colour, by its name."""
    return {name: int(size) for size, name in re.findall(
        r'class="legend" data-bytes="(\d+)".*?<text x="20">(.*?)<', picture.read_text())}


class Explaining(Case):
    def holder(self, *orders):
        """A running holder.c."""
        server = self.linked("holder")
        server.order(*orders)
        return server

    def explain(self, subject):
        report = json.loads(self.quarry("explain", "--json", subject))
        self.assert_adds_up(report)
        return report

    def assert_adds_up(self, report):
        self.assertEqual(sum(report[part] for part in PARTS), report["rss"])

    def assert_batches(self, size, batches):
        """Growth may leave a huge page of room, and the program has its code."""
        self.assertAlmostEqual(size / BATCH, batches, delta=0.12)
