"""`inkling synth isp` writes what it promises, and a replay reads it."""

import collections
import re

from rig import TestCase, inkling
from rig.logs import replay
from rig.workloads import BUSY_ISP

SHORT = ("--rate", "5", "--length", "30m")


def isp(*arguments):
    result = inkling("synth", "isp", *arguments)
    assert result.returncode == 0, result.stderr
    return result.stdout


class Isp(TestCase):
    def test_the_seed_decides_all_and_the_addresses_nothing_else(self):
        log = isp(*SHORT)
        self.assertEqual(log, isp(*SHORT))
        self.assertNotEqual(log, isp(*SHORT, "--seed", "2"))
        self.assertEqual(re.sub(r" 100\.64\.\S+", " 100.64.0.0", log),
                         isp(*SHORT, "--addresses", "1"))

    def test_it_has_every_kind_of_traffic_in_order(self):
        log = isp(*SHORT)
        for sign in ("CONNECT", "/robots.txt", "/503", "/404", "/304", "TCP_REFRESH", "segment-9",
                     "Vary: Accept-Encoding", "Referer: ", "private", "event?id="):
            self.assertIn(sign, log)
        self.assertEqual(len(set(re.findall(r"Browser/\d+", log))), 20)
        stamps = [float(line.split()[0]) for line in log.splitlines()]
        self.assertEqual(stamps, sorted(stamps))
        self.assertAlmostEqual(len(stamps), 5 * 1800, delta=2000)

    def test_evenings_are_busier_than_mornings(self):
        hours = collections.Counter(int(float(line.split()[0])) // 3600 % 24 // 4
                                    for line in isp("--rate", "0.2", "--length", "1d").splitlines())
        self.assertGreater(hours[20 // 4], 3 * hours[8 // 4])

    def test_a_replay_reads_its_headers_and_gains(self):
        run, = replay(isp(*SHORT), "--store", "disk", "--cache-size", "32MB")
        self.assertGreater(run["hit_rate"], run["baseline_hit_rate"] + 0.03)
        self.assertAlmostEqual(0.3 * run["days"][0]["requests"], run["requests"], delta=1)

    def test_video_and_vary_leave_the_pages_their_gain_under_gdsf(self):
        for seed in "123":
            log = isp("--seed", seed, "--rate", "60", "--length", "300s", "--sites", "12",
                      "--users", "250", "--addresses", "250")
            run, = replay(log, "--store", "disk", "--policy", "gdsf", "--cache-size", "32MB")
            self.assertGreater(run["hit_rate"], run["baseline_hit_rate"] + 0.1)

    def test_a_video_that_wastes_the_budget_does_not_shut_out_the_pages(self):
        for seed in "123":
            log = isp("--seed", seed, *BUSY_ISP)
            run, = replay(log, "--store", "disk", "--cache-size", "32MB", "--budget", "4%")
            self.assertGreater(run["hit_rate"], run["baseline_hit_rate"] + 0.2)

    def test_options_of_the_other_logs_are_refused(self):
        for arguments in ("isp", "--visits", "5"), ("ds1", "--rate", "5"), ("isp", "--rate", "0"):
            result = inkling("synth", *arguments)
            self.assertEqual((result.returncode, result.stdout), (2, ""))
            self.assertIn(arguments[1], result.stderr)
