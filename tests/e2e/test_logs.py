"""Reading logs: every format and every way of keeping one gives the same replay."""

import bz2
import collections
import gzip
import io
import itertools
import json
import lzma
import random
import re
import tarfile
import time
import zipfile

import rig
from rig import inkling
from rig.cases.scenario import QUICK_CLUSTERS, Scenario

OPTIONS = ["--policy", "lru", "--predictor", "none", "--cache-size", "5%", "--json"]
SQUID_FORMAT = "%ts.%03tu %6tr %>a %Ss/%03>Hs %<st %rm %ru %[un %Sh/%<a %mt"
Request = collections.namedtuple("Request", "time client url size")


def requests(count):
    chance = random.Random(1)
    numbers = (int(chance.paretovariate(0.4)) % 200 for _ in range(count))
    return [Request(1700000000 + index // 3, f"10.0.0.{index % 9}",
                    f"http://a.test/caf%C3%A9/{number}", 500 + number * 37)
            for index, number in enumerate(numbers)]


def native(r, user="-"):
    return (f"{r.time}.000      0 {r.client} TCP_MISS/200 {r.size} GET {r.url} {user}"
            " HIER_DIRECT/192.0.2.1 text/html")


def common(r, user="-"):
    hours = r.time % 5 - 2
    date = time.strftime("%d/%b/%Y:%H:%M:%S", time.gmtime(r.time + hours * 3600))
    return f'{r.client} - {user} [{date} {hours:+03}00] "GET {r.url} HTTP/1.1" 200 {r.size}'


def served(r):
    return common(r._replace(url="/caf\\xc3\\xa9/" + r.url.rpartition("/")[2]))


def text(lines):
    return "".join(line + "\n" for line in lines)


def zstd(data):
    """One frame of raw blocks (RFC 8878), as Python has no compressor for it."""
    frame = b"\x28\xb5\x2f\xfd\x00\x38"
    for start in range(0, len(data), 1 << 16):
        block = data[start:start + (1 << 16)]
        frame += (len(block) << 3).to_bytes(3, "little") + block
    return frame + b"\x01\x00\x00"


def tar(files):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return packed.getvalue()


def iso(r):
    return time.strftime("%FT%TZ", time.gmtime(r.time))


FORMATS = {
    "native": native,
    "headers": lambda r: native(r) + r" [Host: a.test\r\n] [HTTP/1.1 200 OK\r\nAge: 1\r\n\r\n]",
    "Squid common": lambda r: common(r) + " TCP_MISS:HIER_DIRECT",
    "Squid combined": lambda r: common(r) + ' "-" "Agent (a; b)" TCP_MISS:HIER_DIRECT',
    "Apache common": served,
    "Apache virtual host": lambda r: "a.test:80 " + served(r) + r' "-" "a \"b\" 200 1"',
    "nginx": lambda r: served(r) + ' "http://b.test/" "Agent" "-"',
    "feed": lambda r: f"inkling/1 {r.time}.000 0 {r.client} TCP_MISS 200 {r.size} GET {r.url}"
                      " cc=max-age=60 link=-",
}
KEYED_FORMATS = {
    "JSON": lambda r: json.dumps({"timestamp": r.time, "client_ip": r.client, "url": r.url,
                                  "squid_status": "TCP_MISS", "status": 200, "bytes": r.size}),
    "JSON of Squid's, which is not valid": lambda r: (
        f'{{"ua":"a "b" c","ts":"{r.time}.000","duration":-,"src":"{r.client}","method":"GET",'
        f'"result":"TCP_MISS/200","request_url":"{r.url}","reply_size":"{r.size}"}}'),
    "nested JSON": lambda r: json.dumps({
        "@timestamp": iso(r), "tags": ["a", "b"], "destination": {"ip": "192.0.2.1"},
        "source": {"ip": r.client}, "url": {"original": r.url.replace("%C3%A9", "\xe9")},
        "http": {"request": {"bytes": 1}, "response": {"status_code": 200, "bytes": r.size}}}),
    "JSON of nginx": lambda r: json.dumps({
        "time": r.time * 1000, "remote_addr": r.client, "request": f"GET {r.url} HTTP/1.1",
        "status": "200", "body_bytes_sent": r.size, "request_time": "0.000"}).replace("/", r"\/"),
    "key=value": lambda r: (f'time={iso(r)} src_ip={r.client} http_user_agent="A (b=c)" '
                            f'action=TCP_MISS status=200 url="{r.url}" bytes={r.size}'),
}
CONTAINERS = {
    "Compose": lambda line: "proxy-1  | " + line,
    "CRI": lambda line: "2023-11-14T22:13:20.000000000Z stdout F " + line,
    "kubectl": lambda line: "[pod/squid-0/squid] 2023-11-14T22:13:20.1Z " + line,
    "Docker": lambda line: json.dumps({"log": line + "\n", "time": "2023-11-14T22:13:20Z"}),
    "the journal": lambda line: json.dumps({"_PID": "7", "MESSAGE": line}),
    "syslog with no tag": lambda line: "Nov 14 22:13:20 gate squid 77 [local0.info] " + line,
}
PREFIXES = ["Nov  4 22:13:20 gate squid[12]: ", "<134>Nov 14 22:13:20 gate (squid-1): ",
            "2023-11-14T22:13:20.123456+01:00 gate squid: ",
            '<134>1 2023-11-14T22:13:20Z gate squid 12 - [origin a="b c"] ']


class Logs(rig.TestCase):
    def setUp(self):
        self.folder = self.temporary_directory()
        self.numbers = itertools.count()
        self.requests = requests(3000)
        self.clean = text(map(native, self.requests))
        self.expected = self.outcome(self.replay(self.save(self.clean)))

    def save(self, content):
        path = self.folder / f"log{next(self.numbers)}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def replay(self, *arguments, stdin=""):
        result = inkling("replay", *arguments, *OPTIONS, stdin=stdin)
        self.assertEqual(result.returncode, 0, result.stderr)
        return json.loads(result.stdout)

    def outcome(self, report):
        return ([report["log"][key] for key in ("requests", "bytes", "urls", "clients")],
                [report["runs"][0][key] for key in ("requests", "hit_rate", "byte_hit_rate")])

    def assert_same(self, name, content, *options):
        with self.subTest(name):
            self.assertEqual(self.outcome(self.replay(self.save(content), *options)), self.expected)

    def assert_refused(self, path, cause, *options):
        with self.subTest(cause):
            result = inkling("replay", self.save(self.clean), path, *options, *OPTIONS)
            self.assertEqual((result.returncode, result.stdout), (1, ""))
            self.assertIn(cause, result.stderr)

    def test_every_format_is_detected(self):
        self.assertEqual(self.expected[0][0], 3000)
        self.assertTrue(0.2 < self.expected[1][1] < 0.9)
        for name, write in (FORMATS | KEYED_FORMATS).items():
            self.assert_same(name, text(map(write, self.requests)))
        mixed = zip(itertools.cycle(["native", "feed", "Apache virtual host"]), self.requests)
        self.assert_same("mixed", text(FORMATS[name](r) for name, r in mixed))

    def test_syslog_prefixes_and_a_cut_last_line(self):
        for name, write in FORMATS.items():
            lines = [prefix + write(r)
                     for prefix, r in zip(itertools.cycle(PREFIXES), self.requests)]
            self.assert_same(name, text(lines) + lines[0][:-25])

    def test_what_containers_and_collectors_put_around_a_line(self):
        writers = [native, *map(FORMATS.get, ["Squid combined", "feed"]),
                   *map(KEYED_FORMATS.get, ["JSON", "key=value"])]
        lines = [write(r) for write, r in zip(itertools.cycle(writers), self.requests)]
        for name, wrap in CONTAINERS.items():
            self.assert_same(name, text(map(wrap, lines)))
        wrapped = text(map(CONTAINERS["Docker"], self.clean.splitlines()))
        self.assert_same("a custom format", wrapped, "--logformat", SQUID_FORMAT)

    def test_archives_and_folders_are_read_whole(self):
        lines = [line.encode() for line in self.clean.splitlines(keepends=True)]
        files = {"squid/access.log": b"".join(lines[2000:]).rstrip(),
                 "squid/access.log.1.gz": gzip.compress(b"".join(lines[1000:2000])),
                 "squid/cache.log": b"2023/11/14 22:13:20 kid1| Starting Squid Cache\n",
                 "squid/old/access.log.2.xz": lzma.compress(b"".join(lines[:1000])),
                 "squid/old/empty.bz2": bz2.compress(b"")}
        for name, content in {"tar": tar(files), "tar.gz": gzip.compress(tar(files)),
                              "tar.bz2": bz2.compress(tar(files)), "zip": zipped(files),
                              "tar within zip": zipped({"a.tar": tar(files)})}.items():
            self.assert_same(name, content)
        for name, content in files.items():
            (self.folder / name).parent.mkdir(exist_ok=True)
            (self.folder / name).write_bytes(content)
        (self.folder / "squid/loop").symlink_to(".")
        result = inkling("replay", self.folder / "squid", *OPTIONS)
        self.assertEqual(self.outcome(json.loads(result.stdout)), self.expected)
        self.assertRegex(result.stderr, r"passed over.*squid/cache\.log")

    def test_a_line_that_squid_cut_does_not_take_the_next_with_it(self):
        cut = native(self.requests[0]._replace(url="http://a.test/" + "x" * 8150))[:8191] + "\0"
        lines = self.clean.splitlines(keepends=True)
        report = self.replay(self.save(lines[0] + cut + lines[1] + cut * 40 + "".join(lines[2:])))
        self.assertEqual(self.outcome(report), self.expected)
        self.assertEqual(report["log"]["left_out"]["cut"]["lines"], 41)

    def test_a_custom_logformat(self):
        self.assert_same("native", self.clean, "--logformat", SQUID_FORMAT)
        lines = (time.strftime("%F %T", time.gmtime(r.time)) + f'\t"A b"\t{r.url}|{r.size}'
                 f"|{r.client}:80 100%" for r in self.requests)
        self.assert_same("own", text(lines), "--logformat",
                         r'%{%F %T}tg\t"%{User-Agent}>h"\t%>ru|%<st|%>a:%>p 100%%')

    def test_files_as_people_keep_them(self):
        clean = self.clean
        data = clean.encode()
        for name, content in {
            "CRLF": clean.replace("\n", "\r\n"),
            "CR": clean.replace("\n", "\r"),
            "byte-order marks": "\ufeff" + clean.replace("\n", "\n\ufeff", 1),
            "UTF-16": clean.replace("\n", "\r\n").encode("utf-16"),
            "UTF-16 with no mark": clean.encode("utf-16-be"),
            "blank lines": "\n# note\n" + clean.replace("\n", "\n \n"),
            "no last line ending": clean[:-1],
            "junk first": "ml - HIER_DIRECT/-\n" + "x" * 600000 + "\n" + clean,
            "a hole left by copytruncate": bytes(600000) + data,
            "tabs": re.sub(" +", "\t", clean),
            "IPv6": clean.replace("10.0.0.", "2001:db8:1111:2222:3333:4444:5555:"),
            "host names": clean.replace("10.0.0.", "a-long-name." * 8 + "pc"),
            "users": text(native(r, "Ann van Lee") for r in self.requests),
            "users in common": text(common(r, "Ann van Lee") for r in self.requests),
            "raw bytes": clean.replace("%C3%A9", "\xe9", 1500),
            "gzip": gzip.compress(data[:1000]) + gzip.compress(data[1000:]) + bytes(9),
            "zstd": zstd(data[:1000]) + zstd(data[1000:]),
            "layers": gzip.compress(zstd(clean.encode("utf-16"))),
        }.items():
            self.assert_same(name, content)

    def test_standard_input(self):
        self.assertEqual(self.outcome(self.replay("-", stdin=self.clean)), self.expected)

    def test_rotated_files_in_any_order(self):
        lines = self.clean.splitlines()
        # Both cuts fall among requests of the same second.
        parts = [self.save(text(lines[2501:])), self.save(text(lines[2200:2501])),
                 self.save(gzip.compress(text(lines[:2200]).encode()))]
        for order in itertools.permutations(parts):
            self.assertEqual(self.outcome(self.replay(*order, self.save(""))), self.expected)

    def test_lines_left_out_are_counted_by_reason(self):
        def line(middle, client="10.0.0.1", end=""):
            return f"1700000000.000 1 {client} {middle} - HIER_NONE/- -{end}"

        cases = [
            ("blank", ""),
            ("malformed", "what?"),
            ("tunnel", line("TCP_TUNNEL/200 9 CONNECT a.test:443")),
            ("bumped", line("NONE_NONE/200 0 CONNECT a.test:443")),
            ("challenge", line("TCP_DENIED/407 9 CONNECT a.test:443")),
            ("challenge", line("TCP_DENIED/407 9 GET http://a.test/")),
            ("manager", line("TCP_MISS/200 9 GET http://a.test:3129/squid-internal-mgr/counters")),
            ("prefetch", line("TCP_MISS/200 9 GET http://a.test/.well-known/traffic-advice")),
            ("error", line("NONE_NONE/000 0 - error:transaction-end-before-headers")),
            ("not_get", line("TCP_MISS/200 9 POST http://a.test/")),
            ("not_200", line("TCP_MISS/404 9 GET http://a.test/")),
            ("empty", line("TCP_MISS/200 0 GET http://a.test/")),
            ("dynamic", line("TCP_MISS/200 9 GET http://a.test/search?")),
            ("dynamic", line("TCP_MISS/200 9 GET http://a.test/" + "x" * 47 + "cgi-bin/")),
            ("authorized", line("TCP_MISS/200 9 GET http://a.test/",
                                end=r" [Authorization: x\r\n] []")),
            ("prefetch", line("TCP_MISS/200 9 GET http://a.test/",
                              end=r" [Sec-Purpose: prefetch\r\n] []")),
            ("prefetch", line("TCP_MISS/504 9 HEAD http://a.test/p", "127.0.0.1")),
            ("prefetch", line("TCP_MISS/200 9 GET http://a.test/p", "127.0.0.1")),
        ]
        path = self.save(text(line for _, line in cases) + self.clean + self.clean[:70])
        report = self.replay(path)
        reasons = [reason for reason, _ in cases]
        expected = {reason: (reasons.count(reason), reasons.index(reason) + 1)
                    for reason in reasons} | {"cut": (1, len(cases) + 3001)}
        self.assertEqual({reason: (entry["lines"], entry["example_line"])
                          for reason, entry in report["log"]["left_out"].items()}, expected)
        self.assertEqual(self.outcome(report), self.expected)

    def test_what_cannot_be_read_is_refused_with_the_cause(self):
        data = self.clean.encode()
        packed = gzip.compress(data)
        self.assert_refused(self.folder / "absent", "absent: No such file")
        self.assert_refused(self.temporary_directory(), "holds no access log")
        for cause, content in {
            r"first line is: Dear \x1b[31m": "\nDear \x1b[31mdiary\nmore\n",
            "gzip data is cut short": packed[:-9],
            "gzip data is damaged": packed[:-8] + bytes(8),
            "zstd data is cut short": zstd(data)[:-9],
            "zstd data is damaged": zstd(data) + b"junk junk",
            "damaged or cut short": bz2.compress(data)[:-20],
            "the archive is damaged": tar({"access.log": data})[:9000],
            "access.log.1: its format is not known": tar({"a": data, "access.log.1": b"what?\n"}),
            "unpack it": b"7z\xbc\xaf\x27\x1c",
        }.items():
            self.assert_refused(self.save(content), cause)
        self.assert_refused("-", "no line matches", "--logformat", "%ts;%ru;%<st")


class WrittenBySquid(Scenario):
    settings = {"squid.log_asks": "yes"}

    def test_every_format_tells_users_from_prefetches(self):
        self.check_formats({})

    def test_without_headers_a_prefetch_is_told_by_its_probe(self):
        # The default predictor also sends requests that no probe precedes.
        self.check_formats({"predict.method": "clusters"} | QUICK_CLUSTERS, "bare")

    def check_formats(self, settings, *further):
        folder = self.temporary_directory()
        folder.chmod(0o777)
        custom = '%{%F %T}tg.%03tu %>a "%{User-Agent}>h" %rm %>ru %>Hs %<st %#{Sec-Purpose}>h'
        names = ["squid", "common", "combined", "own"]
        walk = self.origin.add("/first", "/second")
        self.start(settings, extra=f"log_mime_hdrs on\nlogformat own {custom}\n" + "".join(
            f"access_log stdio:{folder}/{name} logformat={name}\n" for name in names))
        self.learn(walk)
        self.assertTrue(self.browse(walk)[1].is_hit)
        rig.wait_for(lambda: all((folder / name).read_text().count("127.77.1.4 ") == 2
                                 for name in names), "the last visitor's lines")
        (folder / "bare").write_text(re.sub(r" \[.*", "", (folder / "squid").read_text()))

        for name in [*names, *further]:
            with self.subTest(name):
                options = ["--logformat", custom] if name == "own" else []
                result = inkling("replay", folder / name, *options, *OPTIONS)
                self.assertEqual(result.returncode, 0, result.stderr)
                log = json.loads(result.stdout)["log"]
                self.assertEqual((log["requests"], log["urls"], log["clients"]), (8, 2, 4))
                self.assertGreaterEqual(log["left_out"]["prefetch"]["lines"], 2)
                self.assertNotIn("malformed", log["left_out"])
