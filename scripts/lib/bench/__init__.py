"""What the benchmarks share.

Each other module here is one benchmark: `main(arguments: list[str]) -> int` runs it, and the
first line of its docstring is its summary. The environment variable INKLING names the program.
"""

import json
import os
import platform
import subprocess
from pathlib import Path
from typing import Any, Iterable, Sequence

from rig.servers import daemon

Run = dict[str, Any]


class BenchError(Exception):
    """Ends a benchmark with a message, and no traceback."""


def program() -> str:
    try:
        return daemon.program()
    except AssertionError as error:
        raise BenchError(error) from None


def tool(name: str) -> str:
    """A program of tools/, from the folder in which inkling was built."""
    path = Path(program()).parent / "tools" / name
    if not os.access(path, os.X_OK):
        raise BenchError(f"{path} is missing: run `make tools/{name}` where inkling was built")
    return str(path)


def run_inkling(*arguments: object) -> str:
    """Runs the program to its end, and returns what it printed."""
    words = [str(argument) for argument in arguments]
    result = subprocess.run([program(), *words], stdin=subprocess.DEVNULL, capture_output=True,
                            text=True, errors="replace", check=False)
    if result.returncode:
        raise BenchError(f"inkling {' '.join(words)} ended with status {result.returncode}:\n"
                         + result.stderr.rstrip())
    return result.stdout


def run_replay(*arguments: object) -> list[Run]:
    """The runs of `inkling replay ARGUMENT... --json`."""
    return json.loads(run_inkling("replay", *arguments, "--json"))["runs"]


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> None:
    """Prints aligned Markdown. The first `labels` columns are set left, and the rest right."""
    lines = [[str(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * (width - 1) + ("-" if index < labels else ":")
                     for index, width in enumerate(widths)])
    for line in lines:
        cells = (cell.ljust(width) if index < labels else cell.rjust(width)
                 for index, (cell, width) in enumerate(zip(line, widths)))
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def hardware() -> str:
    """One line on the processor, memory and kernel, to go with measured figures."""
    lines = Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines()
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    memory_gb = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (f"{len(os.sched_getaffinity(0))} cores of {models[0] if models else platform.machine()}"
            f", {memory_gb:.0f} GB of memory, {platform.system()} {platform.release()}")
