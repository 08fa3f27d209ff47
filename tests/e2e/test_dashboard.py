"""The dashboard in a real browser, and the history behind it."""

import json
import re
import time

from rig import Daemon, TestCase, wait_for
from rig.clients.bulk import send_replies
from rig.clients.tab import Tab
from rig.cases.scenario import QUICK_CLUSTERS, Scenario

MARKUP = "/<img/src=x/onerror=alert(1)>\"'&amp;\\<script>"
# An experiment takes thousands of prefetches, so its result is put into the page's own copy.
MEASURED = """const read = Response.prototype.json;
Response.prototype.json = async function () {
  const body = await read.call(this);
  Object.assign(body.experiment ?? {}, {state: "measured", gain_points: 7.26, low_points: -0.5,
    high_points: 15, wait_saved_ms: 12, low_wait_saved_ms: -3, high_wait_saved_ms: 1200});
  return body;
}"""
DAY_S = 86400
STEPS_S = {"hour": 60, "day": 900, "week": 3600, "month": 21600}


def write_history(daemon, rows):
    """Each row is how many seconds ago, and then replies, hits and used prefetches."""
    now = int(time.time())
    (daemon.state_dir / "history.json").write_text(json.dumps(
        {"format": 1, "columns": ["start", "traffic.replies", "traffic.hits", "sources.*.used"]}
        | {name: [[now - ago, *counts] for ago, *counts in rows] for name in STEPS_S}))


def history(daemon, period):
    code, body = daemon.admin(f"/history?period={period}")
    assert code == 200, body
    return json.loads(body)


class InUse(Scenario):
    def test_figures_are_public_and_urls_and_controls_need_the_token(self):
        walk = self.origin.add("/first", MARKUP)
        self.start(QUICK_CLUSTERS)
        self.learn(walk)
        self.browse(walk)
        tab = self.enterContext(Tab(f"http://127.0.0.1:{self.daemon.admin_port}/"))
        tab.wait_for_text("12.5 points")
        self.assertIn("too little data", tab.text("#measured-gain"))
        self.assertNotRegex(tab.text(), "origin.test|No request has come|Pause|NaN|undefined|null")

        tab.fill("#token", "wrong é€")
        tab.click("#unlock button")
        tab.wait_for_text("That is not the token")
        tab.fill("#token", self.daemon.token())
        tab.click("#unlock button")
        tab.wait_for_text("origin.test", "#gaining")
        self.assertRegex(tab.text("#recent"), re.escape(walk[1]) + r"\s+used")
        tab.click("#recent button")
        tab.wait_for_text("a user had a hit", "#explanation")
        wait_for(lambda: tab.count("#clusters circle") == 2, "the cluster")
        self.assertEqual(tab.count("img, main script"), 0)
        tab.fill("#url", "ftp://nonsense")
        tab.click("#explain button")
        tab.wait_for_text("http or https URL", "#explain-note")

        for label, state in (("Resume", "paused"), ("Pause", "ready")):
            tab.click("#pause")
            tab.wait_for_text(label, "#pause")
            self.assertEqual(self.daemon.counter("prefetch.state"), state)
        tab.resize(360)
        wait_for(lambda: tab.evaluate("document.documentElement.scrollWidth") <= 360, "it to fit")

        self.daemon.command("forget", "origin.test")
        wait_for(lambda: "origin.test" not in tab.text("#gaining") + tab.text("#recent"),
                 "the site to be forgotten")
        self.daemon.stop()
        tab.wait_for_text("The daemon does not answer")
        self.assertEqual(tab.faults, [])


class History(TestCase):
    def setUp(self):
        self.daemon = self.enterContext(Daemon())
        self.file = self.daemon.state_dir / "history.json"

    def hear(self, count):
        before = self.daemon.counter("traffic.replies")
        send_replies(self.daemon, [("192.0.2.1", f"http://secret.example/{number}")
                                   for number in range(count)])
        self.daemon.wait_for("traffic.replies", before + count)

    def test_the_page_begins_empty_and_then_shows_each_period_with_axes(self):
        tab = self.enterContext(Tab(self.daemon.dashboard_url()))
        tab.wait_for_text("inkling connect")
        self.daemon.stop()
        write_history(self.daemon, [(20 * DAY_S, 90000, 9000, 0), (3 * DAY_S, 8000, 2000, 0),
                                    (7200, 2000, 1000, 200)])
        self.daemon.start()
        for period, verdict, requests, columns in (
                ("day", "Worth keeping", "2,000", 1), ("week", "A small gain", "10,000", 2),
                ("month", "Gains little", "100,000", 3)):
            tab.click(f"#periods [value={period}]")
            tab.wait_for_text(verdict, "#verdict")
            self.assertEqual((tab.text("#replies"), tab.count("#hit-chart g")), (requests, columns))
            labels = tab.evaluate("[...document.querySelectorAll('#hit-chart text')]"
                                  ".map((label) => label.textContent).join('|')")
            self.assertRegex(labels, r"^0%\|(\d+%\|){2,}(\d\d:00|\d+ \w+)\|")
        tab.evaluate(MEASURED)
        tab.wait_for_text("7.3 (-0.5 to 15.0)", "#measured-gain")
        self.assertEqual(tab.text("#measured-saved"), "12 ms (-3 ms to 1.2 s)")
        self.assertEqual(tab.faults, [])
        for path in ("/", "/dashboard.css", "/dashboard.js", "/chart.js", "/clusters.js",
                     "/show.js", "/unlocked.js"):
            self.assertLessEqual(set(re.findall(rb"https?://[^\"]*", self.daemon.admin(path)[1])),
                                 {b"http://www.w3.org/2000/svg"})

    def test_it_survives_restarts_counts_nothing_twice_and_names_nobody(self):
        for total in (5, 10):
            self.hear(5)
            self.daemon.restart()
            for period in STEPS_S:
                self.assertEqual(history(self.daemon, period)["summary"]["replies"], total)
        self.assertEqual(self.daemon.counter("summary"), history(self.daemon, "day")["summary"])
        self.assertNotRegex(self.file.read_text(), r"secret|192\.0")
        self.assertEqual(self.daemon.admin("/history?period=year")[0], 400)

    def test_steps_of_the_future_and_the_far_past_are_left_out(self):
        self.daemon.stop()
        write_history(self.daemon, [(-2 * DAY_S, 7, 0, 0), (31 * DAY_S, 11, 0, 0)])
        self.daemon.start()
        self.hear(1)
        self.assertEqual(history(self.daemon, "month")["summary"]["replies"], 1)

    def test_a_damaged_file_is_set_aside(self):
        rows = {name: [[1, "many"]] for name in STEPS_S}
        for text in ("", '{"format": 1, "col', "[]", '{"format": 1}',
                     json.dumps({"format": 1, "columns": ["start", "traffic.hits"]} | rows)):
            self.daemon.stop()
            self.file.write_text(text)
            self.daemon.start()
            self.assertEqual(history(self.daemon, "month")["summary"]["replies"], 0)
            self.assertEqual(self.file.with_suffix(".json.damaged").read_text(), text)
        self.assertEqual(self.daemon.log().count("history.json is damaged"), 5)

    def test_the_file_of_a_newer_version_is_left_alone(self):
        self.daemon.stop()
        self.file.write_text('{"format": 2}')
        self.daemon.start()
        self.hear(1)
        self.daemon.stop()
        self.assertEqual(self.file.read_text(), '{"format": 2}')
        self.assertIn("from a newer version", self.daemon.log())
