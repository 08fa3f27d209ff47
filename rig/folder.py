"""Has an origin serve the files of a folder."""

import gzip
import mimetypes
from email.utils import formatdate
from functools import partial
from pathlib import Path
from typing import Any, Callable
from urllib.parse import unquote

from rig.servers.origin import Page, Request


class Folder(dict[str, Any]):
    """Stands in for `Origin.pages`. `max_age_s` gives the lifetime for a path, or None.

    With `validators` it answers as a plain file server does, and else as a site that compresses
    its text and always sends it whole. `headers` go with every file.
    """

    def __init__(self, root: Path, max_age_s: Callable[[str], int | None],
                 validators: bool = True, headers: dict[str, str] | None = None) -> None:
        super().__init__()
        self.root = root
        self.max_age_s = max_age_s
        self.validators = validators
        self.headers = headers or {}

    def get(self, path: str, default: Any = None) -> Any:
        name = unquote(path.partition("?")[0]).lstrip("/")
        file = self.root / name
        return partial(self._serve, file) if ".." not in name and file.is_file() else default

    def _serve(self, file: Path, request: Request) -> Page:
        kind, packing = mimetypes.guess_type(file)
        kind = kind if kind and not packing else "application/octet-stream"
        page = Page(file.read_bytes(), max_age_s=self.max_age_s(request.path),
                    headers={"Content-Type": kind, **self.headers})
        if self.validators:
            modified = page.headers["Last-Modified"] = formatdate(file.stat().st_mtime, usegmt=True)
            if request.headers.get("If-Modified-Since") == modified:
                page.status, page.body = 304, b""
        elif kind.startswith("text/") or kind.endswith(("javascript", "json", "xml")):
            page.headers["Vary"] = "Accept-Encoding"
            if "gzip" in request.headers.get("Accept-Encoding", ""):
                page.headers["Content-Encoding"] = "gzip"
                page.body = gzip.compress(page.body, 6)
        return page
