"""Debian's redis-server, privately on loopback. It keeps nothing unless it is told to SAVE."""

import shutil
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Self

from rig.support import TIMEOUT_S, free_port, read_text, spawn, wait_for


class Redis:
    def __init__(self, password: str = "") -> None:
        self.directory = Path(tempfile.mkdtemp(prefix="inkling-redis-"))
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.password = password
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.kill()
        shutil.rmtree(self.directory)

    def start(self) -> None:
        log = self.directory / "log"
        log.unlink(missing_ok=True)
        self.process = spawn(["redis-server", "--bind", "127.0.0.1", "--port", str(self.port),
                              "--save", "", "--requirepass", self.password], log)
        wait_for(lambda: "Ready to accept" in read_text(log),
                 lambda: f"Redis to start:\n{read_text(log)}")

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None

    def freeze(self) -> None:
        assert self.process
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        assert self.process
        self.process.send_signal(signal.SIGCONT)

    def command(self, *words: str, last: bytes | None = None) -> bytes:
        """What redis-cli prints. `last` is one more word, which may hold any byte."""
        options = ["-a", self.password, "--no-auth-warning"] if self.password else []
        options += [] if last is None else ["-x"]
        return subprocess.run(
            ["redis-cli", "-h", "127.0.0.1", "-p", str(self.port), "-e", *options, *words],
            input=last or b"", capture_output=True, check=True, timeout=TIMEOUT_S).stdout.strip()
