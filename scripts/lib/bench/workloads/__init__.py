"""The workloads of `scripts/bench clients`.

Each module here is one. Its docstring is printed as its heading, and `run(only: str) -> list[str]`
measures the rows whose name holds `only`, prints them, and returns the targets that were missed.
"""

from contextlib import ExitStack, contextmanager
from typing import Any, Iterator, Mapping, Sequence

import rig


@contextmanager
def proxy(origins: Sequence[rig.Origin], with_inkling: bool,
          settings: Mapping[str, object] | None = None, **options: Any) -> Iterator[rig.Squid]:
    """A Squid, whose `daemon` is an inkling or None. `options` are those of rig.Squid.

    All settings are the defaults, except that the origins are on loopback.
    """
    with ExitStack() as stack:
        daemon = None
        if with_inkling:
            daemon = stack.enter_context(
                rig.Daemon({"fetch.allow_networks": "127.0.0.0/8", **(settings or {})}))
        squid = stack.enter_context(rig.Squid(daemon, origins, **options))
        if daemon:
            daemon.wait_for("feed.connections", squid.workers)
        yield squid
