#!/usr/bin/env python3
"""`quarry trim` and `quarry set`, and what becomes of a request that is not taken."""

import json
import os
import re
import signal
import time
import unittest

from harness import BATCH, FAILED, MIB, PATIENT, Case, eventually, needs_no_filter

SEAL_FROM_END = 72  # bytes: see struct mailbox, with which the directory ends


class Requests(Case):
    def pending(self, server, *arguments):
        """Begins a command, and returns once it has left its request with an idle server."""
        command = self.begin(*arguments)
        address, size = server.variable("process_directory")
        seal = address + size - SEAL_FROM_END
        eventually(lambda: any(server.peek(seal, 8)) or command.poll() is not None)
        return command

    def assert_limit_is_never_set(self, server):
        server.await_housekeeping()
        self.assertEqual(server.own_report()["settings"]["limit"], 0)

    def test_trim_gives_memory_back_and_says_how_much(self):
        server = self.preloaded("-o", "trim_threshold=never")
        server.order("waste", "threads", "work")
        self.assertGreater(self.stats(server)["free_resident"], BATCH * 0.8)
        said = self.quarry("trim", PATIENT, server.pid)
        freed, before, after = map(float, re.findall(r"([\d.]+) MiB", said))
        self.assertAlmostEqual(freed * MIB, BATCH, delta=BATCH / 4)
        self.assertAlmostEqual(before - after, freed, delta=8)
        self.assertLess(self.stats(server)["free_resident"], BATCH / 4)
        server.order("verify")

    def test_the_background_thread_serves_an_idle_process(self):
        server = self.preloaded("-o", "background_thread=on")
        self.assertEqual(self.quarry("set", PATIENT, server.pid, "limit=1G"), "limit: 0 -> 1G\n")
        self.assertEqual(server.own_report()["settings"]["limit"], 1024 * MIB)

    def test_commands_at_once_take_turns(self):
        server = self.preloaded()
        server.order("work")
        keys = ("cache", "top_pad")
        for command in [self.begin("set", PATIENT, server.pid, f"{key}=1M") for key in keys]:
            self.finish(command)
        self.assertEqual([server.own_report()["settings"][key] for key in keys], [MIB, MIB])

    def test_mistakes_change_nothing(self):
        server = self.preloaded()
        server.order("work")
        for phrase, setting in [("did you mean limit?", "limt=1G"), ("bad value", "arenas=0"),
                                ('"1,5M" (a number has no commas)', "cache=1,5M"),
                                ("from outside", "background_thread=on"),
                                ("from outside", "report_signal=USR2")]:
            self.assert_refused(phrase, "set", server.pid, "limit=1G", setting)
        self.assertEqual(server.own_report()["settings"]["limit"], 0)

    @needs_no_filter
    def test_reports_at_exit_can_be_asked_for(self):
        server = self.preloaded()
        server.order("small", "work")
        self.assert_refused("full path", "set", server.pid, "map=heap.svg")
        self.assert_refused("cannot write", "set", server.pid, f"map={self.here}/no/heap.svg")
        self.quarry("set", PATIENT, server.pid, f"stats=json,map={self.here}/heap.svg")
        _, errors = server.process.communicate()
        self.assertGreater(json.loads(errors)["live"], BATCH / 2)
        self.assertIn("<svg", (self.here / "heap.svg").read_text())

    @needs_no_filter
    def test_guard_pages_can_be_turned_on(self):
        for server in (self.preloaded(), self.linked("archive"), self.linked("static")):
            server.order("work")
            self.assertEqual(self.quarry("set", PATIENT, server.pid, "guard=on"),
                             "guard: off -> on\n")
            self.quarry("set", PATIENT, server.pid, "guard_interval=1")
            server.order("rest")
            self.assertNotIn("libgcc_s", server.proc("maps"))
            self.assertIn("use after free", server.process.communicate("bug\n")[1])
            self.assertEqual(server.process.returncode, -signal.SIGSEGV)

    @needs_no_filter
    def test_profiles_at_peaks_can_be_asked_for(self):
        server = self.preloaded()
        server.order("work")
        self.quarry("set", PATIENT, server.pid, f"profile={self.here}/p.heap", "profile_peak=on")
        server.order("large", "rest")
        self.assertRegex((self.here / "p.peak1.heap").read_text(), r"\Aheap profile: +[1-9]")

    @needs_no_filter
    def test_a_profile_that_is_named_for_another_format_draws_a_warning(self):
        server = self.preloaded()
        server.order("work")
        for name in "p.heap", "p", "p.svg", "p.html", "p.pb.gz":
            setter = self.begin("set", PATIENT, server.pid, f"profile={self.here}/{name}")
            _, errors = setter.communicate()
            self.assertEqual(setter.returncode, 0, errors)
            self.assertEqual("will be text" not in errors, name in ("p.heap", "p"), errors)

    def test_a_sandboxed_process_makes_no_new_system_call(self):
        server = self.preloaded()
        server.order("sandbox", "waste", "work")
        for setting in ("stats=on", "guard=on", "guard_interval=100", "profile_peak=on"):
            self.assert_refused("seccomp", "set", server.pid, setting)
        self.quarry("set", PATIENT, server.pid, "sample_interval=64K")
        self.quarry("trim", PATIENT, server.pid)
        server.order("large", "verify")
        self.assertTrue(self.is_sampling(server))

    def test_a_request_that_is_not_taken_is_withdrawn(self):
        server = self.preloaded()
        self.assert_refused("too idle", "trim", "--wait=0.05", server.pid)
        server.stop()
        self.assert_refused("is stopped", "set", "--wait=0.05", server.pid, "limit=1G")
        os.kill(server.pid, signal.SIGCONT)
        command = self.pending(server, "set", PATIENT, server.pid, "limit=2G")
        command.send_signal(signal.SIGINT)
        self.finish(command, -signal.SIGINT)
        self.assert_limit_is_never_set(server)

    def test_the_request_of_a_killed_command_expires(self):
        server = self.preloaded()
        command = self.pending(server, "set", "--wait=1", server.pid, "limit=1G")
        command.kill()
        time.sleep(1.1)
        self.assert_limit_is_never_set(server)

    def test_a_child_does_not_inherit_a_request(self):
        server = self.preloaded()
        self.pending(server, "set", PATIENT, server.pid, "limit=1G")
        server.order("fork")
        server.follow_child()
        self.assert_limit_is_never_set(server)

    def test_an_exit_or_an_exec_ends_the_wait(self):
        for end, phrase in [(lambda s: s.process.kill(), "has exited"),
                            (lambda s: s.order("exec"), "has started another program")]:
            server = self.preloaded()
            command = self.pending(server, "set", PATIENT, server.pid, "limit=1G")
            end(server)
            self.assertIn(phrase, self.finish(command, FAILED))

    def test_a_lock_whose_holder_is_stopped_is_not_waited_for(self):
        server = self.preloaded()
        server.order("threads", "work")
        lock = server.variable("options_lock")[0]
        server.poke(lock, b"\1")
        self.assert_refused("withdrawn", "set", "--wait=0.7", server.pid, "limit=1G")
        self.assertEqual(server.order("verify"), "ok\n")


if __name__ == "__main__":
    unittest.main()
