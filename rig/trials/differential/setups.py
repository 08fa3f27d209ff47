"""Draws a squid.conf from the directives that operators use, and inkling's settings."""

import random
import re
from dataclasses import dataclass

KB = 1024

REWRITER = """\
#!/bin/sh
while read -r url rest; do
    case $url in
    */former/*) echo "OK rewrite-url=${url%%/former/*}/files/${url#*/former/}" ;;
    */advert/*) echo "OK status=302 url=http://blocked.test/" ;;
    *) echo ERR ;;
    esac
done
"""

LARGE_OBJECTS = "maximum_object_size 32 MB\nmaximum_object_size_in_memory 32 MB\n"

# For each topic, the odds that it is set at all, and the ways to set it. A word in braces is
# filled in for each Squid.
_TOPICS: dict[str, tuple[float, list[str]]] = {
    "parent": (0.15, [
        "cache_peer 127.0.0.1 parent {parent} 0 no-query no-digest default\nnever_direct allow all",
    ]),
    "collapsing": (0.35, ["collapsed_forwarding on"]),
    "delay pools": (0.15, [
        "delay_pools 1\ndelay_class 1 2\ndelay_access 1 allow all\n"
        "delay_parameters 1 -1/-1 20000000/20000000",
    ]),
    "refresh_pattern": (0.4, [
        "refresh_pattern \\.css$ 60 50% 600 override-expire",
        "refresh_pattern \\.(png|ts)$ 1440 90% 10080 ignore-reload",
        "refresh_pattern \\.js$ 0 20% 60 reload-into-ims refresh-ims",
        "refresh_pattern \\.ts$ 10 20% 60 ignore-no-store ignore-private",
    ]),
    "quick_abort": (0.35, [
        "quick_abort_min -1 KB",
        "quick_abort_min 0 KB\nquick_abort_max 0 KB",
        "quick_abort_min 1024 KB\nquick_abort_max 20480 KB\nquick_abort_pct 1",
    ]),
    "range_offset_limit": (0.3, ["range_offset_limit none", "range_offset_limit 100 KB"]),
    "ICAP": (0.35, ["icap_preview_enable off", "icap_persistent_connections off", "{scanner}"]),
    "header filters": (0.3, [
        "reply_header_access X-Cache deny all\nreply_header_access Cache-Status deny all",
        "via off\nforwarded_for delete\nreply_header_access X-Squid-Error deny all",
        "reply_header_access Vary deny all\nreply_header_access Age deny all",
        "request_header_access User-Agent deny all\nrequest_header_replace User-Agent Proxy",
    ]),
    "rewriter": (0.15, ["url_rewrite_program {rewriter}\nurl_rewrite_children 4 startup=1"]),
    "deny list": (0.3, [
        "acl programs urlpath_regex \\.exe$\nhttp_access deny programs",
        "acl picky dstdomain picky.test\ncache deny picky",
        "acl programs rep_mime_type x-msdownload\nhttp_reply_access deny programs",
    ]),
    "negative_ttl": (0.2, ["negative_ttl 5 minutes"]),
    "stores": (0.6, [
        LARGE_OBJECTS,
        LARGE_OBJECTS + "cache_dir ufs {directory}/store 100 1 1",
        "cache_dir ufs {directory}/store 100 1 1",
        "cache_dir rock {directory}/store 64 slot-size=32768",
        "maximum_object_size 100 KB",
    ]),
}


@dataclass
class Limits:
    share: float
    allowance_bytes: int
    loans_bytes: int
    daily_cap_bytes: int | None
    most_object_bytes: int | None

    def settings(self) -> dict[str, object]:
        return {
            "budget.extra_traffic": f"{self.share:.0%}",
            "budget.allowance": self.allowance_bytes,
            "budget.loans": self.loans_bytes,
            "link.daily_cap": self.daily_cap_bytes or "unlimited",
            "fetch.max_object_size": self.most_object_bytes or "auto",
        }


@dataclass
class Setup:
    above: list[str]  # the lines before the snippet
    below: list[str]
    workers: int
    way: str
    limits: Limits | None = None  # without them, the defaults hold
    ssl_bump: bool = False
    evicts: bool = False

    def uses(self, word: str) -> bool:
        return any(word in lines for lines in self.above + self.below)

    def settings(self) -> dict[str, object]:
        return {"fetch.allow_networks": "127.0.0.1", "model.recluster_every": "1s",
                "squid.requests": self.way, **(self.limits.settings() if self.limits else {})}

    def drop(self, word: str) -> None:
        for place in (self.above, self.below):
            place[:] = [lines for lines in place if word not in lines]

    def shrink_stores(self) -> None:
        """Leaves room for a few seconds of the users' traffic."""
        self.evicts = True
        for place in (self.above, self.below):
            place[:] = [re.sub(r"/store \d+", "/store 2", lines) for lines in place]
        self.below.append("cache_mem 2 MB")


def draw_limits(draws: random.Random) -> Limits:
    return Limits(share=draws.choice((0.02, 0.1, 0.1, 0.3)),
                  allowance_bytes=draws.choice((200, 1024)) * KB,
                  loans_bytes=draws.choice((0, 1024, 1024)) * KB,
                  daily_cap_bytes=draws.choice((None, None, None, 1024 * KB)),
                  most_object_bytes=draws.choice((None, 1024 * KB)))


def draw_setup(draws: random.Random) -> Setup:
    above: list[str] = []
    below: list[str] = []
    for odds, ways in _TOPICS.values():
        place, lines = draws.choice((above, below, below)), draws.choice(ways)
        if draws.random() < odds:
            place.append(lines)
    setup = Setup(above, below, workers=draws.choices((1, 2), (9, 1))[0],
                  way=draws.choices(("icap", "ecap", "log"), (6, 2, 2))[0])
    if setup.uses("cache_dir ufs"):
        setup.workers = 1  # they cannot share it
    if setup.way != "icap":
        # Above the snippet, squid-conf warns of this line: it hides the one that keeps ranges.
        below += [lines for lines in above if lines.startswith("range_offset_limit")]
        above[:] = [lines for lines in above if lines not in below]
    return setup
