"""Starts the two Squids of a seed, and the daemon for one of them."""

from contextlib import ExitStack

from rig.servers.daemon import Daemon
from rig.servers.origin import Origin
from rig.servers.scanner import Scanner
from rig.servers.squid import Squid
from rig.trials.differential.setups import REWRITER, Setup


class _OperatorsSquid(Squid):
    def __init__(self, daemon: Daemon | None, origins: list[Origin], setup: Setup,
                 words: dict[str, object]) -> None:
        super().__init__(daemon, origins, workers=setup.workers, ssl_bump=setup.ssl_bump)
        rewriter = self.directory / "rewriter"
        rewriter.write_text(REWRITER)
        rewriter.chmod(0o755)
        words = {**words, "directory": self.directory, "rewriter": rewriter}
        self.above = "\n".join(setup.above).format(**words)
        self.rules = "\n".join(setup.below).format(**words)

    def configure(self) -> None:
        super().configure()
        self.config_path.write_text(
            self.config_path.read_text().replace("\ninclude ", f"\n{self.above}\ninclude ", 1))
        if self.daemon and self.above:
            snippet = self.daemon.command("squid-conf")
            assert snippet.returncode == 0, snippet.stderr
            self.snippet_path.write_text(snippet.stdout)


def start_squids(stack: ExitStack, setup: Setup, alone: list[Origin],
                 helped: list[Origin]) -> tuple[Squid, Squid]:
    """Squid alone and Squid with inkling, for origins that have the same names."""
    words: dict[str, object] = {}
    if setup.uses("{scanner}"):
        words["scanner"] = stack.enter_context(Scanner()).squid_lines()
    if setup.uses("{parent}"):
        parent = Squid(None, alone, extra="cache deny all\nvisible_hostname parent.test")
        words["parent"] = stack.enter_context(parent).port
    daemon = stack.enter_context(Daemon(setup.settings()))
    squids = (stack.enter_context(_OperatorsSquid(None, alone, setup, words)),
              stack.enter_context(_OperatorsSquid(daemon, helped, setup, words)))
    daemon.wait_for("feed.connections", setup.workers)
    return squids
