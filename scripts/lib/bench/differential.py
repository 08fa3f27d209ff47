"""Sends the same users through two Squids, one with inkling, for many drawn configurations."""

import argparse
import multiprocessing
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from bench import hardware, print_table, program
from rig.servers.squid import squid_version
from rig.trials.differential import NAMES, Result, run_seed


def behaviours(text: str) -> list[str]:
    names = text.split(",")
    if unknown := [name for name in names if name not in NAMES]:
        raise argparse.ArgumentTypeError(
            f"there is no behaviour {unknown[0]!r}; choose from {', '.join(NAMES)}")
    return names


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, epilog=f"Behaviours: {', '.join(NAMES)}.")
    parser.add_argument("only", type=int, nargs="*", metavar="SEED", help="run just these")
    parser.add_argument("--seeds", type=int, default=200, help="how many (200)")
    parser.add_argument("--first", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=14, help="at once; a seed mostly waits (14)")
    parser.add_argument("--behaviours", type=behaviours, default=NAMES, metavar="NAME,...",
                        help="draw only among these (all)")
    parser.add_argument("--without", type=behaviours, default=[], metavar="NAME,...",
                        help="never draw these")
    options = parser.parse_args(arguments)
    options.behaviours = [name for name in options.behaviours if name not in options.without]
    if not options.behaviours:
        parser.error("--without leaves no behaviour to draw")
    return options


def print_summary(results: list[Result]) -> None:
    print(f"{hardware()}, Squid {squid_version()}\n")
    print_table(["behaviour", "seeds", "failed", "replies from a prefetch"], [
        [name, len(drew), sum(name in result.faults for result in drew),
         sum(result.prefetched_replies[name] for result in drew)
         if name in drew[0].prefetched_replies else ""]
        for name in NAMES
        if (drew := [result for result in results if name in result.behaviours])])
    print()
    print_table(["seeds", "passed", "with ssl_bump", "with eviction", "requests", "prefetches"], [[
        len(results), sum(not result.faults for result in results),
        sum(result.setup.ssl_bump for result in results),
        sum(result.setup.evicts for result in results),
        sum(result.requests for result in results),
        sum(result.prefetches for result in results)]], 0)
    extras = [(result.counted_extra, result.claimed_extra) for result in results
              if result.counted_extra is not None and result.claimed_extra is not None]
    if extras:
        errors = [100 * abs(counted - claimed) for counted, claimed in extras]
        print()
        print_table(["extra traffic, median", "error of inkling's figure, median", "worst"], [[
            f"{statistics.median(counted for counted, _ in extras):.1%}",
            f"{statistics.median(errors):.2f} points", f"{max(errors):.2f} points"]], 0)


def main(arguments: list[str]) -> int:
    options = parse(arguments)
    program()
    seeds = options.only or range(options.first, options.first + options.seeds)
    results = []
    # A process keeps its ports until it ends, so each seed has its own.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    pool = ProcessPoolExecutor(options.jobs, context, max_tasks_per_child=1)
    try:
        for result in pool.map(partial(run_seed, names=options.behaviours), seeds):
            results.append(result)
            if result.faults or options.only:
                print(result.report(), end="\n\n", flush=True)
    finally:
        pool.shutdown(cancel_futures=True)
    print_summary(results)
    return int(any(result.faults for result in results))
