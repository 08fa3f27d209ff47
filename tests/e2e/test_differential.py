"""A few seeds of the differential test. `scripts/bench differential` runs hundreds."""

import rig
from rig.trials.differential import run_seed


class Differential(rig.TestCase):
    def check(self, seed):
        result = run_seed(seed)
        self.assertEqual(result.faults, [], result.report())
        self.assertGreater(result.prefetches, 0)

    def test_first_seed(self):
        self.check(1)

    def test_second_seed(self):
        self.check(2)

    def test_third_seed(self):
        self.check(3)
