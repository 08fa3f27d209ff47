"""Ports, waiting, child processes and certificates."""

import ctypes
import itertools
import os
import signal
import socket
import subprocess
import time
from pathlib import Path
from typing import Callable, Mapping, Sequence, TypeVar

T = TypeVar("T")

# Generous, because it is only ever used up by a failure.
TIMEOUT_S = 30.0

# Below Linux's ephemeral range, so that no outgoing connection takes a port before its server does.
# With gaps, into which `inkling connect` may move a port that is taken.
_PORTS = range(12000, 32000, 4)
_PR_SET_PDEATHSIG = 1
_reservations: list[socket.socket] = []
_ports_given = itertools.count()


def free_port() -> int:
    """A TCP port that no other rig is given until release_ports(), or this process's end."""
    start = os.getpid() * 37 + next(_ports_given)
    for step in range(len(_PORTS)):
        port = _PORTS[(start + step) % len(_PORTS)]
        # An abstract socket is a lock that needs no file and dies with its process.
        reservation = socket.socket(socket.AF_UNIX)
        try:
            reservation.bind(f"\0inkling-rig-port-{port}")
            with socket.socket() as probe:
                probe.bind(("", port))
        except OSError:
            reservation.close()
            continue
        _reservations.append(reservation)
        return port
    raise OSError("no free port")


def release_ports() -> None:
    while _reservations:
        _reservations.pop().close()


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition: Callable[[], T], what: str | Callable[[], str] = "a condition",
             timeout_s: float = TIMEOUT_S) -> T:
    """Polls until the condition is true, and returns its value. `what` is for the failure."""
    deadline = time.monotonic() + timeout_s
    pause_s = 0.005
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"waited {timeout_s:g} s for {what() if callable(what) else what}")
        time.sleep(pause_s)
        pause_s = min(pause_s * 1.5, 0.1)
    return value


def spawn(command: Sequence[str], output: Path,
          environment: Mapping[str, str] | None = None) -> subprocess.Popen[bytes]:
    """Starts a server in a process group of its own, which dies with the calling thread."""
    prctl = ctypes.CDLL(None).prctl
    with output.open("ab") as log:
        return subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, cwd=output.parent,
            env={**os.environ, **(environment or {})}, process_group=0,
            preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL)))


def read_text(path: Path) -> str:
    """The text of a log, which may not exist yet."""
    return path.read_text(errors="replace") if path.exists() else ""


class Certificate:
    """A self-signed certificate for one name, which can also sign others."""

    def __init__(self, directory: Path, name: str) -> None:
        self.path = directory / f"{name}.crt"
        self.key_path = directory / f"{name}.key"
        subprocess.run(
            ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
             "-nodes", "-days", "2", "-subj", f"/CN={name}",
             "-addext", f"subjectAltName=DNS:{name}",
             "-addext", "keyUsage=critical,digitalSignature,keyCertSign",
             "-keyout", self.key_path, "-out", self.path], check=True, capture_output=True)
