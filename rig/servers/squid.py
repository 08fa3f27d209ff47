"""A real Squid of the caller's own, configured like Debian's.

The environment variable SQUID names the program, if it is not the installed one. STOCK=13 makes
Debian 13's order of rules the default.
"""

import contextlib
import functools
import os
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Iterable, Mapping, Self

from rig.clients.client import Client
from rig.servers.daemon import Daemon, ecap_module
from rig.servers.origin import Origin
from rig.support import Certificate, free_port, read_text, spawn, wait_for

# Where the two releases differ. Debian 13 keeps users from loopback, where the origins are.
_INCLUDES = {
    12: """\
include {directory}/conf.d/*.conf
{rules}
http_access allow localnet
http_access allow localhost
""",
    13: """\
acl origins dstdomain -n .test
http_access allow localhost
http_access deny to_localhost !origins
http_access deny to_linklocal
include {directory}/conf.d/*.conf
{rules}
http_access allow localnet
""",
}

# The rules of Debian's squid.conf in their order, with loopback as the local network.
_STOCK = """\
acl localnet src 127.0.0.0/8
acl SSL_ports port 443 {tls_ports}
acl Safe_ports port 80 443 1025-65535
http_access deny !Safe_ports
http_access deny CONNECT !SSL_ports
http_access allow localhost manager
http_access deny manager
{include}http_access deny all
http_port 127.0.0.1:{port} {port_options}
coredump_dir {directory}
refresh_pattern -i (/cgi-bin/|\\?) 0 0% 0
refresh_pattern . 0 20% 4320
"""

# What keeps this Squid apart from any other, and off the network.
PRIVATE_LINES = """\
pid_filename {directory}/squid.pid
cache_log {directory}/cache.log
netdb_filename none
hosts_file {directory}/hosts
dns_nameservers 127.53.53.53
dns_timeout 1 second
visible_hostname squid.test
pinger_enable off
shutdown_lifetime 0 seconds
max_filedescriptors 4096
"""

_BUMP = """\
sslcrtd_program {generator} -s {directory}/certificates -M 4MB
sslcrtd_children 2 startup=1
tls_outgoing_options cafile={directory}/origins.crt
acl first_step at_step SslBump1
ssl_bump peek first_step
ssl_bump bump all
"""
_GENERATOR = "security_file_certgen"
_SOCKETS = Path("/run/squid")


def squid_program() -> str:
    # On Debian 13, "squid" may be the build that cannot bump.
    names = [os.environ["SQUID"]] if os.environ.get("SQUID") else ["squid-openssl", "squid"]
    for name in names:
        if program := shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin"):
            return os.path.abspath(program)
    raise AssertionError(f"{names[-1]} is not installed: Squid's package is squid-openssl")


@functools.cache
def _build_of(program: str) -> str:
    return subprocess.run([program, "-v"], check=True, capture_output=True, text=True).stdout


def squid_version() -> int:
    """The major version."""
    return int(re.findall(r"Version (\d+)", _build_of(squid_program()))[0])


def helper_program(name: str) -> str:
    options = dict(re.findall(r"'--(\w+)=([^']*)'", _build_of(squid_program())))
    prefix = options.get("prefix", "/usr/local/squid")
    helpers = options.get("libexecdir", "${prefix}/libexec").replace("${prefix}", prefix)
    return f"{helpers}/{name}"


class Squid:
    """With a daemon, conf.d holds what `inkling squid-conf` prints for it.

    The host names of `origins`, and those in `hosts`, resolve without the DNS. `extra` lines go at
    the end of squid.conf, and `rules` where Debian asks for the operator's own access rules.
    `known_as` is its name in the daemon's farm. `stock` is the release of Debian, 12 or 13, whose
    order of rules it has.
    """

    def __init__(self, daemon: Daemon | None = None, origins: Iterable[Origin] = (), *,
                 extra: str = "", rules: str = "", ssl_bump: bool = False, workers: int = 1,
                 hosts: Mapping[str, str] | None = None, known_as: str = "",
                 stock: int | None = None) -> None:
        self.stock = stock or int(os.environ.get("STOCK") or 12)
        self.daemon = daemon
        self.known_as = known_as
        self.awaits_check = True  # see _await_checks()
        self.origins = list(origins)
        self.extra = extra
        self.rules = rules
        self.ssl_bump = ssl_bump
        self.workers = workers
        self.hosts = {origin.host: origin.address for origin in self.origins} | dict(hosts or {})
        self.port = free_port()
        self.name = f"inkling{self.port}"
        self.directory = Path(tempfile.mkdtemp(prefix="inkling-squid-"))
        self.config_path = self.directory / "squid.conf"
        self.snippet_path = self.directory / "conf.d" / "inkling.conf"
        self.authority: Certificate | None = None
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        try:
            self.configure()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        # With workers, Squid hides an abort by starting another.
        aborts = re.findall(r".*(?:assertion failed|\.\.\.dying).*", self.log())
        self.stop()
        shutil.rmtree(self.directory)
        if aborts:
            raise AssertionError(f"Squid aborted {'with' if self.daemon else 'without'} inkling: "
                                 + aborts[0])

    def configure(self) -> None:
        self.snippet_path.parent.mkdir()
        (self.snippet_path.parent / "debian.conf").write_text("logfile_rotate 0\n")
        template = _STOCK.replace("{include}", _INCLUDES[self.stock]) + PRIVATE_LINES
        if self.stock > 12 and squid_version() < 6:
            template = "acl to_linklocal dst 169.254.0.0/16 fe80::/10\n" + template
        template += "access_log stdio:{directory}/access.log\n"
        if self.workers > 1:
            template += f"workers {self.workers}\n"
        if self.ssl_bump:
            template += _BUMP
        self.config_path.write_text(template.format(
            directory=self.directory, port=self.port, rules=self.rules,
            tls_ports=" ".join(str(origin.port) for origin in self.origins if origin.tls),
            port_options=self._prepare_bump() if self.ssl_bump else "",
            generator=helper_program(_GENERATOR)) + self.extra + "\n")
        if self.daemon:
            self.daemon.point_at(self.config_path)
            if self.daemon.settings.get("squid.requests") == "ecap":
                # Squid's user may be unable to reach the folder of the build.
                self.daemon.settings["squid.ecap_module"] = shutil.copy(
                    ecap_module(), self.directory)
            snippet = self.daemon.command("squid-conf", "--squid", self.known_as)
            if snippet.returncode != 0:
                raise AssertionError(f"squid-conf failed:\n{snippet.stderr}")
            self.snippet_path.write_text(snippet.stdout)

    def _prepare_bump(self) -> str:
        """Makes the files that ssl_bump needs, and returns the options for http_port."""
        self.authority = Certificate(self.directory, "squid.test")
        (self.directory / "origins.crt").write_text(
            "".join(origin.certificate.path.read_text() for origin in self.origins if origin.tls))
        subprocess.run([helper_program(_GENERATOR), "-c", "-s", self.directory / "certificates",
                        "-M", "4MB"], check=True, capture_output=True)
        return f"ssl-bump tls-cert={self.authority.path} tls-key={self.authority.key_path}"

    def start(self) -> None:
        hosts = {"localhost": "127.0.0.1", "squid.test": "127.0.0.1"} | self.hosts
        (self.directory / "hosts").write_text(
            "".join(f"{address} {name}\n" for name, address in hosts.items()))
        if os.geteuid() == 0:
            for path in [self.directory, *self.directory.rglob("*")]:
                shutil.chown(path, "proxy", "proxy")
        if "\ncache_dir " in self.config_path.read_text():
            subprocess.run([*self._command(), "-z"], check=True, capture_output=True)
        ports = 2 if self.daemon else 1
        expected = self._ports_opened() + ports * self.workers
        checks = self._checks()
        process = self.process = spawn(self._command(), self.directory / "output.log")
        # Squid logs a port a moment before it listens there.
        wait_for(lambda: process.poll() is not None
                 or (self._ports_opened() >= expected and self._ports_logged() <= _listening()),
                 lambda: f"Squid to listen:\n{self.log()}")
        if process.poll() is not None:
            raise AssertionError(f"Squid exited with {process.returncode}:\n{self.log()}")
        self._await_checks(checks)

    def _checks(self) -> int | None:
        """How often the daemon has let a worker use ICAP or eCAP, or None if it will not now."""
        snippets = "".join(map(read_text, self.directory.rglob("inkling.conf")))
        if (not self.awaits_check or not self.daemon or not self.daemon.is_running()
                or "_service inkling_check" not in snippets or "rules come before" in snippets):
            return None
        status = self.daemon.status()
        if status["connection"]["stops_adaptation"] and status["connection"]["problems"]:
            return None
        return int(status["icap"]["checks"] + status["ecap"]["checks"])

    def _await_checks(self, before: int | None) -> None:
        """Until then, the daemon hears of a request only in the feed. A test that has broken the
        way in goes on after a few seconds."""
        if before is not None:
            with contextlib.suppress(AssertionError):
                wait_for(lambda: (now := self._checks()) is None or now >= before + self.workers,
                         timeout_s=5)

    def _command(self) -> list[str]:
        command = [squid_program(), "-n", self.name, "-f", str(self.config_path)]
        if self.workers == 1:
            return [*command, "-N"]
        # Workers meet at sockets in a fixed folder. An ordinary user cannot write there, and so
        # gets an empty /run in a mount namespace.
        if os.geteuid() != 0:
            command = ["unshare", "--map-current-user", "--keep-caps", "--mount", "sh", "-c",
                       f'mount -t tmpfs run /run && mkdir {_SOCKETS} && exec "$@"', "sh", *command]
        elif not _SOCKETS.exists():
            _SOCKETS.mkdir(exist_ok=True)
            shutil.chown(_SOCKETS, "proxy", "proxy")
        return [*command, "--foreground"]

    def _ports_opened(self) -> int:
        return read_text(self.directory / "cache.log").count("HTTP Socket connections at")

    def _ports_logged(self) -> set[int]:
        pattern = r"HTTP Socket connections at .*?local=\S+:(\d+) "
        since_reload = read_text(self.directory / "cache.log").rpartition("Reconfiguring Squid")[2]
        return set(map(int, re.findall(pattern, since_reload)))

    def reload(self) -> None:
        """`squid -k reconfigure`, which is over once every port is open again."""
        assert self.process
        expected = self._ports_opened() + (2 if self.daemon else 1) * self.workers
        checks = self._checks()
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: self._ports_opened() >= expected and self._ports_logged() <= _listening(),
                 lambda: f"Squid to reload:\n{self.log()}")
        self._await_checks(checks)

    def pids(self) -> list[int]:
        assert self.process
        return _family(self.process.pid)

    def stop(self) -> None:
        """Kills Squid and its helpers, since an orderly exit takes seconds. The cache is lost."""
        if not self.process:
            return
        if self.process.poll() is None:
            for pid in _family(self.process.pid):
                try:
                    os.kill(pid, signal.SIGKILL)
                except ProcessLookupError:
                    pass
        self.process.wait()
        self.process = None
        for leftover in [self.directory / "squid.pid", *Path("/dev/shm").glob(f"{self.name}-*"),
                         *_SOCKETS.glob(f"{self.name}-*")]:
            leftover.unlink(missing_ok=True)

    def client(self, address: str, headers: Mapping[str, str] | None = None) -> Client:
        return Client(self.port, address, headers, self.authority.path if self.authority else None)

    def holds(self, url: str, headers: Mapping[str, str] | None = None) -> bool:
        """Whether a fresh copy is cached. The daemon learns nothing from a HEAD."""
        probe = self.client("127.255.0.1", {"Cache-Control": "only-if-cached"})
        return probe.request("HEAD", url, headers).status != 504

    def log(self) -> str:
        return read_text(self.directory / "output.log") + read_text(self.directory / "cache.log")

    def access_log(self) -> str:
        return read_text(self.directory / "access.log")


class LongTermSquid(Squid):
    """The second Squid of tier.layout=two, as `inkling squid-conf --long-term` configures it."""

    def __init__(self, front: Squid) -> None:
        super().__init__(front.daemon, hosts=front.hosts)

    def configure(self) -> None:
        assert self.daemon
        self.port = int(str(self.daemon.settings["tier.promotion"]).rpartition(":")[2])
        self.daemon.settings["tier.dir"] = self.directory
        result = self.daemon.command("squid-conf", "--long-term")
        if result.returncode != 0:
            raise AssertionError(f"squid-conf failed:\n{result.stderr}")
        self.config_path.write_text(result.stdout)


def _listening() -> set[int]:
    """The TCP ports that are listened on. A test connection would show in Squid's logs."""
    rows = [line.split() for table in ("tcp", "tcp6")
            for line in read_text(Path("/proc/self/net") / table).splitlines()[1:]]
    return {int(row[1].rpartition(":")[2], 16) for row in rows if row[3] == "0A"}


def _family(root: int) -> list[int]:
    """A process and its descendants, parents first. Squid's leave its process group."""
    children: dict[int, list[int]] = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            parent = int(stat.read_bytes().rpartition(b")")[2].split()[1])
        except OSError:
            continue
        children.setdefault(parent, []).append(int(stat.parent.name))
    family = [root]
    for pid in family:
        family += children.get(pid, [])
    return family
