#!/usr/bin/python3
"""MALLOC_CONF, and the JSON of malloc_stats_print."""

import json
import unittest

from compat_harness import SUBJECTS, Case

PROGRAM = SUBJECTS / "compat-settings"
NEVER = 1 << 60


class Conf(Case):
    def settings(self, conf, **variables):
        result = self.call(PROGRAM, MALLOC_CONF=conf, **variables)
        self.errors = result.stderr
        return json.loads(result.stdout)["settings"]

    def test_keys_with_a_counterpart(self):
        usual = self.settings("")
        for conf, changes in {
            "narenas:3": {"arenas": 3},
            "narenas:010,narenas:0x1000": {"arenas": 255},
            "tcache:false": {"cache": 0},
            "background_thread:true": {"background_thread": True},
            "dirty_decay_ms:0,muzzy_decay_ms:0": {"reserve": 0},
            "dirty_decay_ms:-1": {"trim_threshold": NEVER},
            "oversize_threshold:0": {"mmap_threshold": NEVER},
            "oversize_threshold:4096": {"mmap_threshold": NEVER},
            "oversize_threshold:16384": {"mmap_threshold": 16384},
            "thp:never": {"huge_pages": False},
            "thp:always": {"huge_pages": True, "huge_pages_always": True},
            "thp:never,thp:default": {"huge_pages": True},
            "junk:free": {"fill_on_free": True},
            "junk:true": {"perturb": 0x5A},
            "lg_prof_sample:10,prof:true": {"sample_interval": 1024},
            "prof:true,prof_active:false": {"sample_interval": 0},
            "lg_prof_sample:10,prof_final:true,tcache:true,junk:false": {},
        }.items():
            with self.subTest(conf):
                self.assertEqual(self.settings(conf), usual | changes)
                self.assertEqual(self.errors, "")

    def test_the_order_of_the_sources(self):
        self.assertEqual(self.settings("")["arenas"], 7)
        both = self.settings("narenas:3,tcache:false", QUARRY_OPTIONS="Arenas=5")
        self.assertEqual((both["arenas"], both["cache"]), (5, 0))

    def test_the_others_are_named_once(self):
        conf = "retain:true,narenas:2,dirty_decay_ms:5000,,retain:false,tcache:perhaps,nonsense"
        self.assertEqual(self.settings(conf)["arenas"], 2)
        self.assert_one_line(self.errors, "dirty_decay_ms:5000", "tcache:perhaps", "nonsense")
        self.assertEqual((self.errors.count("retain"), self.errors.count("narenas")), (1, 0))

    def test_as_it_comes_from_an_env_file(self):
        expected = self.settings("narenas:3,tcache:false")
        for conf in ('"narenas:3,tcache:false"', "'narenas:3,tcache:false'\r",
                     "narenas:3,tcache:false\r", " narenas: 3, tcache : false, ",
                     "\ufeffnarenas:3,\r\ntcache:false\n", 'narenas="3",tcache=false',
                     '"narenas:3,tcache:false" # fewer, narenas:4'):
            with self.subTest(conf):
                self.assertEqual(self.settings(conf), expected)
                self.assertEqual(self.errors, "")

    def test_a_number_with_a_comma_is_refused_whole(self):
        expected = self.settings("tcache:false")
        for key, number in ("narenas", "1,0"), ("oversize_threshold", "8,388,608"):
            self.assertEqual(self.settings(f"{key}:{number},tcache:false"), expected)
            self.assert_one_line(self.errors, key, f'"{number}" (a number has no commas)')

    def test_statistics_at_exit(self):
        self.settings("stats_print:true,stats_print_opts:J")
        self.assertIn("live", json.loads(self.errors))

    def test_profiles_have_jemallocs_names(self):
        self.settings("prof:true,prof_final:true,prof_prefix:run")
        self.assertRegex(" ".join(self.files()), r"\Arun\.(\d+)\.0\.f\.heap run\.\1\.0\.m0\.heap\Z")
        for name in self.files():
            self.assertRegex(self.read(name), r"\Aheap profile:")

    def test_json_is_whole_whatever_is_left_out(self):
        for letters, arenas in {"J": {"merged", "0"}, "Jgm": {"0"}, "Jab": {"merged"}}.items():
            report = json.loads(self.call(PROGRAM, letters).stderr)["jemalloc"]
            self.assertEqual(set(report["stats.arenas"]), arenas)
            self.assertEqual("version" in report, "g" not in letters)
            self.assertLessEqual(report["stats"]["allocated"], report["stats"]["resident"])


if __name__ == "__main__":
    unittest.main()
