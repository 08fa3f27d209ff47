"""Headless Chromium, kept off the network."""

import os
import shutil
import subprocess
import tempfile
from html.parser import HTMLParser

from rig.support import TIMEOUT_S


def chromium_command(profile: str) -> list[str]:
    program = shutil.which("chromium")
    if not program:
        raise AssertionError("chromium is not installed")
    return [program, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
            "--disable-background-networking", "--disable-component-update", "--disable-sync",
            "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            *(["--no-sandbox"] if os.geteuid() == 0 else []), f"--user-data-dir={profile}"]


def chromium(url: str, *options: str) -> str:
    """Lets the page run for a few seconds of virtual time, and returns what Chromium prints."""
    with tempfile.TemporaryDirectory(prefix="inkling-browser-") as profile:
        return subprocess.run(
            [*chromium_command(profile), "--virtual-time-budget=3000", *options, url],
            env=os.environ | {"HOME": profile}, capture_output=True, text=True, check=True,
            timeout=4 * TIMEOUT_S).stdout


class Rendered(HTMLParser):
    """A page after its scripts have run: its text outside hidden sections."""

    def __init__(self, url: str) -> None:
        super().__init__()
        self.text = ""
        self._hidden: str | None = None
        self.feed(chromium(url, "--dump-dom"))

    def handle_starttag(self, tag: str, attributes: list[tuple[str, str | None]]) -> None:
        if not self._hidden and "hidden" in dict(attributes):
            self._hidden = tag

    def handle_endtag(self, tag: str) -> None:
        if tag == self._hidden:
            self._hidden = None

    def handle_data(self, data: str) -> None:
        if not self._hidden:
            self.text += data
