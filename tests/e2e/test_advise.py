"""`inkling advise` gives a verdict that fits the log."""

import collections
import json
import random
import re
import time

from rig import TestCase, inkling
from rig.clients.browser import Rendered
from rig.logs import drifting_urls, native_line, replay

MARKUP = "x<b>&amp;'y.example"


def tours(url="http://site.example/{}/{}.html", visitors=400, pause_s=5):
    """Visitors follow one of many fixed tours: (time, client, URL)."""
    chance = random.Random(1)
    return [(60 * visitor + pause_s * step + 0.1, f"192.0.2.{visitor % 200}",
             url.format(tour, page))
            for visitor in range(visitors) for tour in [chance.randrange(40)]
            for step, page in enumerate("abcde")]


def strays():
    """Tours that are hard to predict, so that the budget binds."""
    chance = random.Random(1)
    return [(time_s, client, url if chance.random() < 0.5 else f"{url}{chance.randrange(2)}")
            for time_s, client, url in tours(visitors=800)]


def logged(requests, objects=1000, lifetime_s=1e9, stores=lambda url: True, size=20_000):
    """The log of a Squid that keeps so many objects, under LRU."""
    cache = collections.OrderedDict()
    lines = []
    for time_s, client, url in requests:
        expires_s = cache.pop(url, None)
        fresh = expires_s is not None and time_s < expires_s
        tag = "HIT" if fresh else "MISS" if expires_s is None else "REFRESH_MODIFIED"
        if stores(url):
            cache[url] = expires_s if fresh else time_s + lifetime_s
        if len(cache) > objects:
            cache.popitem(last=False)
        lines.append(native_line(time_s, client, url, size, 1 if fresh else 80, f"TCP_{tag}/200"))
    return lines


def advise(lines, *arguments, status=0):
    result = inkling("advise", "-", "--json", *arguments, stdin="".join(lines))
    assert result.returncode == status, result.stderr
    return json.loads(result.stdout)


def section(advice, name):
    return next(each for each in advice["sections"] if each["name"] == name)


def bars(advice, name):
    return {bar["label"]: bar["share"] for bar in section(advice, name)["bars"]}


def tunnel(time_s, client="192.0.2.1", host="secure.example", size=900_000):
    return native_line(time_s, client, f"{host}:443", size, 0, "TCP_TUNNEL/200", "CONNECT")


def gain(lines, *arguments):
    return advise(lines, *arguments)["forecast"]["gain_points"]


EXPIRING = logged(tours(), lifetime_s=600)


class Verdicts(TestCase):
    def test_predictable_misses_are_worth_it(self):
        advice = advise(logged(tours(), objects=50))
        self.assertEqual(advice["verdict"], "worth_it")
        self.assertEqual(list(bars(advice, "sites")), ["site.example"])
        self.assertTrue(any("budget.extra_traffic" in line for line in advice["settings"]))
        forecast = advice["forecast"]
        self.assertTrue(3 < forecast["low_points"] < forecast["gain_points"]
                        < forecast["high_points"] < 100, forecast)

    def test_without_headers_the_range_reaches_the_gain_of_the_next_budget(self):
        lines = logged(strays(), objects=50)
        forecast = advise(lines)["forecast"]
        more = gain(lines, "--set", "budget.extra_traffic=30%")
        self.assertGreater(more, 1.5 * forecast["gain_points"])
        self.assertGreater(forecast["high_points"], 1.2 * more)

    def test_so_it_does_for_what_gdsf_may_have_lost_with_its_marker(self):
        cache = "--policy", "gdsf", "--cache-size", "1MB"
        lost = logged(strays(), objects=50, stores=lambda url: "/a." in url)
        more = gain(logged(strays(), objects=50), *cache, "--set", "budget.extra_traffic=20%")
        self.assertGreater(advise(lost, *cache)["forecast"]["high_points"], more)

    def test_a_cache_that_holds_everything_leaves_nothing_to_gain(self):
        advice = advise(logged(tours()), "--cache-size", "1GB")
        self.assertEqual((advice["verdict"], advice["settings"]), ("not_worth_it", []))

    def test_a_squid_that_stores_nothing_gains_nothing(self):
        for size in [], ["--cache-size", "10GB"]:
            advice = advise(logged(tours(), stores=lambda url: False), *size)
            self.assertEqual(advice["verdict"], "not_worth_it")
            self.assertIn("never had a hit", advice["reason"])

    def test_the_report_has_one_figure_for_the_gain(self):
        lines = logged(tours(), objects=50) + [tunnel(number) for number in range(500)]
        advice = advise(lines, "--set", "budget.extra_traffic=15%")
        alone, points = advice["forecast"]["hit_rate_alone"], advice["forecast"]["gain_points"]
        shown = bars(advice, "gain")
        self.assertAlmostEqual(shown["Squid alone"], alone)
        self.assertAlmostEqual(shown["with inkling, budget 15% (yours)"], alone + points / 100)
        self.assertAlmostEqual(list(bars(advice, "cache").values())[0], alone)
        self.assertIn(f"{points:.1f} percentage points, from {100 * alone:.1f}%", advice["reason"])

    def test_a_tunnel_is_one_request_whatever_its_size_as_in_status(self):
        for size in 100, 10_000_000:
            tunnels = [tunnel(number, size=size) for number in range(3 * len(EXPIRING))]
            self.assertAlmostEqual(gain(EXPIRING + tunnels), gain(EXPIRING) / 4)

    def test_a_log_that_is_nearly_all_tunnels(self):
        plain = logged(tours(visitors=250))
        tunnels = [tunnel(number) for number in range(19 * len(plain))]
        for lines in plain + tunnels, plain[:5] + tunnels:
            advice = advise(lines)
            self.assertEqual(advice["verdict"], "not_worth_it")
            self.assertIn("ssl_bump", advice["reason"])
            self.assertGreaterEqual(bars(advice, "reach")["CONNECT tunnels"], 0.95)
        short = advise(tunnels[:30])
        self.assertEqual((short["verdict"], short["log"]["span_seconds"]), ("unknown", 29))

    def test_tunnelled_hosts_are_ranked_by_bytes_and_by_repeated_use(self):
        lines = [tunnel(number, host="backup.example", size=10 ** 8) for number in range(500)]
        lines += [tunnel(86400 * day, f"192.0.2.{client}", "course.example", 1000)
                  for day in range(5) for client in range(20) for _ in range(2)]
        # More hosts than are kept.
        lines += [tunnel(0, host=f"{number}.{MARKUP}", size=10) for number in range(70_000)]
        advice = advise(lines)
        self.assertEqual(list(bars(advice, "tunnel_bytes"))[:2],
                         ["backup.example", "course.example"])
        self.assertEqual(advice["tunnels"]["by_visits"][0],
                         {"host": "course.example", "bytes": 200_000, "tunnels": 200,
                          "clients": 20, "visits": 100})
        page = inkling("advise", "-", "--html", stdin="".join(lines[-50:])).stdout
        self.assertNotIn("<b>&", page)

    def test_empty_and_short_logs_get_no_verdict(self):
        for lines, reason in ([], "is empty"), (EXPIRING[:20], "has 20 GETs"):
            advice = advise(lines)
            self.assertEqual((advice["verdict"], advice["forecast"]), ("unknown", None))
            self.assertIn(reason, advice["reason"])

    def test_a_log_that_is_mostly_unread_gets_none_and_fails(self):
        advice = advise(EXPIRING[:1200] + ["today " + line[15:] for line in EXPIRING], status=1)
        self.assertEqual(advice["verdict"], "unknown")
        self.assertRegex(advice["reason"], "2000 of .* not understood.*:1201.*--logformat")

    def test_the_report_keeps_a_host_of_markup_as_text(self):
        page = self.temporary_directory() / "report.html"
        lines = logged(tours(f"http://{MARKUP}/{{}}/{{}}"), objects=50)
        result = inkling("advise", "-", "--html", page, stdin="".join(lines))
        self.assertTrue(result.stdout.startswith("Worth it.\n"), result.stderr)
        self.assertNotRegex(page.read_text(), r"<script|https?:|<b>&")
        self.assertIn(MARKUP, Rendered(page.as_uri()).text)


class Inference(TestCase):
    def assert_reproduces(self, advice):
        cache = advice["cache"]
        self.assertAlmostEqual(cache["simulated_hit_rate"], cache["logged_hit_rate"], delta=0.02)

    def test_lifetimes_are_read_from_refreshes(self):
        advice = advise(EXPIRING, "--cache-size", "10GB")
        self.assert_reproduces(advice)
        self.assertEqual(advice["verdict"], "worth_it")
        told = gain(EXPIRING, "--cache-size", "10GB", "--ttl", "600s")
        self.assertAlmostEqual(advice["forecast"]["gain_points"], told, delta=told / 10)

    def test_the_size_is_fitted_to_the_log_even_against_the_one_given(self):
        for size in [], ["--cache-size", "10GB"]:
            advice = advise(logged(tours(), objects=50), *size)
            self.assert_reproduces(advice)
            self.assertEqual(advice["cache"]["size_source"], "log")
            self.assertAlmostEqual(advice["cache"]["bytes"], 50 * 20480 / 0.91, delta=100_000)
            self.assertNotIn("(now)", json.dumps(advice))

    def test_what_is_never_stored_is_no_gain(self):
        both = sorted(tours() + tours("http://bank.example/{}/{}.html"))
        advice = advise(logged(both, 50, stores=lambda url: "bank" not in url))
        self.assert_reproduces(advice)
        self.assertEqual(list(bars(advice, "sites")), ["site.example"])

    def test_misses_that_nothing_else_explains_are_put_down_to_variants(self):
        varying = [(time_s, client, f"{url}#{int(client.rpartition('.')[2]) % 3 == 0}")
                   for time_s, client, url in tours(visitors=1500)]
        advice = advise([re.sub(r"#\w+", "", line) for line in logged(varying, lifetime_s=7200)],
                        "--cache-size", "10GB")
        self.assert_reproduces(advice)
        self.assertIn("put down to Vary", str(advice["assumptions"]))

    def test_squid_conf_gives_the_size_the_policy_and_the_patterns(self):
        conf = self.temporary_directory() / "squid.conf"
        conf.write_text("cache_replacement_policy heap LFUDA\ncache_dir ufs /x 10000 16 256\n"
                        "refresh_pattern . 10 20% 10\n")
        heads = r" [] [HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n]" + "\n"
        advice = advise([line.rstrip() + heads for line in EXPIRING], "--squid-conf", conf)
        self.assert_reproduces(advice)
        self.assertEqual([advice["cache"][key] for key in ("bytes", "policy", "size_source")],
                         [10000 << 20, "lfuda", "squid.conf"])
        self.assertEqual(advice["verdict"], "worth_it")
        absent = inkling("advise", "-", "--squid-conf", conf.with_name("absent"))
        self.assertEqual(absent.returncode, 1)

    def test_the_megabytes_of_a_cache_dir_are_queried(self):
        self.assertIn("10000MB", inkling("advise", "-", "--cache-size", "10000").stderr)

    def test_gdsf_is_not_promised_where_vary_could_undo_it(self):
        requests = [(second, "192.0.2.1", url) for second, url in enumerate(drifting_urls(5000))]
        advice = advise(logged(requests, 130), "--set", "predict.method=none")
        now, plain, varying = list(bars(advice, "cache").values())[:3]
        self.assertTrue(varying < now < plain, bars(advice, "cache"))
        self.assertNotIn("GDSF", advice["reason"] + str(advice["settings"]))


def fetched(requests):
    """The log of a Squid that keeps all it can: (time, client, URL, size)."""
    seen = set()
    lines = []
    for time_s, client, url, size in requests:
        lines.append(native_line(time_s + 0.1, f"192.0.2.{client}", url, size, 80,
                                 "TCP_HIT/200" if url in seen else "TCP_MISS/200"))
        seen.add(url)
    return lines


def upgrades(*rounds, machines=2):
    """Each machine reads the index and takes the round's files, of 1 MB each."""
    return fetched((86400 * day + 600 * machine + step, machine, f"http://mirror.example/{path}",
                    1 << 20 if step else 100)
                   for day, files in enumerate(rounds) for machine in range(machines)
                   for step, path in enumerate(["dists/stable/InRelease",
                                                *(f"pool/{file}" for file in files)]))


def estimate(lines, kind):
    return advise(lines, "--set", "budget.hold_out=0")["estimates"][kind]


class Estimates(TestCase):
    """What a log shows of updates, video and ranges, with no simulation."""

    def test_the_first_download_of_a_new_version_is_a_gain(self):
        for old, new, count in (
                ("a_1.9_amd64.deb", "a_1.10_amd64.deb", 1),
                ("a_1.0%7erc1_amd64.deb", "a_1.0_amd64.deb", 1),
                ("perf-4.18.0-553.el8_10.x86_64.rpm", "perf-4.18.0-553.8.1.el8_10.x86_64.rpm", 1),
                ("a-1.0-1-x86_64.pkg.tar.zst", "a-1.0-2-x86_64.pkg.tar.zst", 1),
                ("linux-image-6.1.0-9-amd64_6.1.27-1_amd64.deb",
                 "linux-image-6.1.0-10-amd64_6.1.37-1_amd64.deb", 1),
                ("linux-image-6.1.0-9-amd64_6.1.27-1_amd64.deb",
                 "linux-image-6.1.0-10-rt-amd64_6.1.37-1_amd64.deb", 0),
                ("a_2_amd64.deb", "a_1_amd64.deb", 0),
                ("a_1_amd64.deb", "a_2_arm64.deb", 0),
                ("a_1_amd64.deb", "b_2_amd64.deb", 0)):
            with self.subTest(new):
                self.assertEqual(estimate(upgrades([old], [new]), "updates")["gained_bytes"],
                                 count << 20)
        together = upgrades(["liba1_1_amd64.deb", "liba2_2_amd64.deb"])
        self.assertEqual(estimate(together, "updates")["gained_bytes"], 0)

    def test_updates_are_worth_it_by_their_bytes_among_many_tunnels(self):
        rounds = [[f"p{letter}_1.{day}_amd64.deb" for letter in "abcdefghijklmnopqrst"]
                  for day in range(30)]
        tunnels = [tunnel(number, size=20_000) for number in range(60_000)]
        for lines in upgrades(*rounds) + tunnels, upgrades(*rounds[:2]):
            advice = advise(lines)
            self.assertEqual(advice["verdict"], "worth_it")
            self.assertRegex(advice["reason"], r"serve 2\d% of all bytes")
            self.assertGreater(bars(advice, "updates")["with inkling"], 0.7)

    def test_a_cache_that_is_too_small_for_packages_is_named(self):
        lines = [line.replace("HIT", "MISS").replace(" 1048576 ", " 9000000 ")
                 for line in upgrades(["a_1_amd64.deb"], ["a_2_amd64.deb"])]
        self.assertRegex(section(advise(lines), "updates")["text"],
                         "fetched before.*connect --disk-cache")

    def test_segments_count_where_a_playlist_names_them_and_no_number_does(self):
        def film(names, playlist="index.m3u8"):
            return fetched((4 * number, 1, f"film/{name}", 500_000)
                           for number, name in enumerate([playlist, *names]))

        hashed = [f"{random.Random(number).randbytes(8).hex()}.ts" for number in range(20)]
        for lines, count in ((film(hashed), 19), (film(hashed, "index.html"), 0),
                             (film(f"{number}.ts" for number in range(20)), 0)):
            self.assertEqual(estimate(lines, "segments")["gained_requests"], count)

    def test_ranges_count_once_other_machines_take_the_whole_file(self):
        def machines(*counts):
            return [native_line(1000 * client + number, f"192.0.2.{client}", "patch.cab", 1 << 20,
                                80, "TCP_MISS/206")
                    for client, count in enumerate(counts) for number in range(count)]

        for counts, gained in ((40, 40, 40), 80), ((40,), 0), ((40, 3, 3), 0):
            self.assertEqual(estimate(machines(*counts), "ranges")["gained_bytes"], gained << 20)


class Lines(TestCase):
    """Lines that are no plain GET with status 200."""

    def setUp(self):
        self.control = gain(EXPIRING)

    def test_bumped_connections_challenges_and_our_own_requests_count_for_nothing(self):
        others = [native_line(0, "192.0.2.1", "a.example:443", 0, 9, "NONE_NONE/200", "CONNECT"),
                  native_line(0, "192.0.2.1", "a", 4000, 0, "TCP_DENIED/407"),
                  native_line(0, "127.0.0.1", "squid-internal-mgr/counters")]
        self.assertEqual(gain(EXPIRING + 1000 * others), self.control)

    def test_whole_queries_are_simulated_and_cut_ones_are_named(self):
        whole = [line.replace(".html", ".html?v=7") for line in EXPIRING]
        self.assertAlmostEqual(gain(whole), self.control, delta=self.control / 10)
        advice = advise([line.replace("?v=7", "?") for line in whole])
        self.assertEqual(advice["verdict"], "unknown")
        self.assertIn("strip_query_terms", advice["reason"])

    def test_conditions_and_ranges_are_served_from_a_copy(self):
        for tag in "TCP_IMS_HIT/304 300", "TCP_HIT/206 5000":
            advice = advise([line.replace("TCP_HIT/200 20000", tag) for line in EXPIRING])
            self.assertEqual(advice["log"]["requests"], len(EXPIRING))
            self.assertAlmostEqual(advice["forecast"]["gain_points"], self.control,
                                   delta=self.control / 10)

    def test_ranges_alone_do_not_show_what_squid_would_store(self):
        advice = advise(native_line(number + 0.1, f"192.0.2.{number // 40}", "patch.cab", 1 << 20,
                                    80, "TCP_MISS/206") for number in range(1200))
        self.assertEqual(advice["verdict"], "unknown")
        self.assertIn("log_mime_hdrs", advice["reason"])
        self.assertIn("fetch.dry_run = yes", advice["reason"])
        self.assertLess(advice["forecast"]["gain_points"], 100)

    def test_users_who_joined_a_transfer_cost_no_traffic(self):
        joined = [line.replace("HIER_DIRECT/203.0.113.1", "HIER_NONE/-")
                  .replace("REFRESH_MODIFIED", "MISS").replace(" 192.0.2.", " 198.51.100.")
                  for line in EXPIRING if "HIT" not in line]
        runs = [replay("".join(lines), "--store", "disk", "--predictor", "none", "--cache-size",
                       "1GB", "--warm-up", "0")[0]
                for lines in (EXPIRING, EXPIRING + joined)]
        self.assertEqual(*[(run["hits"], run["upstream_bytes"]) for run in runs])

    def test_whole_seconds_do_not_hide_the_gain(self):
        def common(line):
            stamp, _, client, result, size, _, url = line.split()[:7]
            date = time.strftime("%d/%b/%Y:%H:%M:%S +0000", time.gmtime(float(stamp)))
            return f'{client} - - [{date}] "GET {url} HTTP/1.1" 200 {size} {result[:-4]}:DIRECT\n'

        advice = advise(map(common, logged(tours(pause_s=0.15), lifetime_s=600)))
        self.assertEqual(advice["verdict"], "worth_it")
        self.assertIn("whole seconds", advice["reason"])

    def test_private_origins_need_a_setting_that_is_valid_as_printed(self):
        named = [line.replace("203.0.113.1", "10.1.2.3") for line in EXPIRING]
        for lines in named, [line.replace("site.example", "10.1.2.3") for line in named]:
            report = inkling("advise", "-", stdin="".join(lines)).stdout
            self.assertRegex(report, r"^Worth it.\n(?s:.*)private\s+addresses")
            settings = re.search(r"  # inkling.conf\n(?:  \w.*\n)+", report)[0]
            self.assertIn("fetch.allow_networks = 10.1.2.3\n", settings)
        conf = self.temporary_directory() / "inkling.conf"
        conf.write_text("[groups]\n" + settings)
        self.assertEqual(inkling("check", "-c", conf).returncode, 0)
