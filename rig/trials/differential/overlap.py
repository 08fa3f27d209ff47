"""Draws a few behaviours, and plays them all at once in front of both Squids."""

import random
import time
from contextlib import ExitStack
from typing import Sequence

from rig.trials.differential.behaviours import BEHAVIOURS
from rig.trials.differential.behaviours.crowd import Crowd
from rig.trials.differential.result import Result
from rig.trials.differential.rule import judge
from rig.trials.differential.setups import LARGE_OBJECTS, Setup, draw_setup
from rig.trials.differential.site import Site, at_once
from rig.trials.differential.squids import start_squids

BEHAVIOURS_PER_SEED = 4
_BUMP_ODDS = 0.3
_EVICTION_ODDS = 0.4


def _draw_setup(draws: random.Random, has_large_files: bool) -> Setup:
    setup = draw_setup(draws)
    # The rig's parent does not look into HTTPS.
    setup.ssl_bump = draws.random() < _BUMP_ODDS and not setup.uses("{parent}")
    if setup.ssl_bump:
        # With it, Squid 5 alone can leave the second range on a bumped connection unanswered.
        setup.drop("range_offset_limit")
    if has_large_files:
        setup.drop("maximum_object_size 100 KB")
        setup.above.insert(0, LARGE_OBJECTS)
    elif draws.random() < _EVICTION_ODDS:
        setup.shrink_stores()
    return setup


def _make_sites(seed: int, names: Sequence[str], setup: Setup) -> list[Site]:
    """A behaviour's details depend on the seed alone, and not on which others were drawn."""
    kinds = {"crowd": Crowd, **{name: BEHAVIOURS[name] for name in names}}
    return [kind(name, random.Random(f"{seed} {name}"), setup.ssl_bump)
            for name, kind in kinds.items()]


def run_overlap(seed: int, among: Sequence[str]) -> Result:
    names = random.Random(f"{seed} behaviours").sample(among, min(len(among), BEHAVIOURS_PER_SEED))
    setup = _draw_setup(random.Random(seed),
                        any(BEHAVIOURS[name].has_large_files for name in names))
    result = Result(seed, setup, names)
    sides = alone, helped = _make_sites(seed, names, setup), _make_sites(seed, names, setup)
    began_s = time.monotonic()
    with result.recording_errors(), ExitStack() as stack:
        squids = start_squids(stack, setup, *(
            [stack.enter_context(site.origin) for site in side] for side in sides))
        for side, squid in zip(sides, squids):
            for site in side:
                site.squid = squid
        # A frozen daemon cannot take a copy back, so the other behaviours end first.
        for freezes in (False, True):
            at_once(*(site.run for site in alone + helped if site.freezes_daemon == freezes))

    for twin, site in zip(alone, helped):
        result.drawn[site.name] = str(site.drawn)
        result.requests += len(site.exchanges)
        result.prefetches += len(site.origin.prefetches())
        result.prefetched_replies[site.name] = sum(each.was_prefetched for each in site.exchanges)
        for fault in judge(twin, site, setup, began_s):
            result.add_fault(site.name, fault)
    return result
