"""The same scenarios through eCAP, through the log alone and with two workers; and the module.

The other files run them through ICAP with one worker.
"""

import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from unittest import mock

import rig
from rig.cases.scenario import Scenario
import test_doctor
import test_doors
import test_farm
import test_harmless
import test_learning
import test_ledger
import test_unnoticed

ECAP = {"squid.requests": "ecap"}
LOG = {"squid.requests": "log"}
TWO_WORKERS = {"workers": 2}


def only(base, *tests, name=None):
    """A class like `base`, with just the tests named."""
    kept = {f"test_{test}": getattr(base, f"test_{test}") for test in tests}
    dropped = {test: None for test in dir(base) if test.startswith("test_")}
    return type(name or base.__name__, (base,), dropped | kept)


class Labels(Scenario):
    def test_a_label_makes_one_group_of_two_networks(self):
        url, = self.origin.add("/page")
        by_log = self._merged("settings").get("squid.requests") == "log"
        self.start(extra="acl staff src 127.77.1.0/24 127.77.2.0/24\n"
                   f"{'note' if by_log else 'adaptation_meta'} X-Inkling-Group staff staff")
        for group in (1, 2, 3):
            self.get(url, self.visitor(group))
        self.assert_counters({"requests": 3, "groups": 2})


def scenarios():
    return [
        only(test_learning.Learning, "expired_page_is_a_hit_for_a_new_visitor",
             "expired_page_under_ssl_bump",
             "two_groups_get_different_prefetches", "never_learns_from_itself",
             "url_that_squid_quotes_in_its_logs", "does_not_learn_from_a_browsers_prefetches"),
        only(test_harmless.Harmless, "no_cookie_credential_or_referring_page_is_sent",
             "walk_with_authorization_is_not_learned", "name_that_resolves_to_a_private_address"),
        only(test_doors.Doors, "second_icap_service_sees_everything"),
        only(test_unnoticed.Unnoticed, "large_upload_and_download_arrive_intact", "daemon_killed",
             "daemon_frozen", "messages_are_the_same_as_through_squid_alone"),
        only(test_ledger.Ledger, "used_once_however_many_hits"),
        Labels,
    ]


def one_worker_scenarios():
    """Workers never get a hit on a variant that has expired once."""
    return [only(test_learning.Learning, "expired_page_that_varies_on_encoding", name="Varying"),
            only(test_farm.Farm, "each_squid_has_its_own_budget")]


def repeat(suffix, bases, settings, squid_options=None):
    for base in bases:
        name = base.__name__ + suffix
        globals()[name] = type(name, (base,), {
            "__module__": __name__, "settings": settings, "squid_options": squid_options or {}})


repeat("ByEcap", scenarios() + one_worker_scenarios(), ECAP)
repeat("ByLog", scenarios() + one_worker_scenarios(), LOG)
repeat("WithWorkers", scenarios(), ECAP, TWO_WORKERS)


class Workers(Scenario):
    squid_options = TWO_WORKERS

    def check_walk(self, way):
        walk = self.origin.add("/first") + self.origin.add("/next", max_age_s=3)
        self.start({"squid.requests": way})
        self.teach(walk)
        self.origin.add("/next")
        self.wait_until_expired(walk[1])
        self.assertTrue(self.browse(walk)[1].is_hit)

    def test_by_icap(self):
        self.check_walk("icap")

    def test_by_log(self):
        self.check_walk("log")

    def wait_for_store(self, starts):
        """Nothing is stored until both workers and the disker have opened and read the store."""
        readers = 1 if rig.squid_version() >= 7 else 3
        for line, count in ("Rock cache_dir[0] limits", 3), ("Completed Validation", readers):
            rig.wait_for(lambda: self.squid.log().count(line) >= count * starts, self.squid.log)

    def test_a_rock_store_holds_a_prefetched_variant(self):
        walk = self.origin.add("/first") + self.origin.add(
            "/next", headers={"Vary": "Accept-Encoding"})
        store = self.temporary_directory()
        store.chmod(0o777)
        self.start(ECAP, extra=f"cache_dir rock {store} 4\ndebug_options ALL,1 47,2")
        self.wait_for_store(starts=1)
        self.teach(walk, headers=test_learning.GZIP)
        (store / "rock").unlink()
        self.empty_cache()
        self.wait_for_store(starts=2)

        visitor = self.visitor(headers=test_learning.GZIP)
        self.browse(walk[:1], visitor)
        self.wait_until_held(walk[1], headers=test_learning.GZIP)

        self.assertTrue(self.get(walk[1], visitor).is_hit)
        self.assertEqual(self.origin.prefetched_paths(), ["/next"])


class LedgerOfEcap(only(test_ledger.Ledger, "late")):
    settings = ECAP


class LogOnly(only(test_ledger.Ledger)):
    settings = LOG

    def test_late_is_told_from_when_the_request_began(self):
        prefetch_gate, user_gate = threading.Event(), threading.Event()
        self.prepare(gate=prefetch_gate)
        self.get(self.first)
        rig.wait_for(self.origin.prefetches, "the prefetch to begin")
        self.origin.add("/next", gate=user_gate)
        seen = len(self.origin.requests)

        with ThreadPoolExecutor() as pool:
            pool.submit(self.visitor().get, self.next)
            rig.wait_for(lambda: len(self.origin.requests) > seen, "the user's own transfer")
            self.daemon.wait_for("link.readings", self.daemon.counter("link.readings") + 2)
            prefetch_gate.set()
            self.daemon.wait_for("prefetch.fetched")
            user_gate.set()

        self.assert_outcome("late")

    def test_there_is_no_adaptation(self):
        self.start()
        self.assertNotRegex(self.squid.snippet_path.read_text(), "adaptation|icap|ecap_")
        self.assertFalse(rig.is_listening(self.daemon.icap_port))
        self.assertIn("No fault found", self.daemon.command("doctor").stdout)

    def test_a_refused_request_is_not_learned(self):
        allowed, refused = self.origin.add("/allowed", "/refused")
        self.start(rules="acl refused urlpath_regex refused\nhttp_access deny refused")
        self.assertEqual(self.visitor().get(refused).status, 403)
        self.visitor().get(allowed)
        self.assert_counters({"feed.lines": 2, "requests": 1, "urls": 1})


class Refusals(rig.TestCase):
    def test_only_icap_works_without_the_feed(self):
        for way in ("ecap", "log"):
            check = ["check", "--set", f"squid.requests={way}", "--set"]
            result = rig.inkling(*check, "feed.listen=off")
            self.assertEqual(result.returncode, 1)
            self.assertIn(f"is {way}, but feed.listen is off", result.stderr)
            self.assertEqual(rig.inkling(*check, "icap.listen=off").returncode, 0)

    def test_what_squid_conf_says(self):
        path = self.temporary_directory() / "squid.conf"
        theirs = "ecap_service scan reqmod_precache ecap://scan\nadaptation_access scan allow all"
        for way, module, line, code, words in [
                ("ecap", "/none.so", "", 0, "/none.so cannot be read"),
                ("ecap", "relative.so", "", 1, "absolute path"),
                ("ecap", "/none.so", "ecap_enable off", 1, "would turn off"),
                ("ecap", "/none.so", theirs, 1, "would turn this service on"),
                ("ecap", "/none.so", "adaptation_send_client_ip off", 1, "clients' addresses"),
                ("log", "", "adaptation_meta X-Inkling-Group staff all", 0, "Write 'note'")]:
            with self.subTest(words):
                path.write_text(f"include inkling.conf\n{line}\n")
                result = rig.inkling("squid-conf", "--squid-conf", path,
                                     "--set", f"squid.requests={way}",
                                     "--set", f"squid.ecap_module={module}")
                self.assertIn(words, result.stderr)
                self.assertEqual(result.returncode, code)


class Module(Scenario):
    settings = ECAP

    def datagram_sockets(self):
        """How many UDP sockets Squid's processes have."""
        inodes = {f"socket:[{line.split()[9]}]"
                  for line in Path("/proc/self/net/udp").read_text().splitlines()[1:]}
        return sum(link in inodes for link in self.descriptors())

    def descriptors(self):
        for pid in self.squid.pids():
            for path in Path(f"/proc/{pid}/fd").glob("*"):
                with suppress(FileNotFoundError):
                    yield os.readlink(path)

    def check_reloads(self):
        url, = self.origin.add("/page")
        heard = self.daemon.counter("requests")
        for number in range(heard + 1, heard + 6):
            self.squid.reload()
            self.assertEqual(self.visitor().get(url).status, 200)
            self.assert_counters({"requests": number})
        self.assertNotRegex(self.squid.log(), "FATAL|assertion|exception|exited")

    def test_reloads_leak_no_descriptor(self):
        self.start()
        self.get(*self.origin.add("/before"))
        sockets = self.datagram_sockets()
        self.check_reloads()
        self.assertEqual(self.datagram_sockets(), sockets)

    def test_reloads_with_workers(self):
        self.start(**TWO_WORKERS)
        self.check_reloads()

    def test_squid_exits_cleanly(self):
        self.start()
        self.get(*self.origin.add("/page"))
        self.squid.process.terminate()
        self.assertEqual(self.squid.process.wait(), 0, self.squid.log())

    def test_no_secret_leaves_squid(self):
        url, = self.origin.add("/page")
        self.start()
        self.daemon.stop()
        receiver = self.enterContext(socket.socket(type=socket.SOCK_DGRAM))
        receiver.bind(("127.0.0.1", self.daemon.feed_port))
        receiver.settimeout(30)
        secrets = ("Authorization", "Proxy-Authorization", "Cookie", "Referer", "Sec-Purpose")

        self.visitor(headers=dict.fromkeys(secrets, "secret") | {"Accept": "a,  b"}).get(url)

        lines = receiver.recv(20_000).decode().splitlines()
        self.assertEqual(lines[:5],
                         ["inkling-request/1", "127.77.1.1", "", "", f"GET {url} HTTP/1.1"])
        self.assertCountEqual(lines[5:], ["Authorization:", "Cookie:", "Sec-Purpose:",
                                          "Accept:a,  b", "User-Agent:Mozilla/5.0"])

    def test_an_outsize_request_passes_and_is_counted(self):
        url, = self.origin.add("/page")
        self.start()
        self.assertEqual(self.visitor().get(url, {"Accept": "a" * 20_000}).status, 200)
        self.assert_counters({"ecap.unreadable": 1, "requests": 0})

    def test_what_a_frozen_daemon_loses_is_counted(self):
        url, = self.origin.add("/page")
        self.start()
        visitor = self.visitor(headers={"Accept": "a" * 15_000})
        self.daemon.freeze()
        # More than the 8 MB that the kernel may allow the socket.
        self.assertEqual({visitor.get(url).status for _ in range(600)}, {200})
        self.daemon.thaw()
        self.daemon.wait_for("ecap.overflowed")
        self.assert_counters({"requests": 600 - self.daemon.counter("ecap.overflowed")})

    def test_no_reply_overtakes_its_request(self):
        walk = self.origin.add("/first", "/next")
        self.start()
        self.learn(walk)
        self.browse(walk[:1])
        self.daemon.freeze()
        # A request that the module does not report makes the feed readable first.
        self.visitor().get(f"http://127.0.0.1:{self.daemon.admin_port}/")
        self.visitor().walk([walk[1], *self.origin.add("/last")])
        self.daemon.thaw()
        self.assert_counters({"prefetch.used": 1})

    def test_bad_options_stop_only_the_reports(self):
        self.start()
        snippet = self.squid.snippet_path
        snippet.write_text(snippet.read_text().replace("address=127.0.0.1", "address=nonsense"))
        self.squid.reload()
        self.assertEqual(self.visitor().get(*self.origin.add("/page")).status, 200)
        self.assertIn("needs a numeric address=", self.squid.log())


class EcapDoctor(only(test_doctor.Doctor, "requests_have_no_client_address")):
    settings = ECAP

    def test_the_module_is_sound_unreadable_wrong_or_missing(self):
        self.start()
        self.assertEqual(self.findings("fault"), {})
        module = Path(self.daemon.settings["squid.ecap_module"])
        module.chmod(0)
        self.assert_fault("ecap_module", "Permission denied")
        module.unlink()
        self.assert_fault("ecap_module", "No such file")
        module.write_text("text")
        self.assert_fault("ecap_module", "not a shared library")

    def test_squid_is_built_without_ecap(self):
        self.start()
        program = self.temporary_directory() / "squid"
        program.write_text("#!/bin/sh\necho \"configure options: '--enable-icap-client'\"\n")
        program.chmod(0o755)
        with mock.patch.dict(os.environ, PATH=str(program.parent)):
            self.assert_fault("ecap_support", "without eCAP")
            self.assertIn("without eCAP", self.daemon.command("squid-conf").stderr)

    def test_the_module_is_not_loaded(self):
        self.start()
        self.restart_with(self.squid.snippet_path, "loadable_modules", "#loadable_modules")
        self.assert_fault("requests", "did not reach the daemon")

    def test_squid_is_not_an_allowed_sender(self):
        self.start()
        self.daemon.settings["feed.allow"] = "192.0.2.1"
        self.daemon.restart()
        self.assert_fault("requests", "datagrams have been refused")

    def test_the_module_is_of_another_version(self):
        self.start()
        self.restart_with(self.squid.snippet_path, "loadable_modules", "#loadable_modules")
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(b"inkling-request/0\n", ("127.0.0.1", self.daemon.feed_port))
        self.assert_fault("requests", "not in inkling's format")
