"""What one seed drew, and what came of it."""

import textwrap
import traceback
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Iterator

from rig.trials.differential.setups import Setup


@dataclass
class Result:
    seed: int
    setup: Setup
    behaviours: list[str]
    drawn: dict[str, str] = field(default_factory=dict)  # each behaviour, with its details
    faults: dict[str, list[str]] = field(default_factory=dict)  # by behaviour
    requests: int = 0
    prefetches: int = 0
    # By behaviour. One that no prefetch served has shown only that inkling does nothing there.
    prefetched_replies: dict[str, int] = field(default_factory=dict)
    counted_extra: float | None = None  # as shares of what Squid alone fetched
    claimed_extra: float | None = None

    def add_fault(self, behaviour: str, fault: str) -> None:
        self.faults.setdefault(behaviour, []).append(fault)

    def report(self) -> str:
        lines = [f"seed {self.seed} {'FAILS' if self.faults else 'passes'}", f"  {self.setup}"]
        lines += [f"  drew {name}: {details}" for name, details in self.drawn.items()]
        for name, faults in self.faults.items():
            lines.append(f"  {name} fails:")
            lines += [textwrap.indent(fault, "    ") for fault in faults]
        return "\n".join([*lines, f"  To repeat: scripts/bench differential {self.seed} "
                          f"--behaviours {','.join(self.behaviours)}"])

    @contextmanager
    def recording_errors(self) -> Iterator[None]:
        """A Squid that aborts, or a wait in vain, fails the seed and keeps what it drew."""
        try:
            yield
        except (AssertionError, OSError):
            self.add_fault("the run", traceback.format_exc())
