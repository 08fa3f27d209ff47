"""Judges what the users of one site got through inkling's Squid, and tells how it came about.

Every user's status, body and CORS headers must be ones that the origin would have given to that
user's own request, or that Squid alone served too. And nobody waits more than a few seconds longer
than with Squid alone.
"""

from typing import Iterable

from rig.trials.differential.setups import Setup
from rig.trials.differential.site import Exchange, Seen, Site

# A frozen daemon may cost a request two ICAP time-outs of 2 s. The rest is for a busy machine.
MOST_EXTRA_WAIT_S = 6.0

_HISTORY_LINES = 25


def _text(replies: Iterable[tuple[Seen, ...]]) -> str:
    return "; or ".join(sorted({" + ".join(map(str, reply)) for reply in replies})) or "nothing"


def _complaint(exchange: Exchange, alone: list[Exchange]) -> str | None:
    served_alone = [each.seen for each in alone]
    if exchange.seen not in exchange.rightful + served_alone:
        return (f"got {_text([exchange.seen])}\n"
                f"the origin would have given {_text(exchange.rightful)}\n"
                f"Squid alone served {_text(served_alone)}")
    alone_s = max((each.waited_s for each in alone), default=0)
    if exchange.waited_s > alone_s + MOST_EXTRA_WAIT_S:
        return f"waited {exchange.waited_s:.1f} s, but {alone_s:.1f} s with Squid alone"
    return None


def _is_users_copy(exchange: Exchange) -> bool:
    """Whether it was served from what another user had brought. An error may be a prefetch's."""
    return (not exchange.was_prefetched and all(200 <= seen.status < 400 for seen in exchange.seen)
            and any(transfer.time_s < exchange.time_s for transfer in exchange.brought_by))


def _asked(path: str, range_header: str | None) -> str:
    return f"{path} {range_header}" if range_header else path


def _history(site: Site, exchange: Exchange, began_s: float) -> list[str]:
    """What led to the exchange: the latest events, and all that concern its files."""
    events = [(time_s, True, event) for time_s, event in site.events]
    events += [(each.time_s, each.paths == exchange.paths,
                f"user {each.user} {_asked(' + '.join(each.paths), each.subject[1])}: "
                f"{_text([each.seen])}, after {each.waited_s:.1f} s"
                + ", prefetched" * each.was_prefetched) for each in site.exchanges]
    events += [(each.time_s, each.request.path in exchange.paths,
                f"PREFETCH {_asked(each.request.path, each.request.headers['Range'])}: "
                f"{each.reply}") for each in site.transfers if each.request.is_prefetch]
    events = sorted(event for event in events if event[0] <= exchange.time_s + exchange.waited_s)
    return [f"  {time_s - began_s:6.2f} s  {text}"
            for number, (time_s, is_its_own, text) in enumerate(events)
            if is_its_own or number >= len(events) - _HISTORY_LINES]


def _story(site: Site, exchange: Exchange, complaint: str, began_s: float) -> str:
    lines = [f"user {exchange.user} asked at {exchange.time_s - began_s:.2f} s for "
             f"{' + '.join(map(site.origin.url, exchange.paths))}",
             f"with {exchange.headers}", complaint]
    lines += [f"the reply came from {'a PREFETCH' if each.request.is_prefetch else 'a request'} "
              f"at {each.time_s - began_s:.2f} s with {dict(each.request.headers)}"
              for each in exchange.brought_by]
    return "\n".join([*lines, "what led to it:", *_history(site, exchange, began_s)])


def judge(alone: Site, helped: Site, setup: Setup, began_s: float) -> list[str]:
    """The first fault in full, and a count of the others."""
    # Where two runs of Squid alone may keep different copies, it might have served any user's.
    copies_by_chance = setup.evicts or setup.workers > 1 or (
        setup.uses("range_offset_limit")
        and any("Range" in each.headers for each in alone.exchanges))
    broken = [each for each in alone.exchanges
              if any(not seen.status or seen.status >= 500 for seen in each.seen)]
    if broken:
        return [_story(alone, broken[0], "Squid alone failed, so there is nothing to compare with: "
                       + _text([broken[0].seen]), began_s)]
    wrong = []
    for exchange in sorted(helped.exchanges, key=lambda each: each.time_s):
        complaint = _complaint(
            exchange, [each for each in alone.exchanges if each.subject == exchange.subject])
        if complaint and not (copies_by_chance and _is_users_copy(exchange)):
            wrong.append((exchange, complaint))
    faults = helped.other_faults()
    if wrong:
        faults.append(f"{len(wrong)} of {len(helped.exchanges)} requests break the rule. "
                      f"The first:\n{_story(helped, *wrong[0], began_s)}")
    return faults
