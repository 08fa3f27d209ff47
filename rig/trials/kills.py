"""Kills a daemon that is learning and saving, and checks what it opens with next."""

import sqlite3
from contextlib import closing

from rig.clients.bulk import send_requests
from rig.servers.daemon import Daemon
from rig.support import wait_for

SETTINGS = {"state.save_every": "1s"}


class Kills:
    """`daemon` runs with SETTINGS, and has room for every URL: each that it is fed is new."""

    def __init__(self, daemon: Daemon) -> None:
        self.daemon = daemon
        self.file = daemon.state_dir / "model.db"
        self.draft = daemon.state_dir / "model.db.new"
        self.fed = 0
        self.least_urls = 0  # that the file must hold
        self.noted = (0, 0)  # the file's version at a moment between saves, and the URLs by then

    def version(self) -> int:
        return self.file.stat().st_mtime_ns if self.file.exists() else 0

    def feed(self, count: int) -> None:
        """Teaches `count` new URLs, which every save that begins afterwards must hold."""
        for left in range(count, 0, -2000):  # so that the event queue never overflows
            numbers = range(self.fed, self.fed + min(left, 2000))
            self.fed = numbers.stop
            urls = self.daemon.counter("urls") + len(numbers)
            send_requests(self.daemon,
                          [(f"192.0.2.{number % 97}", f"http://site.example/{number:x}x")
                           for number in numbers])
            self.daemon.wait_for("urls", urls)
        if not self.draft.exists():
            self.noted = (self.version(), urls)

    def await_save(self) -> None:
        """Returns as soon as a save is under way, or has passed unseen."""
        version = self.version()
        wait_for(lambda: self.draft.exists() or self.version() != version, "a save")

    def kill_and_check(self) -> bool:
        """Returns whether the kill fell during a save. Raises if the model is not whole."""
        self.daemon.kill()
        during_save = self.draft.exists()
        if self.version() != self.noted[0]:
            self.least_urls = max(self.least_urls, self.noted[1])
        with closing(sqlite3.connect(f"file:{self.file}?mode=ro", uri=True)) as database:
            saved, = database.execute("SELECT count(*) FROM objects").fetchone()
        self.daemon.start()
        status = self.daemon.status()
        if status["store"]["damaged_files"] or not status["urls"] == saved >= self.least_urls:
            raise AssertionError(f"{status['urls']} URLs were loaded of {saved} saved, and "
                                 f"{self.least_urls} were due:\n{self.daemon.log()}")
        self.least_urls = saved
        self.noted = (0, 0)
        return during_save
