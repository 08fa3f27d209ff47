"""An RPM repository, with dnf, and a signed one, with zypper."""

import tempfile
from pathlib import Path
from typing import Sequence

from rig.repositories.common import Machine, Package, Repository, run


def _subpackage(work: Path, package: Package) -> str:
    (work / f"{package.name}.data").write_bytes(package.content)
    version, _, release = package.plain_version.rpartition("-")
    epoch = package.version.rpartition(":")[0]
    return (f"%package -n {package.name}\nVersion: {version}\nRelease: {release}\n"
            + (f"Epoch: {epoch}\n" if epoch else "")
            + "".join(f"Requires: {each.replace('=', ' = ')}\n" for each in package.depends)
            + f"Summary: x\nAutoReqProv: no\n%description -n {package.name}\nx\n"
            f"%files -n {package.name}\n/opt/{package.name}.data\n")


def _build_rpms(folder: Path, packages: Sequence[Package]) -> None:
    """One run of rpmbuild makes one version of each name. The same package gives the same bytes."""
    batch = {package.name: package for package in packages}.values()
    if not batch:
        return
    with tempfile.TemporaryDirectory() as work:
        Path(work, "all.spec").write_text(
            "Name: all\nVersion: 1\nRelease: 1\nSummary: x\nLicense: MIT\nBuildArch: noarch\n"
            + "%description\nx\n%install\nmkdir -p %{buildroot}/opt\n"
            + f"cp {work}/*.data %{{buildroot}}/opt\n"
            + "".join(_subpackage(Path(work), package) for package in batch))
        macros = (
            f"_topdir {work}", f"_tmppath {work}", f"_dbpath {work}", f"_rpmdir {folder}",
            "__os_install_post %{nil}", "_binary_payload w0.ufdio", "_buildhost builder",
            "use_source_date_epoch_as_buildtime 1", "clamp_mtime_to_source_date_epoch 1")
        run("rpmbuild", "-bb", "--nodeps", *(f"--define={macro}" for macro in macros),
            Path(work, "all.spec"), environment={"SOURCE_DATE_EPOCH": "1700000000"})
    _build_rpms(folder, [package for package in packages if package not in batch])


def _modules(packages: Sequence[Package]) -> str:
    """One module, whose first stream is the default."""
    streams = list(dict.fromkeys(package.stream for package in packages if package.stream))
    return "".join(
        f'---\ndocument: modulemd\nversion: 2\ndata:\n  name: tools\n  stream: "{stream}"\n'
        "  version: 1\n  context: aa\n  arch: noarch\n  summary: x\n  description: x\n"
        "  license:\n    module: [MIT]\n  artifacts:\n    rpms:\n"
        + "".join(f"    - {package.name}-0:{package.version}.noarch\n"
                  for package in packages if package.stream == stream) + "...\n"
        for stream in streams) + "".join(
        "---\ndocument: modulemd-defaults\nversion: 1\ndata:\n  module: tools\n"
        f'  stream: "{stream}"\n...\n' for stream in streams[:1])


class RpmRepository(Repository):
    ending = ".rpm"
    top_indexes = ("repomd.xml",)
    base_url = ""  # the xml:base of its packages

    def file_name(self, package: Package) -> str:
        return f"{package.name}-{package.plain_version}.noarch.rpm"

    def _build(self, draft: Path, packages: Sequence[Package]) -> None:
        _build_rpms(draft, packages)
        if modules := _modules(packages):
            (draft / "modules.yaml").write_text(modules)
        run("createrepo_c", "--no-database", "--workers=1", draft,
            *([f"--baseurl={self.base_url}"] if self.base_url else []))

    def machine(self, name: str, proxy_port: int) -> Machine:
        return _DnfMachine(self.directory / name, self.origin.url("/"), proxy_port)


class SignedRpmRepository(RpmRepository):
    """repomd.xml has a detached signature, which its machines check."""

    def _build(self, draft: Path, packages: Sequence[Package]) -> None:
        super()._build(draft, packages)
        home = self.directory / "keys"
        gpg = ("gpg", "--homedir", home, "--batch", "--armor")
        try:
            if not home.exists():
                home.mkdir(mode=0o700)
                run(*gpg, "--passphrase=", "--quick-gen-key", "origin.test", "rsa2048", "sign")
            run(*gpg, "--detach-sign", draft / "repodata/repomd.xml")
            (draft / "repodata/repomd.xml.key").write_text(run(*gpg, "--export"))
        finally:
            run("gpgconf", "--homedir", home, "--kill", "all")

    def machine(self, name: str, proxy_port: int) -> Machine:
        return _ZypperMachine(self.directory / name, self.origin.url("/"), proxy_port)


class _RpmMachine(Machine):
    def __init__(self, home: Path) -> None:
        self.home = home
        self.root = home / "root"
        self.root.mkdir(parents=True)
        self.environment = {"HOME": str(home)}

    def pretend_installed(self, packages: Sequence[Package]) -> None:
        _build_rpms(self.home / "own", packages)
        run("rpm", f"--root={self.root}", "--install", "--justdb", *self.home.glob("own/*/*.rpm"),
            environment=self.environment, as_root=True)


class _DnfMachine(_RpmMachine):
    def __init__(self, home: Path, url: str, proxy_port: int) -> None:
        super().__init__(home)
        (home / "dnf.conf").write_text(
            f"[main]\nproxy=http://127.0.0.1:{proxy_port}\nreposdir={home}/none\nplugins=0\n"
            "module_platform_id=platform:el9\n"
            f"[updates]\nname=updates\nbaseurl={url}\ngpgcheck=0\n")

    def _dnf(self, *arguments: str) -> None:
        run("dnf", "-y", f"--config={self.home}/dnf.conf", f"--installroot={self.root}",
            "--releasever=9", *arguments, environment=self.environment, as_root=True)

    def update(self) -> None:
        self._dnf("makecache", "--refresh")

    def download(self, names: Sequence[str]) -> None:
        self._dnf("install", "--downloadonly", *names)


class _ZypperMachine(_RpmMachine):
    def __init__(self, home: Path, url: str, proxy_port: int) -> None:
        super().__init__(home)
        (self.root / "etc/zypp/repos.d").mkdir(parents=True)
        (self.root / "etc/zypp/repos.d/updates.repo").write_text(
            f"[updates]\nbaseurl={url}\ntype=rpm-md\nenabled=1\nautorefresh=0\nrepo_gpgcheck=1\n"
            "pkg_gpgcheck=0\n")
        self.environment |= {"http_proxy": f"http://127.0.0.1:{proxy_port}",
                             "ZYPP_LOGFILE": str(home / "log")}

    def _zypper(self, *arguments: str) -> None:
        run("zypper", "--non-interactive", "--root", self.root, "--gpg-auto-import-keys",
            *arguments, environment=self.environment, as_root=True)

    def update(self) -> None:
        self._zypper("refresh")

    def download(self, names: Sequence[str]) -> None:
        self._zypper("install", "--download-only", *names)
