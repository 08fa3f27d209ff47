"""Several hosts on one machine, in network namespaces. They need no root, and reach nothing."""

import ctypes
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator, Sequence

_CLONE_NEWNET = 0x40000000


def isolated(command: Sequence[str]) -> list[str]:
    """The command, with a network and mounts of its own, and the right to change them."""
    user = [] if os.geteuid() == 0 else ["--map-current-user", "--keep-caps"]
    return ["unshare", *user, "--net", "--mount", *command]


def _call(function: str, *arguments: int) -> None:
    if getattr(ctypes.CDLL(None, use_errno=True), function)(*arguments) != 0:
        raise OSError(ctypes.get_errno(), function)


def _own_namespace() -> int:
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def ip(*commands: str) -> None:
    subprocess.run(["ip", "-batch", "-"], input="\n".join(commands), text=True, check=True,
                   env={"PATH": "/usr/sbin:/usr/bin"})


def replace_file(path: str, replacement: Path) -> None:
    """For this isolated process and its children alone."""
    subprocess.run(["mount", "--bind", replacement, path], check=True)


class OtherHost:
    """A host at `address`, at the far end of the link "near" of this isolated process."""

    def __init__(self, address: str) -> None:
        self._home = _own_namespace()
        _call("unshare", _CLONE_NEWNET)
        self._namespace = _own_namespace()
        ip("link set lo up",
           f"link add far type veth peer name near netns /proc/{os.getpid()}/fd/{self._home}",
           f"address add {address}/24 dev far", "link set far up")
        _call("setns", self._home, _CLONE_NEWNET)
        ip("link set lo up", "link set near up")

    @contextmanager
    def visit(self) -> Iterator[None]:
        """Sockets and processes that the calling thread makes meanwhile are on that host."""
        _call("setns", self._namespace, _CLONE_NEWNET)
        try:
            yield
        finally:
            _call("setns", self._home, _CLONE_NEWNET)
