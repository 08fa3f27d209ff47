"""The program under test, which the environment variable INKLING names."""

import http.client
import json
import os
import re
import shutil
import signal
import subprocess
import tempfile
from contextlib import closing
from pathlib import Path
from typing import Any, Mapping, Self

from rig.support import TIMEOUT_S, free_port, is_listening, read_text, spawn, wait_for

_SANITIZER_REPORT = re.compile(r"(ERROR|WARNING|SUMMARY): \w+Sanitizer|: runtime error: ")


def program() -> str:
    path = os.environ.get("INKLING", "")
    if not os.path.isfile(path) or not os.access(path, os.X_OK):
        raise AssertionError(f"INKLING must name the built program; it is {path!r}")
    return os.path.abspath(path)


def ecap_module() -> Path:
    path = Path(program()).with_name("inkling-ecap.so")
    if not path.exists():
        raise AssertionError(f"{path} is missing: building it needs g++ and libecap3-dev")
    return path


def inkling(*arguments: str | Path, stdin: str = "") -> subprocess.CompletedProcess[str]:
    """Runs the program to its end. Any exit code is returned, but a sanitizer's report raises."""
    result = subprocess.run([program(), *arguments], input=stdin, capture_output=True, text=True,
                            timeout=4 * TIMEOUT_S)
    if _SANITIZER_REPORT.search(result.stderr):
        raise AssertionError(result.stderr)
    return result


class Daemon:
    """`inkling run` on free ports, with `settings` such as {"model.support": 3} on top."""

    def __init__(self, settings: Mapping[str, object] | None = None) -> None:
        self.directory = Path(tempfile.mkdtemp(prefix="inkling-daemon-"))
        self.config_path = self.directory / "inkling.conf"
        self.config_path.touch()
        self.state_dir = self.directory / "state"
        self.state_dir.mkdir()
        self.icap_port, self.feed_port, self.admin_port, self.proxy_port = (
            free_port() for _ in range(4))
        self.settings: dict[str, object] = {
            "icap.listen": f"127.0.0.1:{self.icap_port}",
            "feed.listen": f"127.0.0.1:{self.feed_port}",
            "admin.listen": f"127.0.0.1:{self.admin_port}",
            "squid.proxy": f"127.0.0.1:{self.proxy_port}",
            "squid.config": self.directory / "squid.conf",
            "tier.parent": f"127.0.0.1:{free_port()}",
            "tier.promotion": f"127.0.0.1:{free_port()}",
            "state.dir": self.state_dir,
            **(settings or {}),
        }
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        try:
            self.start()
        except BaseException:
            self.kill()
            shutil.rmtree(self.directory)
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            self.stop()
        finally:
            shutil.rmtree(self.directory)

    def point_at(self, squid_conf: Path) -> None:
        """Sets squid.config, for a daemon that is running already too."""
        link = self.directory / "squid.conf"
        link.unlink(missing_ok=True)
        link.symlink_to(squid_conf)
        self.settings["squid.config"] = squid_conf

    def options(self) -> list[str]:
        return ["-c", str(self.config_path)] + [
            word for name, value in self.settings.items() for word in ("--set", f"{name}={value}")]

    def command(self, name: str, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
        """Runs another subcommand with this daemon's settings."""
        return inkling(name, *self.options(), *arguments)

    def start(self) -> None:
        process = self.process = spawn([program(), "run", *self.options()], self.directory / "log")
        wait_for(lambda: process.poll() is not None or is_listening(self.admin_port),
                 lambda: f"the daemon to listen:\n{self.log()}")
        if process.poll() is not None:
            raise AssertionError(f"the daemon exited with {process.returncode}:\n{self.log()}")

    def stop(self) -> None:
        """Asks for a clean exit, and raises if there is none or if a sanitizer has spoken."""
        code = 0
        if self.process:
            try:
                self.thaw()
                self.signal(signal.SIGTERM)
                code = self.process.wait(TIMEOUT_S)
            finally:
                self.kill()
        if code != 0 or _SANITIZER_REPORT.search(self.log()):
            raise AssertionError(f"the daemon exited with {code}:\n{self.log()}")

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None

    def restart(self) -> None:
        self.stop()
        self.start()

    def signal(self, number: int) -> None:
        assert self.process, "the daemon is not running"
        self.process.send_signal(number)

    def is_running(self) -> bool:
        """Started, and neither dead nor frozen."""
        return bool(self.process and self.process.poll() is None
                    and ") T " not in read_text(Path(f"/proc/{self.pid}/stat")))

    def freeze(self) -> None:
        self.signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self.signal(signal.SIGCONT)

    @property
    def pid(self) -> int:
        assert self.process, "the daemon is not running"
        return self.process.pid

    def resident_bytes(self, field: str = "VmRSS") -> int:
        """Now, or with "VmHWM" the most so far."""
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024

    def engine_cpu_s(self) -> float:
        """The main thread's alone: it learns, predicts and talks to Squid's prefetch port."""
        return int(Path(f"/proc/{self.pid}/schedstat").read_text().split()[0]) / 1e9

    def log(self) -> str:
        return read_text(self.directory / "log")

    def admin(self, path: str, method: str = "GET", headers: Mapping[str, str] | None = None,
              body: bytes | None = None) -> tuple[int, bytes]:
        """The status and body of a request to the admin port."""
        with closing(http.client.HTTPConnection("127.0.0.1", self.admin_port, TIMEOUT_S)) as admin:
            admin.request(method, path, body, dict(headers or {}))
            reply = admin.getresponse()
            return reply.status, reply.read()

    def token(self) -> str:
        # The port listens a moment before the daemon has written the token.
        wait_for((self.state_dir / "admin.token").exists, "the admin token")
        return (self.state_dir / "admin.token").read_text().strip()

    def dashboard_url(self) -> str:
        return f"http://127.0.0.1:{self.admin_port}/#token={self.token()}"

    def status(self) -> dict[str, Any]:
        code, body = self.admin("/status")
        assert code == 200, body
        return dict(json.loads(body))

    def counter(self, path: str) -> Any:
        """One value of /status, by a path such as "prefetch.used"."""
        value: Any = self.status()
        for key in path.split("."):
            value = value[key]
        return value

    def wait_for(self, path: str, at_least: int = 1) -> None:
        wait_for(lambda: self.counter(path) >= at_least,
                 lambda: f"{path} to reach {at_least}: {self.status()}\n{self.log()}")
