"""The same users through two Squids of the same configuration, one with inkling.

A seed draws the configuration and runs one of two trials. In `overlap`, users visit several
troublesome sites at once, and each reply is judged. In `accounts`, they take turns, and the bytes
are judged too.
"""

from typing import Collection

from rig.trials.differential.accounts import ACCOUNTS, run_accounts
from rig.trials.differential.behaviours import BEHAVIOURS
from rig.trials.differential.overlap import run_overlap
from rig.trials.differential.result import Result

__all__ = ["NAMES", "Result", "run_seed"]

NAMES = (ACCOUNTS, *BEHAVIOURS)
_ACCOUNTS_EVERY = 4


def run_seed(seed: int, names: Collection[str] = NAMES) -> Result:
    """Draws among the behaviours that are named."""
    others = [name for name in BEHAVIOURS if name in names]
    if ACCOUNTS in names and (seed % _ACCOUNTS_EVERY == 0 or not others):
        return run_accounts(seed)
    return run_overlap(seed, others)
