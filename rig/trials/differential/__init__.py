"""The same users' traffic through two Squids of the same configuration, one with inkling.

A seed draws the configuration, inkling's limits, the sites and the traffic. It passes when:

1. every user gets the same status and body from both;
2. inkling's figure for extra traffic is within two points of what the origins counted;
3. that count is within the budget, and the prefetches within the daily cap.
"""

from rig.trials.differential.trial import Result, run_seed

__all__ = ["Result", "run_seed"]
