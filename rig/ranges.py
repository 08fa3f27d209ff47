"""An origin's page that honours Range, as a web server's files do."""

import re
from dataclasses import replace
from typing import Callable

from rig.servers.origin import Page, Request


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
