"""An Arch Linux repository, and pacman."""

import hashlib
import io
import lzma
import tarfile
from pathlib import Path
from typing import Mapping, Sequence

from rig.repositories.common import Machine, Package, Repository, run


def _tar(files: Mapping[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return lzma.compress(packed.getvalue(), preset=0)


def _description(package: Package, **more: object) -> str:
    sections = {"NAME": package.name, "VERSION": package.version, "ARCH": "x86_64",
                "DEPENDS": "\n".join(package.depends)} | more
    return "".join(f"%{name}%\n{value}\n\n" for name, value in sections.items() if value)


class PacmanRepository(Repository):
    ending = ".pkg.tar.xz"
    top_indexes = ("core.db",)

    def file_name(self, package: Package) -> str:
        return f"{package.name}-{package.version}-x86_64{self.ending}"

    def _build(self, draft: Path, packages: Sequence[Package]) -> None:
        descriptions = {}
        for package in packages:
            about = f"pkgname = {package.name}\npkgver = {package.version}\narch = x86_64\n"
            content = _tar({".PKGINFO": about.encode(), f"opt/{package.name}": package.content})
            (draft / self.file_name(package)).write_bytes(content)
            descriptions[f"{package.name}-{package.version}/desc"] = _description(
                package, FILENAME=self.file_name(package), CSIZE=len(content),
                SHA256SUM=hashlib.sha256(content).hexdigest()).encode()
        (draft / "core.db").write_bytes(_tar(descriptions))

    def machine(self, name: str, proxy_port: int) -> Machine:
        return _PacmanMachine(self.directory / name, self.origin.url(""), proxy_port)


class _PacmanMachine(Machine):
    def __init__(self, home: Path, url: str, proxy_port: int) -> None:
        self.home = home
        self.proxy = f"http://127.0.0.1:{proxy_port}"
        for folder in ("root", "db/local", "cache"):
            (home / folder).mkdir(parents=True)
        (home / "db/local/ALPM_DB_VERSION").write_text("9\n")
        (home / "pacman.conf").write_text(
            f"[options]\nRootDir = {home}/root\nDBPath = {home}/db\nCacheDir = {home}/cache\n"
            f"LogFile = {home}/log\nArchitecture = x86_64\nSigLevel = Never\n"
            f"[core]\nServer = {url}\n")

    def _pacman(self, *arguments: str) -> None:
        run("pacman", "--config", self.home / "pacman.conf", "--noconfirm", *arguments,
            environment={"http_proxy": self.proxy}, as_root=True)

    def pretend_installed(self, packages: Sequence[Package]) -> None:
        for package in packages:
            folder = self.home / "db/local" / f"{package.name}-{package.version}"
            folder.mkdir()
            (folder / "desc").write_text(_description(package))
            (folder / "files").touch()

    def update(self) -> None:
        self._pacman("-Sy")

    def download(self, names: Sequence[str]) -> None:
        self._pacman("-Sw", *names)
