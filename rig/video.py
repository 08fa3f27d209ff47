"""Playlists and manifests for tests, the demo and benchmarks."""

import hashlib
import math
from typing import Sequence

HLS_TYPE = "application/vnd.apple.mpegurl"
DASH_TYPE = "application/dash+xml"

# The header that shows numbered files to be finished, so that the next may be guessed.
WRITTEN_LONG_AGO = {"Last-Modified": "Wed, 01 Jan 2020 00:00:00 GMT"}

# Lines for squid.conf. Without a disk store, a stock Squid keeps nothing over 512 KB.
LARGE_OBJECTS = """
cache_mem 512 MB
maximum_object_size 256 MB
maximum_object_size_in_memory 256 MB
"""


def digest(*parts: object) -> str:
    """A name or signature from which the next cannot be guessed."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


def hls_playlist(names: Sequence[str], seconds: float, sizes: Sequence[int] = (),
                 live_from: int | None = None) -> bytes:
    """With `sizes`, the segments are consecutive byte ranges. `live_from` is the first's number."""
    lines = ["#EXTM3U", "#EXT-X-VERSION:4", f"#EXT-X-TARGETDURATION:{math.ceil(seconds)}",
             f"#EXT-X-MEDIA-SEQUENCE:{live_from or 0}"]
    for index, name in enumerate(names):
        lines.append(f"#EXTINF:{seconds:.3f},")
        if sizes:
            lines.append(f"#EXT-X-BYTERANGE:{sizes[index]}@{sum(sizes[:index])}")
        lines.append(name)
    if live_from is None:
        lines.append("#EXT-X-ENDLIST")
    return "".join(f"{line}\n" for line in lines).encode()
