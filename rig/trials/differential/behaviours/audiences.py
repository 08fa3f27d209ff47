"""Sites whose replies depend on a request header, and which send no Vary.

Two audiences, with different browsers, use such a site at once. Each has files of its own, so Squid
alone serves both correctly. How they come to those files is drawn, so that each source has a turn.
"""

import time
from dataclasses import replace
from functools import partial

from rig.servers.origin import NOT_FOUND, Page, Request
from rig.trials.differential.behaviours.browsers import CHROME, FIREFOX, Browser, origin_of
from rig.trials.differential.content import noise
from rig.trials.differential.setups import KB
from rig.trials.differential.site import Site, at_once, file
from rig.video import WRITTEN_LONG_AGO, digest, hls_playlist

_AUDIENCES = {"north": CHROME, "south": FIREFOX}
_OBJECTS = ("text.woff2", "logo.png", "look.css")
_PARTS = 8
_LIFETIME_S = 3  # of a page's objects
_PACE_S = 0.3  # long enough for a prefetch to come first


class Plain(Site):
    """Answers everyone alike. The others change `alter`."""

    uses: tuple[str, ...] = ("playlist", "numbers", "renewal")
    sends_cookies = False

    def prepare(self) -> None:
        self.use = self.draw("use", *self.uses)
        self.is_numbered = self.use != "playlist" or self.draw("numbered", False, True)
        self.validates = self.use != "renewal" or self.draw("answers 304", False, False, True)

    def alter(self, request: Request, page: Page) -> Page:
        """What becomes of a segment or of a page's object."""
        return page

    def page(self, request: Request) -> Page:
        folder, _, name = request.path.rpartition("/")
        if name == "film.m3u8":
            return file(name, hls_playlist(self._parts(folder), 1),
                        headers={"Access-Control-Allow-Origin": "*"})
        if name == "index.html":
            links = ", ".join(f"<{folder}/{each}>; rel=preload" for each in _OBJECTS)
            return file(name, b"<p>Hello", None, {"Cache-Control": "no-store"}
                        | ({"Link": links} if "/hinted" in folder else {}))
        if name not in (*_OBJECTS, *self._parts(folder)):
            return NOT_FOUND
        max_age_s = _LIFETIME_S if self.use == "renewal" else 600
        page = self.alter(
            request, file(name, noise(30 * KB, request.path), max_age_s, WRITTEN_LONG_AGO))
        return page if self.validates else replace(page, etag=None)

    def play(self) -> None:
        act = {"playlist": self._watch, "numbers": self._watch, "renewal": self._return,
               "hints": self._follow_hints}[self.use]
        at_once(*(partial(act, f"/{name}", browser) for name, browser in _AUDIENCES.items()))

    def _parts(self, folder: str) -> list[str]:
        return [f"part{number}.ts" if self.is_numbered else f"{digest(folder, number)}.ts"
                for number in range(1, _PARTS + 1)]

    def _headers(self, browser: Browser, login: object) -> dict[str, str]:
        return browser.headers() | ({"Cookie": f"id={digest(login)}"} if self.sends_cookies else {})

    def _watch(self, folder: str, browser: Browser) -> None:
        """A player on another site's page, and a second viewer who is a little behind."""
        def view(delay_s: float) -> None:
            time.sleep(delay_s)
            user = self.user(self._headers(browser, (folder, delay_s)))
            for name in ["film.m3u8"] * (self.use == "playlist") + self._parts(folder):
                user.get(f"{folder}/{name}", browser.asking_for(
                    name, f"http://{folder[1:]}.portal.test/", same_origin=False))
                time.sleep(_PACE_S)

        at_once(partial(view, 0), partial(view, 2.5 * _PACE_S))

    def _visit(self, folder: str, browser: Browser, login: object, pause_s: float) -> None:
        user, page = self.user(self._headers(browser, (folder, login))), f"{folder}/index.html"
        user.get(page, browser.asking_for(page))
        time.sleep(pause_s)
        for name in _OBJECTS:
            user.get(f"{folder}/{name}", browser.asking_for(name, self.origin.url(page)))

    def _return(self, folder: str, browser: Browser) -> None:
        """Visitors teach a page's objects, which have expired when the next ones come."""
        for number in range(4):
            self._visit(folder, browser, number, 0.05)
        for number in range(4, 6):
            # Whole seconds make a copy last up to one more.
            time.sleep(_LIFETIME_S + 1)
            self._visit(folder, browser, number, _PACE_S)

    def _follow_hints(self, folder: str, browser: Browser) -> None:
        """The first page has no hints, and shows how this audience asks for each kind of object."""
        for page in ("first", "hinted-a", "hinted-b", "hinted-c"):
            self._visit(f"{folder}/{page}", browser, page, _PACE_S)


class CorsOnRequest(Plain):
    """Sends the CORS headers only if it is asked with Origin, as S3 does."""

    def prepare(self) -> None:
        super().prepare()
        self.echoes = self.draw("echoes Origin", False, True)

    def alter(self, request: Request, page: Page) -> Page:
        if origin := request.headers["Origin"]:
            page.headers |= {"Access-Control-Allow-Origin": origin if self.echoes else "*",
                             "Access-Control-Allow-Methods": "GET"}
        return page


class _Negotiating(Plain):
    """Has another body for each value of a header, with the same type and size."""

    headers: tuple[str, ...]

    def prepare(self) -> None:
        super().prepare()
        self.header = self.draw("header", *self.headers)

    def alter(self, request: Request, page: Page) -> Page:
        body = noise(len(page.body), request.path, request.headers[self.header])
        return file(request.path, body, page.max_age_s, page.headers)


class ByAccept(_Negotiating):
    headers = ("Accept",)


class ByLanguage(_Negotiating):
    headers = ("Accept-Language",)


class ByUserAgent(_Negotiating):
    headers = ("User-Agent",)


class BySecFetch(_Negotiating):
    headers = ("Sec-Fetch-Dest", "Sec-Fetch-Mode", "Sec-Fetch-Site")


class Hinted(_Negotiating):
    """The objects are named by Link headers, and are asked for otherwise than their page."""

    uses = ("hints",)
    headers = ("Accept", "Accept-Language", "User-Agent", "Sec-Fetch-Dest", "Sec-Fetch-Mode")


class _Guarded(Plain):
    """Gives a storable stand-in to a request that it does not admit."""

    stand_ins: tuple[str, ...] = ("short", "page", "look-alike")

    def prepare(self) -> None:
        super().prepare()
        self.stand_in = self.draw("stand-in", *self.stand_ins)

    def admits(self, request: Request) -> bool:
        raise NotImplementedError

    def alter(self, request: Request, page: Page) -> Page:
        if self.admits(request):
            return page
        if self.stand_in == "page":
            return file("denied.html", b"<p>Not for you".ljust(len(page.body)))
        size = 14 if self.stand_in == "short" else len(page.body)
        return file(request.path, noise(size, "stand-in"), headers=page.headers)


class HotlinkGuard(_Guarded):
    def admits(self, request: Request) -> bool:
        return origin_of(request.headers.get("Referer", "")).endswith(
            (".portal.test", origin_of(self.origin.url("/"))))


class MembersOnly(_Guarded):
    sends_cookies = True

    def admits(self, request: Request) -> bool:
        return "Cookie" in request.headers


class StandIn(_Guarded):
    """Knows a prefetch by its Sec-Purpose. Only a stand-in's type or size can give it away."""

    stand_ins = ("short", "page")

    def admits(self, request: Request) -> bool:
        return not request.is_prefetch
