"""Each fault that `inkling doctor` knows is caused, and seen named."""

import json
import re
import time
from pathlib import Path

from rig import Page, Scenario, Squid, free_port

OLD_SNIPPET = Path(__file__).with_name("snippet-0.1.0.conf")


class Examination(Scenario):
    def findings(self, severity, *arguments):
        result = self.daemon.command("doctor", "--json", *arguments)
        report = json.loads(result.stdout)
        self.assertEqual(result.returncode, 1 if report["faults"] else 0)
        found = [each for each in report["findings"] if each["severity"] == severity]
        self.assertTrue(severity == "ok" or all(each["fix"] for each in found), found)
        return {each["check"]: f"{each['finding']} {each['fix']}" for each in found}

    def assert_fault(self, check, words, *arguments):
        faults = self.findings("fault", *arguments)
        self.assertIn(words, faults.get(check, ""), faults)
        return faults[check]

    def place_of(self, words):
        lines = self.squid.config_path.read_text().splitlines()
        number = next(at for at, line in enumerate(lines, 1) if words in line)
        return f"{self.squid.config_path}:{number}: "

    def edit(self, path, old, new):
        self.assertIn(old, path.read_text())
        path.write_text(path.read_text().replace(old, new))

    def restart_with(self, path, old, new):
        self.edit(path, old, new)
        self.squid.stop()
        self.squid.start()


class Doctor(Examination):
    def test_a_sound_set_up_has_no_fault(self):
        self.start()
        self.assertEqual(set(self.findings("ok")), {
            "rule_order", "snippet", "daemon", "prefetch_port", "counters", "requests", "feed",
            "open_door", "model_memory"})
        self.assertEqual(set(self.findings("warning")), {"disk_cache"})
        self.assertIn("No fault found", self.daemon.command("doctor").stdout)
        self.assertEqual(self.origin.requests, [])

    def test_faults_in_the_files(self):
        self.start(stock=12)
        conf, snippet = self.squid.config_path, self.squid.snippet_path
        scanner = ("icap_enable on\n"
                   "icap_service scan reqmod_precache icap://127.0.0.1:9/scan\n"
                   "adaptation_access scan allow all\n")
        for path, old, new, check, words in [
                (conf, "include ", "http_access deny all\ninclude ", "rule_order", ".conf:8"),
                (conf, "include ", "#include ", "rule_order", "include"),
                (conf, "coredump_dir", f"http_port {self.daemon.icap_port}\ncoredump_dir",
                 "squid_conf", "already uses port"),
                (conf, "coredump_dir", scanner + "coredump_dir", "other_service", "displace"),
                (conf, "access_log ", "#access_log ", "access_log", "displaced"),
                (conf, "coredump_dir", "no_cache deny all\ncoredump_dir", "caching", ".conf:14"),
                (conf, "coredump_dir", "miss_access deny localhost\ncoredump_dir",
                 "miss_access", ".conf:14"),
                (conf, "coredump_dir", "cache deny all\ncoredump_dir", "caching", "caches nothing"),
                (snippet, "\nhttp_access deny inkling_port inkling_private", "",
                 "guard", "private"),
                (snippet, "icap_preview_enable on", "", "snippet", "out of date")]:
            with self.subTest(check=check, change=new):
                original = path.read_text()
                self.edit(path, old, new)
                try:
                    self.assert_fault(check, words)
                finally:
                    path.write_text(original)
        snippet.unlink()
        self.assert_fault("snippet", "not installed")

    def test_a_deny_rule_that_the_snippet_has_not_copied(self):
        self.start(rules="acl programs urlpath_regex exe$\nhttp_access deny programs")
        self.assertEqual(self.findings("fault"), {})
        self.restart_with(self.squid.config_path, "regex exe$", "regex exe$ msi$")
        self.assert_fault("guard", "Your deny rules have changed")

    def test_warnings(self):
        self.start({"feed.listen": "off"})
        self.daemon.command("pause")
        self.assertEqual(set(self.findings("warning")), {"prefetching", "feed", "disk_cache"})
        warnings = self.findings("warning", "--squid-conf", "/none")
        self.assertIn("not checked", warnings["squid_conf"])

    def test_nothing_is_running(self):
        self.start()
        self.daemon.stop()
        self.squid.stop()
        self.assertEqual(set(self.findings("fault")), {"daemon", "prefetch_port"})

    def test_requests_do_not_arrive(self):
        self.start()
        self.restart_with(self.squid.snippet_path, "adaptation_access ", "#adaptation_access ")
        self.assert_fault("requests", "did not reach the daemon")

    def test_requests_have_no_client_address(self):
        self.start()
        self.restart_with(self.squid.snippet_path, "send_client_ip on", "send_client_ip off")
        self.assert_fault("client_addresses", "without client addresses")

    def test_squid_is_not_an_allowed_peer(self):
        self.start()
        self.daemon.settings |= {"icap.allow": "192.0.2.1", "feed.allow": "192.0.2.1"}
        self.daemon.restart()
        self.squid.stop()
        self.squid.start()
        faults = self.findings("fault")
        self.assertIn("refused", faults["requests"])
        self.assertIn("refused", faults["feed"])

    def test_the_feed_is_garbled_or_missing(self):
        self.start()
        self.restart_with(self.squid.snippet_path, "logformat=inkling_feed", "logformat=squid")
        self.assert_fault("feed", "not in inkling's format")
        self.restart_with(self.squid.snippet_path, "access_log tcp", "#access_log tcp")
        self.assert_fault("feed", "does not arrive")

    def test_prefetches_and_counters_are_denied(self):
        self.start(stock=12)
        self.restart_with(self.squid.snippet_path, "http_access allow inkling_port\n",
                          "http_access deny inkling_port\ncachemgr_passwd secret all\n")
        faults = self.findings("fault")
        self.assertIn("403", faults["prefetch_port"])
        self.assertIn("401", faults["counters"])

    def test_users_reach_the_admin_port(self):
        self.start()
        self.edit(self.squid.snippet_path, "adapted_http_access ", "#")
        self.restart_with(self.squid.config_path, "include ", "http_access allow all\ninclude ")
        self.assert_fault("open_door", "can reach")

    def test_the_model_cannot_be_saved(self):
        self.start({"state.dir": "/dev/null/state"})
        self.assert_fault("state", "not being saved")

    def test_a_small_model_beside_a_large_cache(self):
        self.start({"model.memory": "4MB"})
        self.assertRegex(self.findings("warning")["model_memory"],
                         r"about \d+ URLs, and Squid has room for about 20165\..*model.memory to")

    def test_the_lines_for_a_host_whose_files_are_taken_in_ranges(self):
        size = 10 << 20
        url, = self.origin.add("/update.cab", body=bytes(size), ranges=True)

        def download():
            visitor = self.visitor()
            for start in (1, size // 2):
                visitor.get(url, {"Range": f"bytes={start}-{start + size // 2 - 2}"})

        self.start()
        for _ in range(3):
            download()
        self.daemon.wait_for("fill.range_hosts")
        advice = self.findings("warning")["ranges"]
        lines = re.findall(r"'(.*?)'", advice)
        self.assertEqual(lines, ["acl whole_files dstdomain origin.test",
                                 "range_offset_limit none whole_files",
                                 "maximum_object_size 11 MB"])

        lines.append("maximum_object_size_in_memory 11 MB")  # in place of a cache_dir
        self.restart_with(self.squid.config_path, "include ", "\n".join([*lines, "include "]))
        before = self.origin.sent_bytes
        for _ in range(3):
            download()
        self.assertLessEqual(self.origin.sent_bytes - before, 2 * size)


class RulesThatPickClients(Examination):
    def follow_advice(self, check, rule):
        """Puts the line that the warning gives above the rule that it names."""
        warning = self.findings("warning").get(check, "")
        self.assertIn(self.place_of(rule), warning)
        line, = re.findall(r"put '([^']*)' above", warning)
        self.restart_with(self.squid.config_path, rule, f"{line}\n{rule}")
        self.wait_for_feed()
        self.assertNotIn(check, self.findings("warning"))

    def prefetch(self, path, **page):
        """Returns the seconds that it took."""
        url, = self.origin.add(path, **page)
        began = time.monotonic()
        self.assertEqual(self.daemon.command("prefetch", "--now", url).returncode, 0)
        return time.monotonic() - began

    def test_the_advised_line_puts_prefetches_in_a_delay_pool(self):
        self.start(extra="acl pupils src 127.77.0.0/16\ndelay_pools 1\ndelay_class 1 1\n"
                         "delay_parameters 1 100000/100000\ndelay_access 1 allow pupils")
        self.follow_advice("delay_pools", "delay_access 1 allow pupils")
        self.assertGreater(self.prefetch("/file", body=bytes(450_000)), 2)

    def test_the_advised_line_puts_prefetches_on_the_users_link(self):
        self.start(extra="acl pupils src 127.77.0.0/16\ntcp_outgoing_address 127.0.0.9 pupils")
        self.prefetch("/before")
        self.follow_advice("outgoing", "tcp_outgoing_address 127.0.0.9 pupils")
        self.prefetch("/after")
        self.get(*self.origin.add("/users"))
        self.assertEqual([request.source for request in self.origin.requests],
                         ["127.0.0.1", "127.0.0.9", "127.0.0.9"])


class WhatTheFeedHides(Examination):
    def test_masked_addresses_are_warned_of(self):
        self.start(extra="client_netmask 255.255.255.0")
        self.assertIn(self.place_of("client_netmask"),
                      self.findings("warning").get("client_netmask", ""))

    def test_a_transfer_that_outlasts_its_range_is_warned_of(self):
        self.start(extra="range_offset_limit 10 MB")
        self.assertIn(self.place_of("range_offset_limit"),
                      self.findings("warning").get("range_offset_limit", ""))


class NoFalseFault(Examination):
    def reconnect_with(self, old, new):
        self.edit(self.squid.config_path, old, new)
        self.squid.snippet_path.write_text(self.daemon.command("squid-conf").stdout)
        self.squid.reload()

    def test_prefetches_are_limited_to_listed_destinations(self):
        self.start()
        self.reconnect_with(
            "include ", "acl mirrors dstdomain origin.test\nhttp_access deny !mirrors\ninclude ")
        self.assertNotIn("prefetch_port", self.findings("fault"))
        self.assertIn("was a hit", self.findings("ok", "--try", *self.origin.add("/a"))["try"])

    def test_the_rule_that_denies_the_counters_is_named(self):
        self.start()
        self.reconnect_with(" 1025-65535", "")
        self.assertIn("!Safe_ports", self.assert_fault("counters", self.place_of("!Safe_ports")))

    def test_a_buffered_feed(self):
        self.start(extra="buffered_logs on")
        self.assertEqual(self.findings("fault"), {})
        self.assertIn("Turn buffered_logs off", self.findings("warning")["feed"])

    def test_the_first_run_after_a_restart(self):
        self.start()
        self.get(*self.origin.add("/page"))
        self.daemon.restart()
        self.assertEqual(self.findings("fault"), {})
        self.empty_cache()
        self.assertEqual(self.findings("fault"), {})

    def test_squid_has_found_the_daemon_dead(self):
        self.start()
        self.daemon.stop()
        self.squid.stop()
        self.squid.start()
        self.visitor().walk(self.origin.add("/page") * 6)
        self.daemon.start()
        self.assertEqual(self.findings("fault"), {})

    def test_a_feed_that_lacks_a_field_keeps_working(self):
        self.start()
        self.restart_with(self.squid.snippet_path, " rpragma=%#{Pragma}>h", "")
        self.wait_for_feed()
        self.assertEqual(self.findings("fault"), {})
        self.assertIn("other fields", self.findings("warning")["snippet"])

    def test_a_snippet_of_the_first_release_keeps_working(self):
        self.start(stock=12)
        ports = {"3129": self.daemon.proxy_port, "1344": self.daemon.icap_port,
                 "1345": self.daemon.feed_port, "1346": self.daemon.admin_port}
        self.squid.snippet_path.write_text(re.sub(
            r"\b(3129|134[456])\b", lambda port: str(ports[port[0]]),
            OLD_SNIPPET.read_text()))
        self.empty_cache()
        self.assertEqual(self.findings("fault", "--try", *self.origin.add("/page")), {})
        self.assertIn("older release", self.findings("warning")["snippet"])


class Outcomes(Examination):
    def prefetch(self, *urls):
        return self.daemon.command("prefetch", "--now", *urls)

    def start_behind(self, parent, options=""):
        self.start(extra=f"cache_peer 127.0.0.1 parent {parent.port} 0 no-query no-digest "
                         f"no-netdb-exchange default {options}\nnever_direct allow all")

    def test_prefetches_that_work_are_shown(self):
        self.start()
        self.prefetch(*self.origin.add("/a", "/b"))
        self.assertIn("2 of the last 2", self.findings("ok")["outcomes"])

    def test_a_parent_wants_each_users_login(self):
        parent = self.add_origin("parent.test")
        urls = self.origin.add("/a", "/b")
        for url in urls:
            parent.pages[url] = Page(status=407, headers={"Proxy-Authenticate": "Basic realm=x"})
        self.start_behind(parent, "login=PASS")
        self.assertEqual(self.findings("fault"), {})
        self.prefetch(*urls)
        self.assertIn("407", self.assert_fault("outcomes", self.place_of("login=PASS")))

    def test_squid_has_no_dns(self):
        self.start_behind(self.enterContext(Squid()))
        self.assertNotIn("private", self.prefetch("http://outside.test/a").stdout)
        self.assertIn("DNS", self.assert_fault("outcomes", self.place_of("never_direct")))

    def test_a_reload_clears_the_record(self):
        self.start({"fetch.allow_networks": ""})
        for name in "abc":
            self.prefetch(*self.origin.add(f"/{name}"))
        self.assert_fault("outcomes", "fetch.allow_networks")
        self.empty_cache()
        self.assert_counters({"recent.denied": 0})
        self.assertEqual(self.findings("fault"), {})

    def test_a_rewriter_sends_the_daemon_to_a_block_page(self):
        blocked, url = self.origin.add("/blocked", "/page")
        helper = self.temporary_directory() / "rewrite"
        helper.parent.chmod(0o755)
        helper.write_text("#!/bin/sh\nwhile read -r url client rest; do case $client in\n"
                          f"127.77.*) echo ERR;; *) echo OK rewrite-url={blocked};; esac; done\n")
        helper.chmod(0o755)
        self.start(extra=f"url_rewrite_program {helper}")
        self.assert_fault("rewriter", self.place_of("url_rewrite_program"))
        self.get(blocked)
        self.assert_fault("rewriter", self.place_of("url_rewrite_program"))
        result = self.prefetch(url)
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stdout, "^not held .*url_rewrite_program")
        self.assert_fault("try", "url_rewrite_program", "--try", url)


class Trial(Examination):
    def test_a_prefetch_is_followed_by_a_hit(self):
        url, = self.origin.add("/page", headers={"Vary": "Accept-Encoding"})
        self.start()
        self.assertIn("was prefetched, and", self.findings("ok", "--try", url)["try"])
        self.assertIn("already", self.findings("warning", "--try", url)["try"])
        self.assertEqual({request.is_prefetch for request in self.origin.requests}, {True})
        self.assert_counters({"sources.operator.fetched": 1})

    def test_https_hits_only_if_it_is_bumped(self):
        bumped, = self.add_origin("secure.test", tls=True).add("/page")
        self.start(ssl_bump=True)
        self.assertIn("was a hit", self.findings("ok", "--try", bumped)["try"])
        self.restart_with(self.squid.config_path, "ssl_bump bump", "ssl_bump splice")
        self.assert_fault("try", "unseen", "--try", bumped)

    def test_an_origin_whose_certificate_squid_does_not_trust(self):
        url, = self.add_origin("secure.test", tls=True).add("/page")
        self.start(ssl_bump=True)
        self.restart_with(self.squid.config_path, "tls_outgoing_options", "# tls_outgoing_options")
        self.assert_fault("try", "does not trust its certificate", "--try", url)

    def test_https_is_not_fetched_without_ssl_bump(self):
        secure = self.add_origin("secure.test", tls=True)
        self.start()
        self.assert_fault("try", "Users tunnel this host", "--try", *secure.add("/page"))
        self.assertEqual(secure.requests, [])

    def test_https_that_only_an_intercepting_port_bumps_is_no_fault(self):
        bumped, = self.add_origin("secure.test", tls=True).add("/page")
        self.start(ssl_bump=True)
        self.restart_with(self.squid.config_path, " ssl-bump ",
                          f"\nhttps_port 127.0.0.1:{free_port()} intercept ssl-bump ")
        self.assertIn("cannot be tried from here", self.findings("warning", "--try", bumped)["try"])
        self.assertEqual(self.findings("fault", "--try", bumped), {})

    def test_why_a_url_cannot_be_prefetched(self):
        self.start()
        self.assert_fault("try", "404", "--try", self.origin.url("/absent"))
        private, = self.origin.add("/mine", headers={"Cache-Control": "private"})
        self.assert_fault("try", "shared cache", "--try", private)
        self.daemon.stop()
        self.assert_fault("try", "was not tried", "--try", private)
        for wrong in ("ftp://origin.test/", ""):
            self.assertEqual(self.daemon.command("doctor", "--try", wrong).returncode, 2)

    def test_users_are_denied_the_hit(self):
        self.start(extra="send_hit deny !inkling_port")
        self.assert_fault("try", "user's request", "--try", *self.origin.add("/page"))

    def test_no_request_can_be_made_as_a_user(self):
        self.start(rules="http_access deny all", stock=12)
        warnings = self.findings("warning", "--try", *self.origin.add("/page"))
        self.assertIn("takes no user's request", warnings["try"])
