"""A live HLS origin: ffmpeg publishes to nginx-rtmp, which writes each segment in place."""

import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from rig.support import free_port, is_listening, read_text, spawn, wait_for

# The playlist may not be cached and the segments may, as the module's users are advised.
_CONFIGURATION = """\
load_module /usr/lib/nginx/modules/ngx_rtmp_module.so;
daemon off; master_process off; pid nginx.pid; events {{}}
rtmp {{
  access_log off;
  server {{
    listen 127.0.0.1:{rtmp_port};
    application live {{ live on; hls on; hls_path {root}; hls_fragment 1s; hls_cleanup off; }}
  }}
}}
http {{
  access_log off;
  client_body_temp_path t; proxy_temp_path t; fastcgi_temp_path t; uwsgi_temp_path t;
  scgi_temp_path t;
  types {{ application/vnd.apple.mpegurl m3u8; video/mp2t ts; }}
  server {{
    listen 127.0.0.1:{port};
    root {root};
    location ~ m3u8$ {{ add_header Cache-Control no-cache; }}
    location ~ ts$ {{ expires 10m; }}
  }}
}}
"""


class Broadcaster:
    """Serves /cam.m3u8 and /cam-N.ts, of a second each, from the folder `root`."""

    host = "live.test"

    def __enter__(self) -> Self:
        self.port, rtmp_port = free_port(), free_port()
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="inkling-live-")))
            self.root, log = folder / "hls", folder / "log"
            (folder / "nginx.conf").write_text(
                _CONFIGURATION.format(port=self.port, rtmp_port=rtmp_port, root=self.root))

            def start(*command: str) -> None:
                process = spawn(command, log)
                stack.callback(process.wait)
                stack.callback(process.kill)

            start(shutil.which("nginx") or "/usr/sbin/nginx", "-p", str(folder), "-e", "stderr",
                  "-c", "nginx.conf")
            wait_for(lambda: is_listening(rtmp_port), lambda: f"nginx: {read_text(log)}")
            start(*"ffmpeg -nostdin -v error -re -f lavfi -i testsrc=96x64:10 -c:v libx264 -preset "
                  "ultrafast -tune zerolatency -g 10 -f flv".split(),
                  f"rtmp://127.0.0.1:{rtmp_port}/live/cam")
            wait_for((self.root / "cam-3.ts").exists, lambda: f"segments: {read_text(log)}")
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def url(self, name: str) -> str:
        return f"http://{self.host}:{self.port}/{name}"
