"""Jobs: a lesson that outlasts a restart and other traffic, and a job of 100,000 URLs.

`lesson` warms Python's tutorial from its sitemap and a film, for real Chromium and ffmpeg. `large`
runs a long list, and times ICAP answers meanwhile.
"""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import rig
from bench import BenchError, hardware, print_table, program
from bench.workloads._media import Studio, ffmpeg
from bench.workloads.pages import SITE
from rig.clients.bulk import send_requests
from rig.folder import Folder
from rig.trials import lesson

SETTINGS: dict[str, object] = {"fetch.allow_networks": "127.0.0.1"}
CACHE_MB = 48
TURNOVERS = 3
ROUND_TRIP_S = 0.1
LONGEST_S = 3600
SAMPLE_EVERY_S = 0.01
LEAST_HITS = 0.95


class Site(Folder):
    """The folder's files, and the pages that are added to it."""

    def get(self, path: str, default: Any = None) -> Any:
        return dict.get(self, path) or super().get(path, default)


def run_lesson(folder: Path, options: list[str]) -> list[tuple[float, int]]:
    """Chromium's and ffmpeg's shares of hits. `options` are those of the job."""
    film = Studio(folder).fmp4_hls()
    with (rig.Origin(delay_s=ROUND_TRIP_S) as origin, rig.Daemon(SETTINGS) as daemon,
          rig.Squid(daemon, [origin], **lesson.squid_options(origin, folder, CACHE_MB)) as squid):
        origin.pages = Site(SITE, lambda path: 3600, validators=False)
        origin.pages.update(film.pages)
        pages = [origin.url(f"/tutorial/{page.name}")
                 for page in sorted((SITE / "tutorial").glob("*.html"))]
        entries = "".join(f"<url><loc>{url}</loc></url>" for url in pages)
        sitemap, = origin.add("/sitemap.xml", body=f"<urlset>{entries}</urlset>".encode(),
                              headers={"Content-Type": "text/xml"})
        number = lesson.submit(daemon, "--follow", *options, sitemap, origin.url(film.entry))["id"]
        if "--by" in options:
            middle = lesson.await_report(daemon, number, lambda job: job["held"] >= len(pages))
            if middle["finished"]:
                raise BenchError("the job was over before the daemon could be restarted")
            daemon.restart()
            lesson.await_report(daemon, number, timeout_s=LONGEST_S)
        origin.delay_s = 0
        lesson.turn_over(squid, origin, CACHE_MB, TURNOVERS)
        # The class is not to be helped by what inkling predicts.
        daemon.command("pause")
        proxied = os.environ | {"http_proxy": f"http://127.0.0.1:{squid.port}", "no_proxy": ""}
        return [lesson.share_of_hits(squid, origin, lambda: lesson.browse(squid, pages)),
                lesson.share_of_hits(squid, origin, lambda: ffmpeg(
                    "-i", origin.url(film.entry), "-c", "copy", "-f", "null", "-",
                    environment=proxied))]


def lessons() -> bool:
    if not SITE.is_dir():
        raise BenchError(f"{SITE} is missing: the package is python3-doc")
    shares = {}
    for options in ("--by 1h --keep 1h", "--now"):
        with tempfile.TemporaryDirectory(prefix="inkling-lesson-") as folder:
            shares[options] = run_lesson(Path(folder), options.split())
    print_table(["prefetch --follow", "Chromium: bytes that were hits", "ffmpeg"],
                [[name, *(f"{share:.1%} of {size / 2**20:.1f} MB" for share, size in both)]
                 for name, both in shares.items()])
    return all(share >= LEAST_HITS for share, _ in shares["--by 1h --keep 1h"])


def answer_ms(daemon: rig.Daemon) -> float:
    time.sleep(SAMPLE_EVERY_S)
    began = time.perf_counter()
    send_requests(daemon, [("192.0.2.1", "http://site.test/")])
    return 1000 * (time.perf_counter() - began)


class Numbered(dict[str, Any]):
    def get(self, path: str, default: Any = None) -> Any:
        return rig.Page(b"x" * 100, max_age_s=86400) if path.startswith("/course/") else default


def large(count: int) -> bool:
    """A second daemon, which has no job, is timed in turn with the first."""
    with (rig.Origin() as origin, rig.Daemon(SETTINGS) as daemon, rig.Daemon() as idle,
          rig.Squid(daemon, [origin], extra="cache_mem 1024 MB")):
        origin.pages = Numbered()
        path = daemon.directory / "list.txt"
        path.write_text("".join(origin.url(f"/course/material/chapter-{number}/figure.png\n")
                                for number in range(count)))
        before = daemon.resident_bytes()
        began = time.monotonic()
        number = lesson.submit(daemon, "--by", "2h", "--file", path)["id"]
        times: dict[str, list[float]] = {"with the job": [], "without": []}
        while not (job := lesson.report(daemon, number))["finished"]:
            origin.requests.clear()
            for _ in range(100):
                for each, samples in zip((daemon, idle), times.values()):
                    samples.append(answer_ms(each))
        print_table(["URLs held", "kept", "time", "daemon's memory before", "at most"],
                    [[job["held"], job["kept"], f"{time.monotonic() - began:.0f} s",
                      *(f"{size >> 20} MB" for size in (before, daemon.resident_bytes("VmHWM")))]],
                    labels=0)
    print_table(["ICAP answer, with connecting", "median", "99th percentile", "slowest"],
                [[name, *(f"{ms:.2f} ms" for ms in (statistics.median(samples),
                                                    statistics.quantiles(samples, n=100)[98],
                                                    max(samples)))]
                 for name, samples in times.items()])
    return bool(job["held"] == count)


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=("lesson", "large"))
    parser.add_argument("--urls", type=int, default=100_000)
    options = parser.parse_args(arguments)
    program()
    print(hardware(), end="\n\n")
    met = [options.part == "large" or lessons(), options.part == "lesson" or large(options.urls)]
    return 0 if all(met) else 1
