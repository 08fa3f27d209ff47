"""Sends both Squids the same requests one by one, so that their origins' bytes can be compared.

It passes when:

1. every user gets the same status and body from both;
2. inkling's figure for extra traffic is within two points of what the origins counted;
3. that count is within the budget, and the prefetches within the daily cap.
"""

import random
import time
from contextlib import ExitStack
from typing import Any

from rig.clients.client import Reply
from rig.servers.daemon import Daemon
from rig.servers.origin import Origin, Request
from rig.servers.squid import Squid
from rig.support import wait_for
from rig.trials.differential.result import Result
from rig.trials.differential.setups import Setup, draw_limits, draw_setup
from rig.trials.differential.squids import start_squids
from rig.trials.differential.traffic import FAILING, HOSTS, LIFETIME_S, Step, Traffic

ACCOUNTS = "accounts"
TOLERANCE = 0.02


class _Side:
    """One Squid, with origins of its own that count what it takes."""

    def __init__(self, stack: ExitStack, traffic: Traffic) -> None:
        self.origins = {host: stack.enter_context(Origin(host)) for host in HOSTS}
        for host, origin in self.origins.items():
            origin.pages = traffic.pages[host]
        self.squid: Squid

    def play(self, step: Step) -> Reply:
        headers = {"Accept-Encoding": "gzip", **step.headers}
        if step.referrer:
            headers["Referer"] = self.origins[step.referrer[0]].url(step.referrer[1])
        origin = self.origins[step.host]
        reply = self.squid.client(step.client).request(
            step.method, origin.url(step.path), headers, step.body)
        # Squid may fetch more than a range. A race with that would differ between the sides.
        wait_for(lambda: all(each.ended or each.is_prefetch for each in origin.requests),
                 "the origin to end its reply")
        return reply

    def requests(self) -> list[Request]:
        return [request for origin in self.origins.values()
                for request in origin.requests + origin.advice_requests]

    def is_quiet(self) -> bool:
        return all(request.ended for request in self.requests())

    def wire_bytes(self, path: str | None = None) -> int:
        return sum(each.wire_bytes for each in self.requests() if path in (None, each.path))


def _seen(reply: Reply) -> tuple[int, bytes]:
    """Squid's own error pages hold the time and the port."""
    return reply.status, b"" if b"<!-- ERR_" in reply.body else reply.body


def _compare(step: Step, alone: Reply, helped: Reply, setup: Setup) -> str | None:
    if _seen(alone) == _seen(helped):
        return None
    # Where the origin is down, its error or an older copy is a matter of freshness. A prefetch may
    # cost the copy only where Squid drops it for an error, or for a reply that it cannot keep.
    if step.host == FAILING and {alone.status, helped.status} == {200, 503} and (
            helped.status == 200 or setup.uses("negative_ttl") or setup.workers > 1):
        return None
    return (f"{step.method} {step.host}{step.path} {step.headers}: {helped.status} with "
            f"{len(helped.body)} bytes, but {alone.status} with {len(alone.body)} alone")


def _play(traffic: Traffic, alone: _Side, helped: _Side, result: Result) -> None:
    for number, steps in enumerate(traffic.rounds):
        # Whole seconds make a copy last up to one more.
        time.sleep(LIFETIME_S + 1 if number else 0)
        traffic.round = number
        for step in steps:
            time.sleep(step.pause_s)
            if fault := _compare(step, alone.play(step), helped.play(step), result.setup):
                result.add_fault(ACCOUNTS, fault)
        result.requests += len(steps)


def _settle(daemon: Daemon, sides: list[_Side], replies: int) -> dict[str, Any]:
    def final_status() -> dict[str, Any]:
        status = daemon.status()
        ledger = status["prefetch"]
        is_final = (status["feed"]["lines"] >= replies
                    and ledger["state"] == "paused" and all(side.is_quiet() for side in sides)
                    and ledger["held"] + ledger["failed"] + ledger["fetched"] >= ledger["asked"])
        return status if is_final else {}

    daemon.command("pause")
    return wait_for(final_status, lambda: f"the transfers to end: {daemon.status()}")


def _judge_accounts(result: Result, alone: _Side, helped: _Side, budget: dict[str, Any]) -> None:
    limits = result.setup.limits
    assert limits
    alone_bytes = alone.wire_bytes()
    assert alone_bytes, f"no request reached an origin:\n{alone.squid.access_log()[:500]}"
    prefetches = [request for request in helped.requests() if request.is_prefetch]
    result.prefetches = len(prefetches)
    counted = result.counted_extra = max(helped.wire_bytes() / alone_bytes - 1, 0)
    claimed = result.claimed_extra = budget["extra_bytes"] / budget["alone_bytes"]
    if abs(counted - claimed) > TOLERANCE:
        result.add_fault(ACCOUNTS,
                         f"extra traffic is {counted:.1%}, but inkling says {claimed:.1%}")
    allowed = limits.share + (limits.allowance_bytes + limits.loans_bytes) / alone_bytes
    if counted > allowed + TOLERANCE:
        result.add_fault(ACCOUNTS, f"extra traffic is {counted:.1%}, of {allowed:.1%}")
    prefetched = sum(request.wire_bytes for request in prefetches)
    if limits.daily_cap_bytes and prefetched > limits.daily_cap_bytes + TOLERANCE * alone_bytes:
        result.add_fault(ACCOUNTS,
                         f"prefetches took {prefetched} bytes of {limits.daily_cap_bytes}")

    extra = {path: helped.wire_bytes(path) - alone.wire_bytes(path)
             for path in {request.path for request in helped.requests()}}
    most = sorted(extra.items(), key=lambda item: -abs(item[1]))[:8]
    result.drawn[ACCOUNTS] = (f"{counted:.1%} extra; {alone_bytes} bytes alone, {prefetched} "
                              f"prefetched; {most}; {budget}")


def run_accounts(seed: int) -> Result:
    draws = random.Random(seed)
    result = Result(seed, setup := draw_setup(draws), [ACCOUNTS])
    setup.limits = draw_limits(draws)
    traffic = Traffic(draws)
    with result.recording_errors(), ExitStack() as stack:
        sides = alone, helped = _Side(stack, traffic), _Side(stack, traffic)
        alone.squid, helped.squid = start_squids(
            stack, setup, list(alone.origins.values()), list(helped.origins.values()))
        assert helped.squid.daemon
        _play(traffic, alone, helped, result)
        _judge_accounts(result, alone, helped,
                        _settle(helped.squid.daemon, list(sides), result.requests)["budget"])
    return result
