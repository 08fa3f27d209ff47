"""A tab of headless Chromium that a test can read and click in, over the DevTools pipe."""

import base64
import json
import os
import select
import shutil
import signal
import subprocess
import tempfile
from typing import Any, Self

from rig.clients.browser import chromium_command
from rig.support import TIMEOUT_S, wait_for


class Tab:
    """`faults` collects the page's uncaught exceptions and what its security policy refused."""

    def __init__(self, url: str, width: int = 1180) -> None:
        self.faults: list[str] = []
        self._url = url
        self._width = width
        self._session: dict[str, str] = {}
        self._number = 0
        self._received = b""

    def __enter__(self) -> Self:
        self._profile = tempfile.mkdtemp(prefix="inkling-browser-")
        # Chromium wants the pipe on descriptors 3 and 4.
        self._process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh",
             *chromium_command(self._profile), "--hide-scrollbars", "--remote-debugging-pipe"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0,
            env=os.environ | {"HOME": self._profile}, process_group=0)
        try:
            target = self._call("Target.createTarget", url="about:blank")
            self._session = self._call("Target.attachToTarget", flatten=True, **target)
            self._call("Runtime.enable")
            self._call("Log.enable")
            self.resize(self._width)
            self._call("Page.navigate", url=self._url)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        os.killpg(self._process.pid, signal.SIGKILL)
        self._process.communicate()
        shutil.rmtree(self._profile, ignore_errors=True)

    def _receive(self) -> dict[str, Any]:
        assert self._process.stdout
        while b"\0" not in self._received:
            ready, _, _ = select.select([self._process.stdout], [], [], 4 * TIMEOUT_S)
            more = self._process.stdout.read(1 << 16) if ready else b""
            assert more, "Chromium does not answer"
            self._received += more
        message, self._received = self._received.split(b"\0", 1)
        return dict(json.loads(message))

    def _call(self, method: str, **parameters: Any) -> dict[str, Any]:
        assert self._process.stdin
        self._number += 1
        self._process.stdin.write(json.dumps(
            {"id": self._number, "method": method, "params": parameters} | self._session
        ).encode() + b"\0")
        while (message := self._receive()).get("id") != self._number:
            details = message.get("params", {})
            source = details.get("entry", {}).get("source")
            if "exceptionDetails" in details or source == "security":
                self.faults.append(json.dumps(details))
        assert "result" in message, message
        return dict(message["result"])

    def evaluate(self, expression: str) -> Any:
        answer = self._call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def _find(self, selector: str, rest: str) -> Any:
        return self.evaluate(f"document.querySelector({json.dumps(selector)}){rest}")

    def text(self, selector: str = "body") -> str:
        """What can be seen of an element."""
        return str(self._find(selector, "?.innerText") or "")

    def count(self, selector: str) -> int:
        return int(self.evaluate(f"document.querySelectorAll({json.dumps(selector)}).length"))

    def wait_for_text(self, part: str, selector: str = "body") -> None:
        wait_for(lambda: part in self.text(selector),
                 lambda: f"{part!r} in {self.text(selector)!r}; {self.faults}")

    def click(self, selector: str) -> None:
        self._find(selector, ".click()")

    def fill(self, selector: str, text: str) -> None:
        self._find(selector, f".value = {json.dumps(text)}")

    def set_time_zone(self, name: str) -> None:
        self._call("Emulation.setTimezoneOverride", timezoneId=name)

    def screenshot(self) -> bytes:
        """A PNG of the whole page."""
        return base64.b64decode(
            self._call("Page.captureScreenshot", captureBeyondViewport=True)["data"])

    def resize(self, width: int) -> None:
        self._call("Emulation.setDeviceMetricsOverride", width=width, height=900,
                   deviceScaleFactor=1, mobile=False)
