"""Users who come to share one long transfer with somebody who has stopped reading it."""

import threading
import time
from dataclasses import replace
from functools import partial

from rig.servers.origin import NOT_FOUND, Page, Request
from rig.trials.differential.behaviours.browsers import CHROME
from rig.trials.differential.content import NOISE
from rig.trials.differential.rule import MOST_EXTRA_WAIT_S
from rig.trials.differential.site import Site, at_once, file
from rig.video import WRITTEN_LONG_AGO

_PATH = "/film.mp4"
_TRANSFER_S = 3
_START_S = 2  # by which a prefetch has begun, if there is to be one
# A stall ends when the others are served, or when they have clearly waited too long.
_LONGEST_STALL_S = _TRANSFER_S + 2 * MOST_EXTRA_WAIT_S


class _LargeFile(Site):
    has_large_files = True

    def prepare(self) -> None:
        # Far more than the sockets' buffers take for a reader who has stopped.
        body = NOISE * 2
        self.film = replace(file(_PATH, body, headers=WRITTEN_LONG_AGO),
                            bytes_per_s=len(body) / _TRANSFER_S)
        self.cause = self.draw("prefetched for", "ranges", "ranges", "the operator")
        self.asks = self.draw("the next user asks with", {}, {"Range": "bytes=0-"},
                              {"Range": "bytes=9000000-9999999"})
        self.served = threading.Event()

    def page(self, request: Request) -> Page:
        return self.film if request.path == _PATH else NOT_FOUND

    def stall(self) -> None:
        """Stops reading until the next user is served."""
        raise NotImplementedError

    def play(self) -> None:
        if self.cause == "ranges":
            for first in (0, 0, 1 << 20, 1 << 20):
                self.user(CHROME.headers()).get(
                    _PATH, {"Range": f"bytes={first}-{first + (1 << 19) - 1}"})
        at_once(self._order, self._share)

    def _order(self) -> None:
        if self.cause == "the operator" and self.squid.daemon:
            self.squid.daemon.command("prefetch", self.origin.url(_PATH))

    def _share(self) -> None:
        deadline = time.monotonic() + _START_S
        while (self.squid.daemon and time.monotonic() < deadline
               and not any(each.sent_bytes for each in self.origin.prefetches(_PATH))):
            time.sleep(0.02)
        at_once(self.stall, self._come_next)

    def _come_next(self) -> None:
        time.sleep(0.5)
        try:
            self.user(CHROME.headers()).get(_PATH, self.asks)
        finally:
            self.served.set()


class PausedReader(_LargeFile):
    def stall(self) -> None:
        self.note("a viewer begins, and pauses")
        self.user(CHROME.headers()).get(_PATH, {"Range": "bytes=0-"},
                                        pause=partial(self.served.wait, _LONGEST_STALL_S))


class FrozenDaemon(_LargeFile):
    freezes_daemon = True

    def stall(self) -> None:
        if not (daemon := self.squid.daemon):
            return
        daemon.freeze()
        self.note("the daemon is frozen")
        try:
            at_once(partial(self.served.wait, _LONGEST_STALL_S), self._browse)
        finally:
            daemon.thaw()
            self.note("the daemon runs again")

    def _browse(self) -> None:
        """Somebody who shares no transfer."""
        user = self.user(CHROME.headers())
        for name in "abc":
            user.get(f"/{name}.png")
