#!/usr/bin/env python3
"""`--tree`, and the id of a launcher that stayed as the parent."""

import json
import os
import shutil
import subprocess
import unittest

from explaining import Explaining, kernel_figure
from harness import BATCH, LAUNCHER, LIBRARY, MIB, PATIENT, SERVERS, Server, needs_root

NOBODY = 65534


class Trees(Explaining):
    def tree(self, command, pid):
        return json.loads(self.quarry(command, "--tree", "--json", pid))

    def prefork(self):
        """Three processes share one batch, and two have another each."""
        return self.holder("leak", "worker", "worker")

    def test_inherited_pages_count_once(self):
        server = self.prefork()
        pids = [server.pid, *map(int, server.proc(f"task/{server.pid}/children").split())]
        pss = 0
        for server.pid in pids:
            pss += kernel_figure(server, "smaps_rollup", "Pss")
        for command in "explain", "stats":
            report = self.tree(command, pids[0])
            rows = report["processes"]
            self.assertCountEqual([row["pid"] for row in rows], pids)
            for row, batches in zip(rows, (1, 2, 2)):
                self.assert_batches(row["live"], batches)
                self.assertGreater(row["rss"], row["live"])
            self.assert_batches(report["total"]["live"], 3)
            self.assertAlmostEqual(report["total"]["rss"], pss, delta=2 * MIB)
        self.assert_adds_up(self.tree("explain", pids[0])["total"])

    @needs_root
    def test_so_they_do_for_a_user_who_cannot_see_frame_numbers(self):
        self.here.chmod(0o755)
        quarry, holder = (shutil.copy(f, self.here) for f in (LAUNCHER, SERVERS / "server-holder"))
        library = shutil.copy(LIBRARY, self.here)
        nobody = {"user": NOBODY, "group": NOBODY}
        server = Server(self.spawn("env", f"LD_PRELOAD={library}", holder, **nobody))
        server.order("leak", "worker", "worker")
        command = self.spawn(quarry, "explain", "--tree", "--json", server.pid, **nobody)
        self.assert_batches(json.loads(self.finish(command))["total"]["live"], 3)

    def test_the_table(self):
        server = self.prefork()
        for command in "stats", "explain":
            table = self.quarry(command, "--tree", server.pid)
            self.assertEqual(table.count("server-holder\n"), 3)
            self.assertRegex(table, r"total +\d+\.\d MiB +9\d\.\d MiB")
        self.assertRegex(table, r"largest part is live[^$]*Next: quarry explain \d+")

    def test_prometheus_gets_one_document(self):
        server = self.prefork()
        for command, metric in ("stats", "quarry_live_bytes{"), ("explain", 'part="pinned"'):
            metrics = self.quarry(command, "--tree", "--prometheus", server.pid)
            subprocess.run(["promtool", "check", "metrics"], input=metrics, text=True, check=True)
            samples = [line.rsplit(" ", 1)[0] for line in metrics.splitlines() if line[0] != "#"]
            self.assertEqual(len(samples), len(set(samples)))
            self.assertEqual(sum(metric in s and "_tree_" not in s for s in samples), 3)
            self.assertIn(f'quarry_tree_resident_bytes{{pid="{server.pid}",part="live"}}', samples)

    def test_a_wrapper_that_is_not_on_quarry_has_a_row(self):
        server = self.linked("holder", "sh", "-c", '"$0"; :')
        server.order("leak")
        shell, program = self.tree("explain", server.pid)["processes"]
        self.assertIn("not on Quarry", shell["remark"])
        self.assertEqual(shell["other"], shell["rss"])
        self.assert_batches(program["live"], 1)
        self.assertIn("sh (not on Quarry)", self.quarry("stats", "--tree", server.pid))

    def test_nothing_on_quarry(self):
        self.assert_refused("not on Quarry", "stats", "--tree", self.linked("plain").pid)
        self.assert_refused("no such process", "stats", "--tree", 2**31 - 1)

    def test_children_that_come_and_go(self):
        shell = self.spawn(LAUNCHER, "run", "sh", "-c", "echo; while :; do sleep 0.002; done")
        shell.stdout.readline()
        for _ in range(30):
            report = self.tree("explain", shell.pid)
            self.assertEqual(report["processes"][0]["pid"], shell.pid)
            self.assert_adds_up(report["total"])


class Launcher(Explaining):
    def test_every_command_follows_it_to_the_program(self):
        server = self.preloaded("--profile", "heap.pb.gz")
        launcher = server.pid
        server.follow_child()
        server.order("small", "work")
        self.assertEqual(json.loads(self.quarry("stats", "--json", launcher))["pid"], server.pid)
        self.assertGreater(self.explain(launcher)["live"], BATCH * 0.99)
        self.assertIn(f"Process {server.pid} gave", self.quarry("trim", PATIENT, launcher))
        self.quarry("set", PATIENT, launcher, "top_pad=1M")
        self.assertEqual(self.stats(server)["settings"]["top_pad"], MIB)
        self.quarry("map", launcher, "heap.svg")
        self.quarry("profile", PATIENT, "--seconds=0.1", launcher, "now.heap")
        self.assertLessEqual({"heap.svg", "now.heap"}, set(os.listdir(self.here)))
        rows = json.loads(self.quarry("stats", "--tree", "--json", launcher))["processes"]
        self.assertEqual([row["pid"] for row in rows], [server.pid])


if __name__ == "__main__":
    unittest.main()
