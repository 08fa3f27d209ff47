"""Sends the same traffic through two Squids, one with inkling, for many drawn configurations."""

import argparse
import statistics
import traceback
from concurrent.futures import ProcessPoolExecutor

from bench import BenchError, hardware, print_table, program
from rig.servers.squid import squid_version
from rig.trials.differential import Result, run_seed


def attempt(seed: int) -> Result | str:
    try:
        return run_seed(seed)
    except (AssertionError, OSError):
        return f"seed {seed} did not run to its end:\n{traceback.format_exc()}"


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", type=int, nargs="*", metavar="SEED", help="run just these")
    parser.add_argument("--seeds", type=int, default=200, help="how many (200)")
    parser.add_argument("--first", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=8, help="at once; a seed mostly waits (8)")
    options = parser.parse_args(arguments)
    program()
    seeds = options.only or range(options.first, options.first + options.seeds)
    results = []
    pool = ProcessPoolExecutor(options.jobs)
    try:
        for result in pool.map(attempt, seeds):
            if isinstance(result, str):
                print(result, flush=True)
                continue
            results.append(result)
            if result.faults or options.only:
                print(result.report(), end="\n\n", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    if not results:
        raise BenchError("no seed ran to its end")

    passed = sum(not result.faults for result in results)
    errors = [100 * abs(result.counted_extra - result.claimed_extra) for result in results]
    print(f"{hardware()}, Squid {squid_version()}\n")
    print_table(
        ["seeds", "passed", "requests", "prefetches", "extra traffic, median",
         "error of inkling's figure, median", "worst"],
        [[len(seeds), passed, sum(result.requests for result in results),
          sum(result.prefetches for result in results),
          f"{statistics.median(result.counted_extra for result in results):.1%}",
          f"{statistics.median(errors):.2f} points", f"{max(errors):.2f} points"]], 0)
    return 0 if passed == len(seeds) else 1
