"""A clock that a test moves, for one daemon."""

import os
import subprocess
from pathlib import Path
from unittest import mock

from rig.servers.daemon import Daemon


class ShiftedClock:
    def __init__(self, directory: Path) -> None:
        self._library = directory / "shifted_clock.so"
        self._link = directory / "shift"
        self._shift_s = 0
        subprocess.run(["gcc", "-shared", "-fPIC", "-o", self._library,
                        Path(__file__).with_name("shifted_clock.c")], check=True)

    def restart(self, daemon: Daemon, **environment: str) -> None:
        daemon.stop()
        with mock.patch.dict(os.environ, environment, LD_PRELOAD=str(self._library),
                             CLOCK_SHIFT=str(self._link), TZ="UTC",
                             ASAN_OPTIONS="verify_asan_link_order=0"):
            daemon.start()

    def shift(self, seconds: int) -> None:
        self._shift_s += seconds
        self._link.with_name("new").symlink_to(str(self._shift_s))
        self._link.with_name("new").replace(self._link)
