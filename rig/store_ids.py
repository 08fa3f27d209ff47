"""Squid's own store ID helper, with lines of the caller's or of `inkling doctor`."""

import json
from pathlib import Path
from typing import Iterable

from rig.servers.daemon import Daemon
from rig.servers.squid import helper_program


def helper_lines(rules: Path, lines: Iterable[str]) -> str:
    """Writes the rules, and returns what squid.conf needs to apply them."""
    rules.write_text("".join(f"{line}\n" for line in lines))
    rules.parent.chmod(0o755)
    return (f"store_id_program {helper_program('storeid_file_rewrite')} {rules}\n"
            "store_id_children 2 startup=1 concurrency=64\n")


def doctors_lines(daemon: Daemon) -> list[str]:
    findings = json.loads(daemon.command("doctor", "--json").stdout)["findings"]
    return [finding["line"] for finding in findings if finding["check"] == "duplicates"]
