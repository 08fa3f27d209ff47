"""Squid's throughput and CPU time on small memory hits: bare, and with each way in."""

import argparse

from bench._contest import add_options
from bench.squid import bare, compare, with_inkling

WAYS_IN = {"ICAP": "icap", "eCAP": "ecap", "log only": "log"}


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_options(parser)
    set_ups = {name: with_inkling(**{"squid.requests": way}) for name, way in WAYS_IN.items()}
    compare(parser.parse_args(arguments), {"bare": bare} | set_ups, "bare", "ICAP")
    return 0
