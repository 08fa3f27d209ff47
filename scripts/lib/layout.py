"""Checks the layout of src: who may include whom, no circles, and no crowded folder."""

import graphlib
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Iterator

# A folder uses only those before it. Within these lists, what is not named may use anything.
LAYERS = (
    ("base", "config", "wire", "squid", "engine", "store", "replay", "daemon", "cli"),
    tuple(f"engine/{name}" for name in (
        "learn", "model", "predict", "cache", "uplink", "origin", "account", "request", "tier",
        "source", "share")),
)
MOST_MODULES = 16

# (the modules that begin so, may not include those that begin so, unless either is one of these)
HIDDEN = (
    ("engine/source/", ("engine/cache/", "engine/uplink/", "engine/account/", "engine/request/",
                        "engine/tier/"),
     ("engine/source/sources", "engine/request/verdict")),
    (("daemon/", "cli/", "replay/"), ("engine/parts", "engine/account/", "engine/request/"), ()),
)


def includes(root: Path) -> dict[str, set[str]]:
    """A module is a source file with its header."""
    found: dict[str, set[str]] = {}
    for path in root.rglob("*.[ch]"):
        module = str(path.relative_to(root).with_suffix(""))
        names = re.findall(r'^#include "(.*/.*)\.h"', path.read_text(encoding="utf-8"), re.M)
        found.setdefault(module, set()).update(set(names) - {module})
    return found


def rank(module: str, layers: tuple[str, ...]) -> int | None:
    return next((at for at, name in enumerate(layers) if module.startswith(name + "/")), None)


def faults(modules: dict[str, set[str]]) -> Iterator[str]:
    for module, used in sorted(modules.items()):
        for other in sorted(used):
            for layers in LAYERS:
                low, high = rank(module, layers), rank(other, layers)
                if low is not None and high is not None and high > low:
                    yield f"{module} includes {other}, which comes after it"
            for users, hidden, exceptions in HIDDEN:
                if (module.startswith(users) and other.startswith(hidden)
                        and module not in exceptions and other not in exceptions):
                    yield f"{module} includes {other}, which is behind a door"
            if other.endswith("/inside") and Path(other).parent != Path(module).parent:
                yield f"{module} includes {other}, which is private to its folder"
    try:
        graphlib.TopologicalSorter(modules).prepare()
    except graphlib.CycleError as error:
        yield "these include each other in a circle: " + ", ".join(error.args[1])
    for folder, count in Counter(str(Path(module).parent) for module in modules).items():
        if count > MOST_MODULES and folder != "cli":
            yield f"{folder} has {count} modules: split it"


if __name__ == "__main__":
    sys.exit("\n".join(faults(includes(Path("src")))) or None)
