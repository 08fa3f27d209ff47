"""Runs the benchmark that the first argument names, or lists them all."""

import ast
import importlib
import signal
import sys
from pathlib import Path

from bench import BenchError


def summaries() -> dict[str, str]:
    """Reads the modules without importing them: what they need may not be installed yet."""
    found = {}
    for path in sorted(Path(__file__).parent.glob("[a-z]*.py")):
        docstring = ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))) or ""
        found[path.stem.replace("_", "-")] = docstring.partition("\n")[0]
    return found


def main(arguments: list[str]) -> int:
    known = summaries()
    if not arguments or arguments[0] in ("-h", "--help"):
        print("Usage: scripts/bench NAME [ARGUMENT]...\n")
        for name, summary in known.items():
            print(f"  {name:{max(map(len, known))}}  {summary}")
        return 0
    name = arguments[0].replace("_", "-")
    if name not in known:
        print(f"bench: there is no benchmark {name!r}; try {', '.join(known)}", file=sys.stderr)
        return 2

    # Leaving by an exception lets a benchmark stop the servers that it started.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, frame: sys.exit(128 + received))
    sys.argv[0] = f"scripts/bench {name}"
    try:
        return importlib.import_module("bench." + name.replace("-", "_")).main(arguments[1:])
    except BenchError as error:
        print(f"bench: {error}", file=sys.stderr)
        return 1


sys.exit(main(sys.argv[1:]))
