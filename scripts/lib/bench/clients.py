"""Real clients against local origins, through Squid alone and with inkling at its defaults."""

import argparse
import importlib
import pkgutil

from bench import hardware, workloads


def main(arguments: list[str]) -> int:
    known = [module.name for module in pkgutil.iter_modules(workloads.__path__)
             if not module.name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", metavar="WORKLOAD",
                        help=f"any of {', '.join(known)}; all if none is named")
    parser.add_argument("--only", default="", metavar="TEXT",
                        help="run only the rows whose name holds this text")
    options = parser.parse_args(arguments)
    for name in options.workloads:
        if name not in known:
            parser.error(f"there is no workload {name!r}; try {', '.join(known)}")

    print(hardware(), end="\n\n")
    missed: list[str] = []
    for name in options.workloads or known:
        workload = importlib.import_module(f"bench.workloads.{name}")
        print(f"## {name}\n{workload.__doc__}\n", flush=True)
        missed += [f"{name}: {target}" for target in workload.run(options.only)]
    print("\n".join(f"Missed, {target}" for target in missed) or "Every target was met.")
    return 1 if missed else 0
