"""`inkling prefetch` with --follow, --by and --keep, and `inkling jobs`."""

import gzip
import json
import os
import pty
import random
import subprocess
import threading
import time

import rig
from rig.cases.scenario import Scenario
from rig.clients.tab import Tab
from rig.trials import lesson
from rig.video import DASH_TYPE, HLS_TYPE, LARGE_OBJECTS, hls_playlist


def sitemap(root, entry, urls):
    entries = "".join(f"<{entry}><loc>{url}</loc></{entry}>" for url in urls)
    return f'<?xml version="1.0"?><{root}>{entries}</{root}>'.encode()


class Jobs(Scenario):
    def serve(self, path, kind, body=b"x" * 1000, **headers):
        body = body.encode() if isinstance(body, str) else body
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        return self.origin.add(path, body=body, headers={"Content-Type": kind, **headers})[0]

    def files(self, *paths, size=1000):
        return [self.serve(path, "application/octet-stream", b"x" * size) for path in paths]

    def redirect(self, path, target):
        return self.origin.add(path, status=302, headers={"Location": target})[0]

    def run_job(self, *arguments):
        """The results by path, and the report."""
        result = self.daemon.command("prefetch", "--json", *arguments)
        self.assertTrue(result.stdout, result.stderr)
        document = json.loads(result.stdout)
        self.assertEqual(result.returncode, int(bool(document["job"]["problems"])), result.stderr)
        return ({entry["url"].removeprefix(self.origin.url("")):
                 entry.get("warning", entry["outcome"]) for entry in document["urls"]},
                document["job"])

    def held(self, *arguments):
        results, _ = self.run_job(*arguments)
        return {path for path, outcome in results.items() if outcome in ("fetched", "already_held")}


class Following(Jobs):
    def test_a_tunnelled_host_is_named_at_once(self):
        self.start()
        result = self.daemon.command("prefetch", "--by", "1h", "https://origin.test/lesson")
        self.assertEqual(result.returncode, 1)
        self.assertIn("https://origin.test/lesson is left out. Users tunnel", result.stderr)

    def test_the_report_names_the_variant(self):
        page = self.serve("/page", "text/html", Vary="Accept-Encoding")
        self.start()
        self.assertIn('only for clients that send: Accept-Encoding "gzip, deflate"',
                      self.daemon.command("prefetch", "--follow", page).stdout)

    def test_a_sitemap_leads_to_its_pages_and_their_objects_but_to_no_link(self):
        self.files("/lazy.png", "/back.png", "/font.woff2", "/app.js", "/%C3%A9.png", "/logout",
                   "/next", "/trap.png")
        self.serve("/a.css", "text/css", '@import "b.css"; p { background: url(back.png) }')
        self.serve("/b.css", "text/css", "@font-face { src: url(font.woff2) }")
        self.serve("/missing.png", "text/html", '<img src="trap.png">')
        self.serve("/one", "text/html", """<link rel=stylesheet href=a.css><link rel=next href=next>
            <img loading=lazy src=lazy.png><img src=missing.png><a href=logout>Leave</a>""")
        self.serve("/two", "text/html; charset=utf-8",
                   "<script src=app.js></script><img src=é.png>", Cache_Control="private")
        pages = sitemap("urlset", "url", [self.origin.url("/one"), self.redirect("/old", "/two")])
        part = self.serve("/1.xml.gz", "application/gzip", gzip.compress(pages))
        index = self.serve("/sitemap.xml", "text/xml", sitemap("sitemapindex", "sitemap", [part]))
        self.start()

        results, job = self.run_job("--follow", index)

        held = ["/one", "/a.css", "/b.css", "/lazy.png", "/back.png", "/font.woff2", "/app.js",
                "/%C3%A9.png", "/missing.png"]
        self.assertEqual(results, dict.fromkeys(held, "fetched") | {"/two": "unstorable"}
                         | dict.fromkeys(["/sitemap.xml", "/1.xml.gz", "/old"], "followed"))
        self.assertEqual(set(self.origin.prefetched_paths()), set(results))
        self.assertEqual((job["held"], job["urls"]), (9, 10))
        self.assertAlmostEqual(job["fresh_until"], time.time() + 3600, delta=120)
        self.assertTrue(self.get(self.origin.url("/font.woff2")).is_hit)
        self.assertRegex(self.daemon.command("prefetch", "--follow", index).stdout,
                         r"(?s)holds 9 of 10 .*Fresh until.*size limit.*private.*/two.*would help")
        self.assertIn("no jobs", self.daemon.command("jobs").stdout)

    def test_a_rendition_can_be_chosen(self):
        master = ['#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="en",URI="a.m3u8"',
                  '#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=9,URI="i.m3u8"']
        representations = ""
        for height in (720, 1080, 360):
            master.append(f"#EXT-X-STREAM-INF:BANDWIDTH={height}000,RESOLUTION=1x{height}\n"
                          f"{height}.m3u8")
            representations += f'<Representation id="{height}" bandwidth="{height}000"/>'
        for name in (720, 1080, 360, "a", "i"):
            self.files(f"/{name}-1", f"/{name}-2")
            self.serve(f"/{name}.m3u8", HLS_TYPE, hls_playlist([f"{name}-1", f"{name}-2"], 1))
        hls = self.serve("/film.m3u8", "text/plain", "\n".join(master))
        dash = self.serve("/film", DASH_TYPE, f"""<MPD mediaPresentationDuration="PT2S"><Period>
            <AdaptationSet><SegmentTemplate media="$RepresentationID$-$Number$" duration="1"/>
            {representations}</AdaptationSet></Period></MPD>""")
        self.start()

        for url, choice, names in ((hls, "highest", "1080 a"), (hls, "900p", "720 a"),
                                   (hls, "all", "360 720 1080 a"), (dash, "lowest", "360"),
                                   (dash, "800kbit", "720"), (dash, "1kbit", "360")):
            with self.subTest(choice):
                held = self.held("--follow", "--rendition", choice, url)
                self.assertEqual({path for path in held if "-" in path},
                                 {f"/{name}-{n}" for name in names.split() for n in (1, 2)})

    def test_what_is_endless_or_barred_is_refused_and_the_rest_goes_on(self):
        self.files("/good.png", "/excluded.png", "/live-1")
        barred = self.add_origin("barred.test", "127.0.0.2")
        secure = self.add_origin("secure.test", tls=True)
        for depth in range(9):
            self.serve(f"/deep{depth}.xml", "text/xml",
                       sitemap("sitemapindex", "sitemap", [f"deep{depth + 1}.xml"]))
        urls = [self.serve("/cut.xml", "text/xml", sitemap("urlset", "url", ["/a"])[:-3]),
                self.serve("/long.xml", "text/xml", sitemap("urlset", "url", range(50_001))),
                self.origin.url("/deep0.xml"),
                self.serve("/live.m3u8", HLS_TYPE, hls_playlist(["live-1"], 1, live_from=7)),
                self.serve("/bad.m3u8", HLS_TYPE, "<html>"),
                self.redirect("/ping", "/pong"), self.redirect("/pong", "/ping"), secure.url("/a"),
                self.serve("/page", "text/html", "".join(f'<img src="{url}">' for url in (
                    "excluded.png", barred.url("/b"), secure.url("/c"), "good.png")))]
        self.start({"fetch.exclude": "*/excluded.png"})

        results, _ = self.run_job("--follow", *urls)

        self.assertCountEqual([results.pop("/ping"), results.pop("/pong")],
                              ["followed", "redirect"])
        self.assertEqual({path: name for path, name in results.items() if name != "followed"}, {
            "/cut.xml": "malformed", "/long.xml": "too_long", "/deep4.xml": "too_deep",
            "/live.m3u8": "live", "/bad.m3u8": "malformed", "/excluded.png": "excluded",
            barred.url("/b"): "private", secure.url("/a"): "tunnelled",
            secure.url("/c"): "tunnelled", "/page": "fetched", "/good.png": "fetched"})
        plain = self.daemon.command("prefetch", secure.url("/a"))
        self.assertRegex(plain.stdout, "not held .*Users tunnel this host")
        self.assertEqual(barred.requests + secure.requests, [])

    def test_a_long_document_is_not_downloaded_to_its_end(self):
        entry = b"<url><loc>/%b</loc></url>" % (b"a" * 200)
        bodies = {"/sitemap.xml": b"<urlset>" + entry * 400_000,
                  "/film.m3u8": hls_playlist(["s" * 200] * 400_000, 1)}
        urls = [self.origin.add(path, body=body, chunked=True, bytes_per_s=1e9,
                                headers={"Content-Type": "text/plain"})[0]
                for path, body in bodies.items()]
        self.start(extra=LARGE_OBJECTS)

        results, job = self.run_job("--follow", *urls)

        self.assertEqual(results, dict.fromkeys(bodies, "too_long"))
        self.assertEqual(job["problems"][0]["count"], 2)
        self.assertLess(self.origin.sent_bytes, sum(map(len, bodies.values())) / 2)

    def test_it_stays_within_its_size(self):
        names = [f"s{number}" for number in range(40)]
        self.files(*(f"/{name}" for name in names), size=100_000)
        film = self.serve("/film.m3u8", HLS_TYPE, hls_playlist(names, 1))
        self.start()

        _, job = self.run_job("--follow", "--max-size", "1MB", film)

        self.assertEqual([(each["outcome"], each["count"]) for each in job["problems"]],
                         [("over_limit", 30)])
        self.assertLessEqual(job["held_bytes"], 1 << 20)
        self.assertLessEqual(len(self.origin.requests), 14)

    def test_a_dry_run_reads_only_what_squid_holds(self):
        page = self.serve("/page", "text/html", "<img src=a.png><img src=no.png>")
        self.start({"fetch.exclude": "*/no.png"})
        self.get(page)
        before = len(self.origin.requests + self.origin.advice_requests)

        results, _ = self.run_job("--follow", "--dry-run", page,
                                  f"“ORIGIN.test:{self.origin.port}/Ü ü”")

        self.assertEqual(results, {"/page": "already_held", "/a.png": "would_fetch",
                                   "/no.png": "excluded", "/%C3%9C%20%C3%BC": "would_fetch"})
        self.assertEqual(len(self.origin.requests + self.origin.advice_requests), before)
        self.daemon.stop()
        self.assertRegex(self.daemon.command("prefetch", "--dry-run", "bücher.test").stdout,
                         "would_fetch +http://xn--bcher-kva.test/")

    def test_a_list_that_names_no_mirror_is_explained(self):
        self.start()
        lines = self.temporary_directory() / "list"
        lines.write_text("'mirror+file:/etc/apt/list/a.deb' a.deb 5\n")
        self.assertIn("has not named the mirror",
                      self.daemon.command("prefetch", "--file", lines).stderr)

    def test_a_terminal_shows_the_progress(self):
        gate = threading.Event()
        self.addCleanup(gate.set)
        urls = self.files("/quick") + self.origin.add("/slow", gate=gate)
        self.start()
        ours, theirs = pty.openpty()
        with (open(ours, "rb", 0) as terminal, open(theirs, "wb") as screen,
              subprocess.Popen([os.environ["INKLING"], "prefetch", *self.daemon.options(),
                                "--follow", *urls], stdout=screen, stderr=screen) as command):
            self.addCleanup(command.kill)
            os.set_blocking(ours, False)
            rig.wait_for(lambda: b"1 of 2 URLs done" in (terminal.read(4096) or b""), "progress")
            gate.set()
        self.assertEqual(command.returncode, 0)


class Waiting(Jobs):
    def test_a_lesson_outlasts_a_restart_and_other_traffic(self):
        gate = threading.Event()
        self.addCleanup(gate.set)
        scripts = [f"{random.Random(number).random()}.js" for number in range(12)]
        for name in scripts:
            self.serve(f"/{name}", "text/javascript", " " * 150_000)
        self.origin.pages[f"/{scripts[-1]}"].gate = gate
        page = self.serve("/lesson", "text/html",
                          "".join(f"<script src={name}></script>" for name in scripts))
        self.start(**lesson.squid_options(self.origin, self.temporary_directory(), cache_mb=16))
        number = lesson.submit(self.daemon, "--follow", "--by", "10m", "--keep", "10m", page)["id"]
        lesson.await_report(self.daemon, number, lambda job: job["held"] == len(scripts))

        self.daemon.restart()
        gate.set()
        job = lesson.await_report(self.daemon, number)
        self.daemon.kill()
        self.daemon.start()
        # Squid connects again when it has a line to log.
        rig.wait_for(lambda: self.squid.holds(page) and self.daemon.counter("feed.connections"))
        lesson.turn_over(self.squid, self.origin, cache_mb=16, times=1)

        self.assertEqual((job["state"], job["kept"], job["problems"]), ("keeping", 13, []))
        self.assertEqual(len(self.origin.prefetches(f"/{scripts[0]}")), 1)
        share, size = lesson.share_of_hits(self.squid, self.origin,
                                           lambda: lesson.browse(self.squid, [page]))
        self.assertGreater(size, 12 * 150_000)
        self.assertGreater(share, 0.95)

    def test_what_is_kept_is_renewed_and_fetched_again_until_the_job_is_cancelled(self):
        url, = self.origin.add("/brief", max_age_s=5, etag='"1"')
        fleeting, = self.origin.add("/fleeting", max_age_s=4)
        self.start()
        results, job = self.run_job("--keep", "1h", url, fleeting)
        self.assertEqual(results, {"/brief": "fetched", "/fleeting": "expires_too_soon"})

        self.daemon.wait_for("tier.refreshes")
        self.assertEqual(self.origin.prefetches("/brief")[1].headers["If-None-Match"], '"1"')
        self.empty_cache()
        self.wait_until_held(url)

        self.assertRegex(self.daemon.command("jobs").stdout, rf"{job['id']} +keeping +./2 ")
        self.assertEqual(self.daemon.command("jobs", "--cancel", str(job["id"])).returncode, 0)
        self.assert_counters({"tier.pinned_objects": 0})
        self.assertEqual(list((self.daemon.state_dir / "jobs").iterdir()), [])
        self.assertIn("no job", self.daemon.command("jobs", str(job["id"])).stderr)

    def test_it_says_at_once_that_it_will_be_late_and_tries_a_failing_origin_again(self):
        url, = self.files("/file")
        path = self.temporary_directory() / "uris"
        path.write_text(f"'{url}' file 90000000\n")
        hour = time.localtime().tm_hour
        self.start({"link.hours": f"{(hour + 3) % 24:02}:00-{(hour + 4) % 24:02}:00",
                    "link.rate_cap": "100kbit"})

        for by, cause in (("1h", "link.hours"), ("5h", "link.rate_cap")):
            result = self.daemon.command("prefetch", "--by", by, "--file", path)
            self.assertEqual(result.returncode, 0)
            self.assertRegex(result.stderr, f"not be done in time.*{cause}")
        self.assert_counters({"jobs.late": 2})
        self.assertEqual(self.origin.requests, [])

        replies = [rig.Page(), rig.Page(status=500, max_age_s=None)]
        self.origin.pages["/shaky"] = lambda request: replies.pop()
        job = lesson.submit(self.daemon, "--now", "--by", "1h", self.origin.url("/shaky"))
        self.assertEqual(lesson.await_report(self.daemon, job["id"])["held"], 1)
        _, job = self.run_job("--now", "--keep", "2h", url)
        self.assertIn("link.hours", job["problems"][0]["reason"])

    def test_the_dashboard_takes_a_job_and_shows_its_report(self):
        url, = self.files("/a%20b")
        self.start()
        self.get(url)
        tab = self.enterContext(Tab(self.daemon.dashboard_url()))
        tab.wait_for_text("None yet", "#jobs")
        tab.fill("#job-by", time.strftime("%Y-%m-%dT%H:%M", time.localtime(time.time() + 7200)))
        tab.fill("#job-list", "not a URL")
        tab.click("#new-job button")
        tab.wait_for_text("line 1: a URL must start", "#job-note")
        tab.fill("#job-list", f"Title\tURL\nCells\t{url}\nGone\t{self.origin.url('/<img>')}")
        tab.click("#new-job button")
        tab.wait_for_text("1 http error", "#jobs")
        self.assertIn("Squid holds 1 of 2", tab.text("#jobs"))
        self.assertNotRegex(tab.text("#jobs"), "NaN|undefined|null")
        tab.click("#jobs button")
        tab.wait_for_text("None yet", "#jobs")
        self.assertEqual(tab.faults, [])
        self.assertEqual(self.daemon.admin("/jobs")[0], 401)


class Files(rig.TestCase):
    def test_a_long_job_is_saved_whole_and_a_bad_file_is_left_alone(self):
        daemon = self.enterContext(rig.Daemon({"fetch.exclude": "*/none"}))
        path = self.temporary_directory() / "list.csv"
        path.write_text("".join(f"Page {n};site.test/{n}\n" for n in range(5000)).replace(
            "Page 0;site.test/0", "Title;Link"))
        daemon.command("pause")
        number = lesson.submit(daemon, "--by", "1h", "--file", path)["id"]
        daemon.kill()
        folder = daemon.state_dir / "jobs"
        saved = (folder / f"{number}.job").read_text()
        bad = {"7.job": saved[:len(saved) // 2], "8.job": saved.replace('"format":1', '"format":2')}
        for name, text in bad.items():
            (folder / name).write_text(text)

        daemon.start()

        jobs = json.loads(daemon.command("jobs", "--json").stdout)["jobs"]
        self.assertEqual([(job["name"], job["pending"]) for job in jobs], [("list.csv", 4999)])
        self.assertIn("a newer version", daemon.log())
        self.assertEqual(lesson.submit(daemon, "--by", "1h", "site.test/none")["id"], 9)
        self.assertEqual({name: (folder / name).read_text() for name in bad}, bad)

    def test_bad_options_are_named(self):
        daemon = self.enterContext(rig.Daemon({"state.dir": self.temporary_directory()}))
        for options, part in ((["--by", "soon"], "such as 09:00"), (["--keep", "3"], "duration"),
                              (["--by", "2001-01-01 09:00"], "has passed"),
                              (["--max-size", "big"], "size"), (["--rendition", "all"], "--follow"),
                              (["--follow", "--rendition", "hd"], "720p")):
            result = daemon.command("prefetch", *options, "http://site.test/")
            self.assertEqual(result.returncode, 2)
            self.assertIn(part, result.stderr)
        (daemon.settings["state.dir"] / "jobs").touch()
        self.assertIn("cannot write", daemon.command("prefetch", "--by", "1h", "site.test").stderr)
