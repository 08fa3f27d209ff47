"""Debian's nginx as a cache of 1 MB slices, which is how LAN caches for updates are set up."""

import os
import shutil
import tempfile
from pathlib import Path
from typing import Self

from rig.servers.origin import Origin
from rig.support import free_port, is_listening, read_text, spawn, wait_for

_CONFIGURATION = """\
daemon off;
{user}
pid {directory}/pid;
events {{}}
http {{
    sendfile on;
    access_log off;
    {temporary}
    proxy_cache_path {directory}/cache keys_zone=slices:10m use_temp_path=off;
    upstream origin {{ server {origin.address}:{origin.port}; keepalive 32; }}
    server {{
        listen 127.0.0.1:{port};
        location / {{
            proxy_pass http://origin;
            proxy_http_version 1.1;
            proxy_set_header Connection "";
            proxy_set_header Host $host;
            proxy_set_header Range $slice_range;
            slice 1m;
            proxy_cache slices;
            proxy_cache_key {key}$slice_range;
            proxy_cache_valid 200 206 1d;
            proxy_cache_lock on;
        }}
    }}
}}
"""


class SlicingNginx:
    """Clients use `port` as a proxy's. `key` says which requests are for the same file."""

    def __init__(self, origin: Origin, key: str = "$host$request_uri") -> None:
        self.origin = origin
        self.key = key
        self.port = free_port()

    def __enter__(self) -> Self:
        program = shutil.which("nginx", path=os.environ["PATH"] + ":/usr/sbin")
        if not program:
            raise AssertionError("nginx is not installed")
        directory = self.directory = Path(tempfile.mkdtemp(prefix="inkling-nginx-"))
        (directory / "nginx.conf").write_text(_CONFIGURATION.format(
            directory=directory, origin=self.origin, port=self.port, key=self.key,
            user="user root;" if os.geteuid() == 0 else "",
            temporary=" ".join(f"{kind}_temp_path {directory}/temporary;" for kind in
                               ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))))
        log = directory / "nginx.log"
        self.process = spawn([program, "-e", str(log), "-c", str(directory / "nginx.conf")], log)
        wait_for(lambda: is_listening(self.port), lambda: f"nginx to listen:\n{read_text(log)}")
        return self

    def __exit__(self, *exception: object) -> None:
        self.process.terminate()
        self.process.wait()
        shutil.rmtree(self.directory)
