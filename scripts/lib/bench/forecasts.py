"""Checks advise, replay, the dry run and the experiment against real Squids.

In each case the same traffic goes through three Squids: one alone, one with a dry run, and
one with inkling. All forecasts are made from the logs of the first.
docs/measurements/forecasts.md explains the tables.
"""

import argparse
import functools
import json
import multiprocessing
import re
import shutil
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Sequence

import rig
from bench import hardware, print_table, program, run_inkling, run_replay
from bench._mixed_traffic import Origin, Traffic, play
from rig.support import free_port

WARM_UP = 0.7  # as in advise
WATCH_REQUESTS = 200  # between looks at whether the experiment has begun
POLICIES = {"lru": "lru", "gdsf": "heap GDSF"}


@dataclass(frozen=True)
class Kind:
    megabytes: int
    private: bool = False
    vary: str = "some"


KINDS = {"large": Kind(1000), "small": Kind(8), "private": Kind(8, private=True),
         "no-vary": Kind(8, vary="none"), "all-vary": Kind(8, vary="all")}


@dataclass
class Case:
    kind: str
    policy: str
    experiment_from: int = 0  # the number of a request
    squids: dict[str, rig.Squid] = field(default_factory=dict)
    figures: dict[str, Any] = field(default_factory=dict)

    def start(self, stack: ExitStack, traffic: Traffic) -> None:
        # As in a replay, the link is never the limit.
        settings = {"fetch.allow_networks": "127.0.0.1", "link.capacity": "10Gbit"}
        for role in "alone", "dry", "helped":
            daemon = None if role == "alone" else stack.enter_context(
                rig.Daemon(settings | {"fetch.dry_run": "yes" if role == "dry" else "no"}))
            squid = rig.Squid(daemon, hosts=traffic.hosts)
            squid.extra = (f"cache_replacement_policy {POLICIES[self.policy]}\ncache_mem 1 MB\n"
                           f"cache_dir ufs {squid.directory}/cache "
                           f"{KINDS[self.kind].megabytes} 4 4\n"
                           + "log_mime_hdrs on" * (role == "alone"))
            self.squids[role] = stack.enter_context(squid)
            if daemon:
                daemon.wait_for("feed.connections")

    def status(self, role: str) -> dict[str, Any]:
        daemon = self.squids[role].daemon
        assert daemon
        return daemon.status()

    def watch(self, role: str, number: int, count: int) -> None:
        if role == "dry" and number == int(WARM_UP * count):
            self.figures["dry run before"] = self.status(role)
        if (role == "helped" and number % WATCH_REQUESTS == 0 and not self.experiment_from
                and self.status(role)["experiment"]["running"]):
            self.experiment_from = number

    def collect(self, traffic: Traffic) -> None:
        count = len(traffic.clicks)
        for role in "alone", "helped":
            squid = self.squids[role]
            rig.wait_for(lambda: len(hits_in(squid.access_log())) >= count, "Squid's last lines")
            hits = hits_in(squid.access_log())
            scored = hits[int(WARM_UP * count):]
            self.figures[role] = 100 * sum(scored) / len(scored)
            tried = hits[self.experiment_from:]
            self.figures[f"{role} in experiment"] = 100 * sum(tried) / len(tried)
        self.figures["lag"] = max(lag_in(squid.access_log(), traffic)
                                  for squid in self.squids.values())
        self.figures["dry run"] = self.status("dry")
        self.figures["status"] = self.status("helped")

        alone = self.squids["alone"]
        logs = {"headers": alone.directory / "access.log", "native": alone.directory / "native.log"}
        logs["native"].write_text(re.sub(r" \[.*", "", alone.access_log()))
        for name, path in logs.items():
            self.figures[name] = json.loads(
                run_inkling("advise", path, "--squid-conf", alone.config_path, "--json"))
        runs = run_replay(logs["headers"], "--store", "disk", "--policy", ",".join(POLICIES),
                          "--cache-size", f"{KINDS[self.kind].megabytes}MB", "--set",
                          "fetch.allow_networks=127.0.0.1")
        self.figures["replay"] = {run["policy"]: run for run in runs}

    def keep(self, folder: Path) -> None:
        folder = folder / f"{self.kind}-{self.policy}"
        folder.mkdir(parents=True, exist_ok=True)
        for role, squid in self.squids.items():
            shutil.copy(squid.directory / "access.log", folder / f"{role}.log")
        shutil.copy(self.squids["alone"].directory / "native.log", folder)
        (folder / "squid.conf").write_text(self.squids["alone"].extra + "\n")
        (folder / "figures.json").write_text(json.dumps(self.figures, indent=1))


def requests_in(log: str) -> list[tuple[float, str]]:
    """The start and the tag of users' requests, in order."""
    rows = [line.split(None, 4) for line in log.splitlines() if " 127.64." in line[:40]]
    return sorted((float(row[0]) - int(row[1]) / 1000, row[3]) for row in rows)


def hits_in(log: str) -> list[bool]:
    """A request that joins a transfer is no hit."""
    return ["HIT" in tag and "_CF_" not in tag for _, tag in requests_in(log)]


def lag_in(log: str, traffic: Traffic) -> float:
    """The seconds within which Squid began 99% of the requests. A backlog bunches them up."""
    lags = sorted(start - click.time_s
                  for (start, _), click in zip(requests_in(log), traffic.clicks))
    return lags[len(lags) * 99 // 100] - lags[0]


def marked(text: str, holds: bool) -> str:
    return text if holds else f"{text} (off)"


def as_point(points: float, real: float) -> str:
    return marked(f"{points:.1f}", abs(points - real) <= max(abs(real) / 4, 1))


def as_range(figures: dict[str, float], real: float) -> str:
    low, high = figures.get("low_points"), figures.get("high_points")
    if low is None or high is None:
        return "too little data"
    return marked(f"{low:.1f} to {high:.1f}", low <= real <= high)


def forecast_row(case: Case) -> Sequence[str]:
    figures = case.figures
    real = figures["helped"] - figures["alone"]
    meanwhile = figures["helped in experiment"] - figures["alone in experiment"]
    native, before, after = figures["native"], figures["dry run before"], figures["dry run"]
    status = figures["status"]
    wanted = after["dry_run"]["wanted"] - before["dry_run"]["wanted"]
    return (case.kind, case.policy, f"{real:.1f}",
            "declines" if native["verdict"] == "unknown" else as_range(native["forecast"], real),
            as_point(figures["headers"]["forecast"]["gain_points"], real),
            as_point(100 * wanted / (after["requests"] - before["requests"]), real),
            as_range(status["experiment"], meanwhile) if status["prefetch"]["asked"]
            else marked("nothing prefetched", meanwhile == 0), f"{meanwhile:.1f}")


def replay_row(case: Case, cases: Sequence[Case]) -> Sequence[str]:
    """The replay is of the log of the other policy where there is one, and so a true forecast."""
    source = next((other for other in cases if other.kind == case.kind and other is not case), case)
    run = source.figures["replay"][case.policy]
    scale = 100 * source.figures["headers"]["forecast"]["reach"]
    return (case.kind, case.policy, *(f"{figure:.1f}" for figure in (
        case.figures["alone"], scale * run["baseline_hit_rate"],
        case.figures["helped"], scale * run["hit_rate"])),
        f"{1000 * case.figures['lag']:.0f}")


def run_kind(traffic: Traffic, options: argparse.Namespace, kind: str) -> list[Case]:
    cases = [Case(kind, policy) for policy in POLICIES if options.policy in (None, policy)]
    origin = Origin(traffic, KINDS[kind].private, KINDS[kind].vary)

    with ExitStack() as stack:
        for case in cases:
            case.start(stack, traffic)
        seats = [(case, role) for case in cases for role in case.squids]

        def watch(index: int, number: int) -> None:
            case, role = seats[index]
            case.watch(role, number, len(traffic.clicks))

        play(traffic, [(case.squids[role].port, free_port(), origin) for case, role in seats],
             watch)
        for case in cases:
            case.collect(traffic)
            if options.keep:
                case.keep(options.keep)
    return [Case(case.kind, case.policy, figures=case.figures) for case in cases]


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"of {', '.join(KINDS)} (all)")
    parser.add_argument("--policy", choices=POLICIES, help="(default both)")
    parser.add_argument("--seed", type=int, default=1, help="(default %(default)s)")
    parser.add_argument("--seconds", type=int, default=600, help="for each (default %(default)s)")
    parser.add_argument("--rate", type=int, default=40, help="a second (default %(default)s)")
    parser.add_argument("--sites", type=int, default=12, help="(default %(default)s)")
    parser.add_argument("--jobs", type=int, default=1, choices=range(1, len(KINDS) + 1),
                        help="kinds at once (default %(default)s)")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for the logs and figures")
    options = parser.parse_args(arguments)
    if not set(options.kinds) <= set(KINDS) or options.seconds * options.rate < 2000:
        parser.error(f"the kinds are {', '.join(KINDS)}, and it takes 2,000 requests or more")
    program()
    traffic = Traffic(options.seed, options.rate, options.seconds, options.sites)
    print(f"{hardware()}\nSquid {rig.squid_version()}: {len(traffic.clicks)} requests in "
          f"{options.seconds} s. The last {1 - WARM_UP:.0%} are scored.\n", flush=True)
    # Forked workers keep the handlers that stop their Squids on a signal.
    with multiprocessing.get_context("fork").Pool(options.jobs) as pool:
        results = pool.map(functools.partial(run_kind, traffic, options), options.kinds or KINDS, 1)
    cases = [case for some in results for case in some]
    print_table(("case", "policy", "real gain", "advise, native log", "with headers", "dry run",
                 "experiment", "real gain meanwhile"), map(forecast_row, cases), labels=2)
    print_table(("case", "policy", "hits % alone", "replayed", "with inkling", "replayed",
                 "lag, ms"),
                (replay_row(case, cases) for case in cases), labels=2)
    print("Each Squid began 99% of the requests within the lag of their time. With a lag of "
          "seconds, the machine was too busy, and the real gain is too low.")
    return 0
