"""Viewers of HLS and DASH find their next segment in the cache, at the default settings."""

import gzip
import itertools
from typing import Sequence

import rig
from rig.ranges import ranged
from rig.video import DASH_TYPE, HLS_TYPE, LARGE_OBJECTS, digest, hls_playlist
from rig.cases.scenario import Scenario

SEGMENTS = 12
SEGMENT_BYTES = 300_000
NAMES = [f"{digest(number)}.ts" for number in range(SEGMENTS)]


class Cinema(Scenario):
    squid_options = {"extra": LARGE_OBJECTS}

    def add(self, name: str, body: bytes, media: str = "video/mp2t", **headers: str) -> str:
        headers = {key.replace("_", "-"): value for key, value in headers.items()}
        self.origin.pages[f"/film/{name}"] = ranged(
            rig.Page(body, headers={"Content-Type": media, **headers}))
        return self.origin.url(f"/film/{name}")

    def add_segments(self, names: Sequence[str]) -> list[str]:
        return [self.add(name, bytes(SEGMENT_BYTES)) for name in names]

    def load(self, playlist: str, viewer: rig.Client) -> None:
        """Returns once the daemon has read it too."""
        done = self.daemon.counter("documents.read")
        self.assertIn(self.get(playlist, viewer).status, (200, 206))
        self.daemon.wait_for("documents.read", done + 1)

    def misses(self, urls: Sequence[str], viewer: rig.Client) -> list[int]:
        return [index for index, reply in enumerate(self.browse(urls, viewer)) if not reply.is_hit]

    def check_film(self, playlist: str, segments: Sequence[str], first_misses: int = 1,
                   headers: dict[str, str] | None = None) -> None:
        """All but the start are hits, and no segment is fetched twice or in vain."""
        viewer = self.visitor(headers=headers)
        self.load(playlist, viewer)
        self.assertEqual(self.misses(segments, viewer), list(range(first_misses)),
                         self.daemon.status())
        fetched = [self.origin.url(request.path) for request in self.origin.requests]
        self.assertEqual(sorted(url for url in fetched if url != playlist), sorted(segments))


class Hls(Cinema):
    def test_hashed_names(self):
        self.start()
        self.check_film(self.add("index.m3u8", hls_playlist(NAMES, 4), HLS_TYPE),
                        self.add_segments(NAMES))

    def test_a_player_that_asks_for_everything_as_a_range(self):
        self.start()
        self.check_film(self.add("index.m3u8", hls_playlist(NAMES, 4), HLS_TYPE),
                        self.add_segments(NAMES), headers={"Range": "bytes=0-"})

    def test_signed_segments_of_a_compressed_playlist(self):
        names = [f"{number}.ts?signature={digest(number)}" for number in range(SEGMENTS)]
        playlist = self.add("index", gzip.compress(hls_playlist(names, 4)), HLS_TYPE,
                            Content_Encoding="gzip", Vary="Accept-Encoding")
        self.start()
        self.check_film(playlist, self.add_segments(names), headers={"Accept-Encoding": "gzip"})

    def test_large_segments_and_a_viewer_who_seeks_and_leaves(self):
        sizes = itertools.cycle([1_000_000, 6_000_000, 3_000_000])
        segments = [self.add(name, bytes(size)) for name, size in zip(NAMES, sizes)]
        self.start()
        viewer = self.visitor()
        self.load(self.add("index.m3u8", hls_playlist(NAMES, 4), HLS_TYPE), viewer)

        self.assertEqual(self.misses(segments[:2] + segments[6:8], viewer), [0, 2])

        self.assertEqual(self.origin.prefetched_paths(),
                         sorted(f"/film/{NAMES[index]}" for index in (1, 2, 7, 8)))

    def test_a_live_stream_with_keys(self):
        segments = self.add_segments(NAMES)
        keys = [self.add(f"secret{number}", bytes(16)) for number in range(SEGMENTS)]
        self.start()
        viewer = self.visitor(headers={"Cache-Control": "max-age=0"})
        player = self.squid.client(viewer.address)
        misses = []
        for number in range(SEGMENTS - 2):
            text = hls_playlist(NAMES[number:number + 3], 4, live_from=number).decode()
            for each in range(number, number + 3):
                text = text.replace(NAMES[each], f'#EXT-X-KEY:METHOD=AES-128,URI="secret{each}"\n'
                                    + NAMES[each])
            self.load(self.add("live.m3u8", text.encode(), HLS_TYPE), viewer)
            misses.append(self.misses([keys[number], segments[number]], player))

        self.assertEqual(misses, [[0, 1]] + [[0]] * (SEGMENTS - 3),
                         self.daemon.status()["skipped"])
        self.assertNotIn("secret", str(self.origin.prefetched_paths()))

    def test_a_viewer_at_the_live_edge(self):
        segments = self.add_segments(NAMES)

        def publish(first: int) -> str:
            return self.add("live.m3u8", hls_playlist(NAMES[first:first + 3], 3, live_from=first),
                            HLS_TYPE, Cache_Control="max-age=2")

        self.start()
        viewer = self.visitor()
        self.load(publish(0), viewer)
        self.browse(segments[:3], viewer)

        publish(1)

        self.wait_until_held(segments[3])

    def test_byte_ranges_of_one_file(self):
        count, size = 24, 200_000
        film = self.add("all.ts", bytes(range(250)) * (count * size // 250))
        self.start()
        viewer = self.visitor()
        self.load(self.add("index.m3u8", hls_playlist(["all.ts"] * count, 4, [size] * count),
                           HLS_TYPE), viewer)

        replies = [self.browse([film], self.squid.client(
            viewer.address, {"Range": f"bytes={first}-{first + size - 1}"}))[0]
            for first in range(0, count * size, size)]

        self.assertEqual({(reply.status, len(reply.body)) for reply in replies}, {(206, size)})
        self.assertGreaterEqual(sum(reply.is_hit for reply in replies), 0.8 * count)
        self.assertLess(self.origin.sent_bytes, 1.2 * count * size)


class Dash(Cinema):
    def manifest(self, addressing: str) -> str:
        sets = "".join(f'<AdaptationSet>{addressing.replace("TRACK", str(track))}'
                       f'<Representation id="{track}"/></AdaptationSet>' for track in (0, 1))
        return self.add("film.mpd", (
            f'<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" mediaPresentationDuration="PT{SEGMENTS}S">'
            f"<BaseURL>media/</BaseURL><Period>{sets}</Period></MPD>").encode(), DASH_TYPE)

    def check_tracks(self, addressing: str, names: Sequence[object]) -> None:
        self.start()
        self.check_film(self.manifest(addressing), self.add_segments(
            [f"media/{track}-{name}.m4s" for name in names for track in (0, 1)]), first_misses=2)

    def test_numbers_with_separate_audio(self):
        self.check_tracks('<SegmentTemplate duration="2" media="TRACK-$Number%05d$.m4s"/>',
                          [f"{number + 1:05}" for number in range(SEGMENTS // 2)])

    def test_times(self):
        ticks = [96256, 95232, 96256, 96256, 94208, 97280]
        runs = "".join(f'<S d="{each}"/>' for each in ticks)
        self.check_tracks('<SegmentTemplate timescale="48000" media="TRACK-$Time$.m4s">'
                          f"<SegmentTimeline>{runs}</SegmentTimeline></SegmentTemplate>",
                          [0, *itertools.accumulate(ticks[:-1])])

    def test_a_list(self):
        names = [digest(number) for number in range(SEGMENTS // 2)]
        urls = "".join(f'<SegmentURL media="TRACK-{name}.m4s"/>' for name in names)
        self.check_tracks(f'<SegmentList duration="2">{urls}</SegmentList>', names)


class SlowPath(Scenario):
    def test_a_player_gets_no_hits_that_would_lure_it_beyond_its_path(self):
        hls = {"Content-Type": HLS_TYPE}
        master, = self.origin.add("/master.m3u8", headers=hls, body=(
            b"#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=300000\nlow.m3u8\n"
            b"#EXT-X-STREAM-INF:BANDWIDTH=40000000\nhigh.m3u8\n"))
        playlist, = self.origin.add("/low.m3u8", headers=hls, body=hls_playlist(NAMES, 4))
        segments = self.origin.add(*(f"/{name}" for name in NAMES[:4]), body=bytes(150_000),
                                   bytes_per_s=400_000, headers={"Content-Type": "video/mp2t"})
        self.start()
        viewer = self.visitor()
        for read, url in enumerate([master, playlist], 1):
            self.get(url, viewer)
            self.daemon.wait_for("documents.read", read)

        self.browse(segments, viewer)

        self.assertEqual(self.origin.prefetched_paths(), [])
        self.assertGreater(self.daemon.counter("video.slow_path"), 0)


class LargeFiles(Cinema):
    def test_three_machines_take_one_file_in_ranges(self):
        size, step = 24_000_000, 1_000_000
        body = bytes(range(250)) * (size // 250)
        url = self.add("update.cab", body, "application/octet-stream")
        self.start()

        for machine in (self.visitor() for _ in range(3)):
            for first in range(0, size, step):
                reply, = self.browse([url], self.squid.client(
                    machine.address, {"Range": f"bytes={first}-{first + step - 1}"}))
                self.assertTrue(reply.body == body[first:first + step])

        self.assertEqual(self.origin.prefetched_paths(), ["/film/update.cab"])
        self.assertLessEqual(self.origin.sent_bytes, 2 * size + step)
