"""Sites that answer 200, with a page, for what they do not have."""

import re
import time

from rig.servers.origin import Page, Request
from rig.trials.differential.behaviours.browsers import FIREFOX
from rig.trials.differential.content import noise
from rig.trials.differential.setups import KB
from rig.trials.differential.site import Site, file
from rig.video import WRITTEN_LONG_AGO


class Soft404(Site):
    """A reader comes to the end of an old album, to which more pictures are added later."""

    def prepare(self) -> None:
        self.count = self.draw("pictures", 5, 6, 8)
        self.apology_bytes = self.draw("bytes of the page", 200, 30 * KB)

    def page(self, request: Request) -> Page:
        match = re.fullmatch(r"/album/(\d+)\.png", request.path)
        if match and int(match[1]) <= self.count:
            return file(request.path, noise(30 * KB, request.path), headers=WRITTEN_LONG_AGO)
        return file("sorry.html", b"<p>Not found".ljust(self.apology_bytes))

    def play(self) -> None:
        for _ in range(2):
            reader = self.user(FIREFOX.headers())
            for number in range(1, self.count + 1):
                path = f"/album/{number}.png"
                reader.get(path, FIREFOX.asking_for(path, self.origin.url("/album/")))
                time.sleep(0.2)
            time.sleep(1.5)
            self.count += 3
            self.note(f"the album now has {self.count} pictures")


class CatchAll(Site):
    """Every path gives the same page, so its images seem to have images of their own."""

    def page(self, request: Request) -> Page:
        if request.path == "/index.html":
            return file(request.path, b'<link rel="next" href="/more/index.html">')
        return file("any.html", "".join(f'<img src="{name}/icon.png">' for name in "abc").encode())

    def play(self) -> None:
        # The first visitor may come before there is any budget.
        for _ in range(2):
            time.sleep(1)
            self.user(FIREFOX.headers()).get("/index.html", FIREFOX.asking_for("/index.html"))
        time.sleep(3)

    def other_faults(self) -> list[str]:
        paths = self.origin.prefetched_paths()
        if not any(path.count("/") > "/more/a/icon.png".count("/") for path in paths):
            return []
        return ["an image's reply was read as a page. Users asked only for /index.html, which "
                f"names /more/index.html. The prefetches were {paths}"]
