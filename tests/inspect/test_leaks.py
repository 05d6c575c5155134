#!/usr/bin/env python3
"""The leak report counts what is live at exit, and names where it came from."""

import re
import unittest

from harness import MIB, Case, subject

AMOUNT = r"(\d+) bytes? (?:\(.*\) )?in (\d+) blocks?"
FEW = [(5 * MIB, 1, "leak_mapping"), (15000, 3, "leak_three"), (100, 1, "leak_one")]


def total(report):
    return tuple(map(int, re.search(f"{AMOUNT} still live", report).groups()))


def holders(report):
    found = re.findall(AMOUNT + r" from\n    (.*) \(", report)
    return [(int(size), int(blocks), function) for size, blocks, function in found]


class Leaks(Case):
    def test_a_short_program_gets_an_exact_report(self):
        report = self.launch("--leaks", subject("holders"), "few").stderr
        self.assertEqual(total(report), (5 * MIB + 15100, 5))
        self.assertEqual(holders(report), FEW)
        self.assertEqual(report.count("    main (subject-holders+0x"), len(FEW))
        self.assertNotIn("about", report)

    def test_addr2line_takes_its_offsets(self):
        report = self.launch("--leaks", subject("holders"), "few").stderr
        offset = re.search(r"leak_one \(subject-holders\+(0x\w+)\)", report)[1]
        self.assertRegex(self.call("addr2line", "-fe", subject("holders"), offset).stdout,
                         r"^leak_one\n.*holders\.c:\d+")

    def test_a_static_program_gets_one_too(self):
        report = self.call(subject("holders-static"), "few", QUARRY_OPTIONS="leaks").stderr
        self.assertLessEqual(set(FEW), set(holders(report)))

    def test_what_was_freed_is_no_leak_even_in_a_librarys_destructor(self):
        for command in ((subject("holders"), "none"), (subject("habits"), "nothing")):
            report = self.launch("--leaks", *command).stderr
            self.assertEqual((total(report), holders(report)), ((0, 0), []))

    def test_a_long_program_gets_exact_counts_and_estimated_stacks(self):
        report = self.launch("--leaks", subject("holders"), "late_and_rare").stderr
        size, blocks = total(report)
        self.assertEqual(blocks, MIB + 1)
        self.assertAlmostEqual(size, 69 * MIB, delta=MIB / 4)
        self.assertIn("estimated", report)
        size, blocks, function = holders(report)[0]
        self.assertEqual(function, "hold_small")
        self.assertAlmostEqual(size, 64 * MIB, delta=34 * MIB)  # six standard deviations
        self.assertAlmostEqual(blocks, size / 64, delta=1)

    def test_cxx_names_are_readable(self):
        report = self.launch("--leaks", subject("throwers"), "leak").stderr
        self.assertEqual(holders(report)[0], (8 * MIB, 8, "shop::stock(int)"))

    def test_the_api_writes_it_with_or_without_stacks(self):
        report = self.call(subject("caller"), "leaks").stdout
        self.assertEqual(holders(report), [(128 * MIB, 4, "hold_through_api")])
        report = self.call(subject("caller"), "leaks_unsampled").stdout
        self.assertEqual(total(report), (128 * MIB, 4))
        self.assertIn("set leaks=on", report)


if __name__ == "__main__":
    unittest.main()
