"""`inkling purge`, and the checks of a list from apt."""

import hashlib
import json
import re

from rig.cases.manual import ManualScenario
from rig.trials import lesson

VARIANTS = [{"Accept-Encoding": "gzip", "Accept-Language": "sw"},
            {"Accept-Encoding": "br,gzip", "Accept-Language": "sw"},
            {"Accept-Encoding": "gzip", "Accept-Language": "de"}, {}]


class Purging(ManualScenario):
    def purge(self, *urls):
        result = self.daemon.command("purge", "--json", *urls)
        self.assertTrue(result.stdout, result.stderr)
        outcomes = [entry["outcome"] for entry in json.loads(result.stdout)["urls"]]
        self.assertEqual(result.returncode, int(bool(set(outcomes) - {"removed", "absent"})))
        return outcomes

    def test_it_removes_even_while_paused_and_users_cannot(self):
        url, = self.origin.add("/wrong")
        self.start()
        self.get(url)
        self.assertEqual(self.visitor().request("PURGE", url).status, 403)
        self.assertTrue(self.squid.holds(url))
        self.daemon.command("pause")

        self.assertEqual(self.purge(url, self.origin.url("/never")), ["removed", "absent"])

        self.assertFalse(self.squid.holds(url))
        self.assertEqual(len(self.origin.requests), 1)
        self.squid.stop()
        self.assertEqual(self.purge(url), ["unreachable"])

    def test_no_variant_comes_back_with_the_next_fetch(self):
        vary = {"Vary": "Accept-Encoding, Accept-Language"}
        url, = self.origin.add("/page", body=b"wrong", headers=vary)
        self.start()
        for headers in VARIANTS:
            self.get(url, self.visitor(headers=headers))
        self.origin.add("/page", body=b"right", headers=vary)

        self.assertEqual(self.purge(url), ["removed"])

        self.assertFalse(any(self.squid.holds(url, headers) for headers in VARIANTS))
        self.assertEqual([self.get(url, self.visitor(headers=headers)).body
                          for headers in VARIANTS], [b"right"] * len(VARIANTS))
        self.origin.add("/page", status=404, max_age_s=None)
        self.assertEqual(self.purge(url), ["hidden"])

    def test_it_says_so_if_squid_keeps_the_object(self):
        url, = self.origin.add("/page")
        self.start()
        self.get(url)
        snippet = self.squid.snippet_path
        snippet.write_text(re.sub("^http_access", "acl reads method GET\nhttp_access deny !reads\n"
                                  r"\g<0>", snippet.read_text(), count=1, flags=re.M))
        self.squid.reload()
        self.assertEqual(self.purge(url), ["still_held"])

    def test_a_job_does_not_bring_it_back(self):
        urls = self.origin.add("/wrong", "/right")
        self.start()
        number = lesson.submit(self.daemon, "--keep", "1h", *urls)["id"]
        self.assertEqual(self.purge(urls[0]), ["removed"])
        self.assert_counters({"tier.pinned_objects": 1})
        self.daemon.restart()
        self.assert_counters({"tier.pinned_objects": 1})
        self.assertEqual(lesson.report(self.daemon, number)["problems"][0]["outcome"], "purged")

    def test_files_that_differ_from_apts_list_are_not_left_in_squid(self):
        body = b"package" * 1000
        served = {"md5": body, "sha512": body, "sha256": body.upper(), "sha1": body + b"!"}
        urls, lines = [], ""
        for name, content in served.items():
            urls += self.origin.add(f"/{name}_1%2b1_all.deb", body=content,
                                    headers={"Content-Type": "application/octet-stream"})
            label = "MD5Sum" if name == "md5" else name.upper()
            digest = hashlib.new(name, body).hexdigest()
            lines += f"'{urls[-1]}' a.deb {len(body)} {label}:{digest}\n"
        path = self.temporary_directory() / "uris"
        path.write_text("Reading package lists...\n" + lines)
        self.start()

        self.assertEqual(self.outcomes("--file", str(path)), ["fetched"] * 2 + ["mismatch"] * 2)

        self.wait_until_expired(*urls[2:])
        self.assertTrue(self.squid.holds(urls[0]))
