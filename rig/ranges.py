"""Large files, pages that honour Range as a web server's files do, and a store that holds them."""

import os
import random
import re
import shutil
import tempfile
import time
from contextlib import contextmanager
from dataclasses import replace
from email.utils import formatdate
from typing import Any, Callable, Iterator

from rig.servers.origin import Page, Request

MB = 1 << 20
_A_MONTH_AGO = formatdate(time.time() - 30 * 86400, usegmt=True)


def make_body(size: int) -> memoryview:
    """It repeats after a prime number of bytes, so that a range from the wrong place differs."""
    block = random.Random(0).randbytes(1_000_003)
    return memoryview(block * (size // len(block) + 1))[:size]


def large_file(body: Any, kind: str = "application/octet-stream", **page: Any) -> Page:
    """A file that was finished a month ago."""
    return Page(body, max_age_s=86400, ranges=True, **page,
                headers={"Content-Type": kind, "Last-Modified": _A_MONTH_AGO})


@contextmanager
def disk_store() -> Iterator[str]:
    """Squid's lines for a store on disk, which takes files of up to 1 GB."""
    with tempfile.TemporaryDirectory(prefix="inkling-store-") as directory:
        if os.geteuid() == 0:
            shutil.chown(directory, "proxy", "proxy")
        yield f"\nmaximum_object_size 1 GB\ncache_dir ufs {directory} 4096 4 4\n"


def ranged(page: Page) -> Callable[[Request], Page]:
    def serve(request: Request) -> Page:
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", request.headers.get("Range", ""))
        if not wanted:
            return page
        size = len(page.body)
        first, last = int(wanted[1]), min(int(wanted[2] or size), size - 1)
        return replace(page, body=page.body[first:last + 1], status=206,
                       headers=page.headers | {"Content-Range": f"bytes {first}-{last}/{size}"})

    return serve
