"""Kills the daemon at random moments, and checks that the model opens whole every time."""

import argparse
import random
import time

from bench import BenchError, hardware, print_table, program
from rig import Daemon
from rig.trials.kills import SETTINGS, Kills

FIRST_URLS = 50_000
ROUND_URLS = 200
LONGEST_LIFE_S = 1.5  # the first save begins after one second
LONGEST_AIM_S = 0.1


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args(arguments)
    program()
    moments = random.Random(options.seed)
    during_save = advanced = 0
    with Daemon(SETTINGS) as daemon:
        kills = Kills(daemon)
        kills.feed(FIRST_URLS)
        daemon.restart()
        kills.least_urls = FIRST_URLS
        for number in range(options.kills):
            before = kills.least_urls
            kills.feed(ROUND_URLS)
            # Saves are brief, so every other kill is timed from the start of one.
            if number % 2:
                kills.await_save()
            time.sleep(moments.uniform(0, LONGEST_AIM_S if number % 2 else LONGEST_LIFE_S))
            try:
                during_save += kills.kill_and_check()
            except AssertionError as error:
                raise BenchError(f"after kill {number + 1}: {error}") from error
            advanced += kills.least_urls > before
    print(hardware(), end="\n\n")
    print_table(["kills, each followed by a whole model", "during a save", "after a new save",
                 "URLs at the end"], [[options.kills, during_save, advanced, kills.least_urls]], 0)
    return 0
