"""Other people's downloads, in every seed. They earn a budget, and turn a small cache over."""

import string
import time

from rig.servers.origin import Page, Request
from rig.trials.differential.behaviours.browsers import CHROME
from rig.trials.differential.content import noise
from rig.trials.differential.setups import KB
from rig.trials.differential.site import Site, file


class Crowd(Site):
    def page(self, request: Request) -> Page:
        return file(request.path, noise(400 * KB, request.path))

    def play(self) -> None:
        user = self.user(CHROME.headers())
        for letter in string.ascii_lowercase:
            user.get(f"/{letter}.bin")
            time.sleep(0.3)
