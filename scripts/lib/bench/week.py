"""Replays a made-up week of an ISP's traffic, to see that nothing wears out or grows.

The traffic is that of `inkling synth isp`. It is a stress test, and its gain is no forecast.
"""

import argparse
import subprocess
import tempfile

from bench import print_table, program, run_replay


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", default="1", help="(default %(default)s)")
    parser.add_argument("--rate", default="1", help="requests a second (default %(default)s)")
    parser.add_argument("--cache-size", default="256MB", help="(default %(default)s)")
    parser.add_argument("--memory", type=int, nargs="+", default=[256, 16], metavar="MB",
                        help="values of model.memory (default %(default)s)")
    options = parser.parse_args(arguments)
    with tempfile.NamedTemporaryFile(prefix="inkling-week-") as log:
        subprocess.run([program(), "synth", "isp", "--seed", options.seed, "--rate", options.rate],
                       stdout=log, check=True)
        runs = [run_replay(log.name, "--store", "disk", "--cache-size", options.cache_size,
                           "--set", f"model.memory={megabytes}MB")[0]
                for megabytes in options.memory]
    print(f"{sum(day['requests'] for day in runs[0]['days'])} GETs. Points gained on each day:\n")
    print_table(("model.memory", *map(str, range(1, 8)), "most memory", "traffic ratio"), (
        (f"{megabytes} MB",
         *(f"{100 * (day['hit_rate'] - day['baseline_hit_rate']):.1f}" for day in run["days"][:7]),
         f"{run['model_bytes'] / 2**20:.1f} MB", f"{run['traffic_ratio']:.3f}")
        for megabytes, run in zip(options.memory, runs)))
    return 0
