"""Bodies and types for what the origins serve."""

import random
import zlib

from rig.video import HLS_TYPE

NOISE = random.Random(0).randbytes(6 << 20)

_TYPES = {"css": "text/css", "js": "text/javascript", "png": "image/png", "ts": "video/mp2t",
          "exe": "application/x-msdownload", "bin": "application/octet-stream",
          "mp4": "video/mp4", "m3u8": HLS_TYPE, "woff2": "font/woff2", "xml": "text/xml",
          "gz": "application/gzip", "deb": "application/vnd.debian.binary-package",
          "rpm": "application/x-rpm", "asc": "text/plain", "key": "text/plain"}


def type_of(path: str) -> str:
    return _TYPES.get(path.partition("?")[0].rpartition(".")[2], "text/html")


def noise(size: int, *name: object) -> bytes:
    """The same bytes for the same name. A shorter body is the start of a longer one."""
    start = zlib.crc32(repr(name).encode()) % (len(NOISE) // 2)
    return NOISE[start:start + size]
