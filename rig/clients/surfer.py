"""A real Chromium that walks from page to page through Squid, and can reach nothing else."""

import base64
import hashlib
import json
import os
import select
import shutil
import socket
import socketserver
import subprocess
import tempfile
import threading
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Self

from rig.servers.origin import Link
from rig.servers.squid import Squid
from rig.support import TIMEOUT_S

_TIMINGS = """[performance.getEntriesByType("navigation")[0].loadEventStart / 1000,
    performance.getEntries().filter(each => each.transferSize).map(each => [each.name,
        ...[each.requestStart, each.responseStart].map(ms => (performance.timeOrigin + ms) / 1000)])
]"""


def only_hosts(*hosts: str) -> str:
    """Rules for a Squid that is to refuse what Chromium asks for of its own accord."""
    return f"acl walked dstdomain -n {' '.join(hosts)}\nhttp_access deny !walked"


@dataclass
class Load:
    elapsed_s: float
    waits: list[tuple[str, float, float]]  # URL, and Unix times of its request and first byte


class _Relay(socketserver.ThreadingTCPServer):
    """Gives the browser an address of its own, which it cannot choose itself."""

    daemon_threads = True
    request_queue_size = 64

    def __init__(self, port: int, address: str, line: Link | None) -> None:
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        self.port = port
        self.line = line
        self.address = address

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with socket.create_connection(("127.0.0.1", self.port), None, (self.address, 0)) as far:
                for end in (request, far):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                while data := (ready := select.select([request, far], [], [])[0][0]).recv(1 << 16):
                    if self.line and ready is far:
                        self.line.carry(len(data))
                    (request if ready is far else far).sendall(data)
        except OSError:
            pass  # Either end is free to hang up.


class Surfer:
    """A visitor with an empty browser cache. Give the Squid the rules of only_hosts().
    `bytes_per_s` is the rate of the visitor's own line."""

    def __init__(self, squid: Squid, address: str, bytes_per_s: float | None = None) -> None:
        self._line = Link(bytes_per_s) if bytes_per_s else None
        self.squid = squid
        self.address = address
        self._unread = b""
        self._events: list[str] = []
        self._session: dict[str, str] = {}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            relay = stack.enter_context(_Relay(self.squid.port, self.address, self._line))
            threading.Thread(target=relay.serve_forever, args=(0.05,), daemon=True).start()
            stack.callback(relay.shutdown)
            profile = stack.enter_context(
                tempfile.TemporaryDirectory(prefix="inkling-browser-", ignore_cleanup_errors=True))
            # Chromium takes commands on descriptor 3, and answers on 4.
            self._process = stack.enter_context(subprocess.Popen(
                ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh",
                 *self._command(profile, relay.server_address[1])],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0,
                env=os.environ | {"HOME": profile}))
            stack.callback(self._process.terminate)
            tab = self._call("Target.createTarget", url="about:blank")
            self._session = self._call("Target.attachToTarget", flatten=True, **tab)
            self._call("Page.enable")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def _command(self, profile: str, port: int) -> list[str]:
        program = shutil.which("chromium")
        if not program:
            raise AssertionError("chromium is not installed")
        command = [
            program, "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
            "--disable-background-networking", "--disable-component-update", "--disable-sync",
            "--disable-extensions", "--remote-debugging-pipe", f"--user-data-dir={profile}",
            f"--proxy-server=127.0.0.1:{port}",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            *(["--no-sandbox"] if os.geteuid() == 0 else [])]
        if self.squid.authority:
            # Ignoring all errors would turn the browser's cache off.
            key = subprocess.run(["openssl", "pkey", "-pubout", "-outform", "der", "-in",
                                  self.squid.authority.key_path], check=True, capture_output=True)
            digest = base64.b64encode(hashlib.sha256(key.stdout).digest()).decode()
            command.append(f"--ignore-certificate-errors-spki-list={digest}")
        return command

    def _receive(self) -> dict[str, Any]:
        assert self._process.stdout
        while b"\0" not in self._unread:
            ready = select.select([self._process.stdout], [], [], 4 * TIMEOUT_S)[0]
            if not ready or not (data := self._process.stdout.read(1 << 16)):
                raise AssertionError("Chromium does not answer")
            self._unread += data
        text, _, self._unread = self._unread.partition(b"\0")
        message = dict(json.loads(text))
        self._events.append(message.get("method", ""))
        return message

    def _call(self, method: str, **parameters: object) -> Any:
        assert self._process.stdin
        self._process.stdin.write(json.dumps(
            {"id": 1, "method": method, "params": parameters, **self._session}).encode() + b"\0")
        while "id" not in (message := self._receive()):
            pass
        if "error" in message or "errorText" in message["result"]:
            raise AssertionError(f"{method} failed: {message}")
        return message["result"]

    def evaluate(self, script: str) -> Any:
        return self._call("Runtime.evaluate", expression=script,
                          returnByValue=True)["result"].get("value")

    def _load(self, script: str) -> Load:
        self.evaluate("0")
        self._events.clear()
        self.evaluate(script)
        while "Page.loadEventFired" not in self._events:
            self._receive()
        return Load(*self.evaluate(_TIMINGS))

    def open(self, url: str) -> Load:
        return self._load(f"location.href = {json.dumps(url)}")

    def follow_next(self) -> Load:
        return self._load('location.href = document.querySelector("[rel~=next]").href')
