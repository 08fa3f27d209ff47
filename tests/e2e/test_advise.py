"""`inkling advise` gives a verdict that fits the log."""

import json
import random

from rig import TestCase, inkling
from rig.browser import Rendered
from rig.logs import native_line

MARKUP = "x<b>&amp;'y.example"


def tours(host="site.example", visitors=500):
    """Visitors follow one of many fixed tours, which a small cache forgets in between."""
    chance = random.Random(1)
    return [native_line(60 * visitor + 5 * step, f"192.0.2.{visitor % 200}",
                        f"http://{host}/{tour}/{page}.html")
            for visitor in range(visitors) for tour in [chance.randrange(40)]
            for step, page in enumerate("abcde")]


def advise(lines, *arguments):
    result = inkling("advise", "-", "--json", *arguments, stdin="".join(lines))
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


class Verdicts(TestCase):
    def test_predictable_misses_are_worth_it(self):
        advice = advise(tours())
        self.assertEqual(advice["verdict"], "worth_it")
        self.assertEqual(advice["sections"][-1]["bars"][0]["label"], "site.example")
        self.assertTrue(any("budget.extra_traffic" in line for line in advice["settings"]))
        self.assertTrue(any("a guess" in line for line in advice["assumptions"]))

    def test_a_cache_that_holds_everything_leaves_nothing_to_gain(self):
        advice = advise(tours(), "--cache-size", "1GB")
        self.assertEqual((advice["verdict"], advice["settings"]), ("not_worth_it", []))

    def test_a_log_that_is_nearly_all_tunnels(self):
        plain = tours(visitors=250)
        tunnels = [native_line(number, "192.0.2.1", "secure.example:443", 90_000,
                               result="TCP_TUNNEL/200", method="CONNECT")
                   for number in range(19 * len(plain))]
        for lines in (plain + tunnels, plain[:5] + tunnels[:95]):
            advice = advise(lines)
            self.assertEqual(advice["verdict"], "not_worth_it")
            self.assertIn("ssl_bump", advice["reason"])
            self.assertAlmostEqual(advice["sections"][0]["bars"][1]["share"], 0.95)

    def test_empty_and_short_logs_get_no_verdict(self):
        for lines, reason in ([], "is empty"), (tours(visitors=4), "only 20 plain GETs"):
            advice = advise(lines)
            self.assertEqual(advice["verdict"], "unknown")
            self.assertIn(reason, advice["reason"])

    def test_the_report_keeps_a_host_of_markup_as_text(self):
        page = self.temporary_directory() / "report.html"
        result = inkling("advise", "-", "--html", page, stdin="".join(tours(MARKUP)))
        self.assertTrue(result.stdout.startswith("Worth it.\n"), result.stderr)
        self.assertNotRegex(page.read_text(), r"<script|https?:|<b>&")
        self.assertIn(MARKUP, Rendered(page.as_uri()).text)
