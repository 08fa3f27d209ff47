"""What the dashboard says first, in a real browser. `status` must say the same."""

import os
from pathlib import Path

from rig import Daemon, Redis, Scenario, Squid, free_port, wait_for
from rig.clients.tab import Tab

# The history of the day on which Berlin's clocks went forward, at 02:00 on 29 March 2026.
ACROSS_THE_CHANGE = """import("./chart.js").then(({ showChart }) => {
  document.body.className = "";
  showChart("hit-chart", { start: Date.parse("2026-03-28T14:00Z") / 1000, stepSeconds: 900,
    tones: ["ours"], names: [""], columns: Array(96).fill([0.5]), label: () => "", leastTop: 1 });
  window.labels = [...document.querySelectorAll("#hit-chart text")].map((one) => one.textContent);
})"""


class States(Scenario):
    def open(self):
        self.tab = self.enterContext(Tab(f"http://127.0.0.1:{self.daemon.admin_port}/"))

    def assert_headline(self, tone, title, *phrases):
        for text in (title, *phrases):
            self.tab.wait_for_text(text, "#state")
        self.assertEqual(self.tab.count(f"#state.{tone}"), 1)
        first_line = self.daemon.command("status").stdout.splitlines()[0]
        self.assertTrue(first_line.startswith(f"{title}. "), first_line)
        for phrase in phrases:
            self.assertIn(phrase, first_line)
        if "SCREENSHOTS" in os.environ:
            name = f"{self.id().rpartition('.')[2]}-{title}.png".replace(" ", "_")
            (Path(os.environ["SCREENSHOTS"]) / name).write_bytes(self.tab.screenshot())

    def test_a_healthy_squid_one_that_has_changed_and_one_that_is_dead(self):
        self.start()
        self.browse(self.origin.add("/page"))
        self.open()
        self.assert_headline("ours", "Working")

        conf = Path(self.daemon.settings["squid.config"])
        text = conf.read_text()
        head, rule, tail = text.rpartition("http_access allow")
        conf.write_text(f"{head}acl late dstdomain .late.test\nhttp_access deny late\n{rule}{tail}")
        self.assert_headline("bad", "The snippet is out of date", "inkling connect")

        conf.write_text(text)
        self.squid.stop()
        self.assert_headline("bad", "Squid does not answer", "Start Squid")
        self.assertEqual(self.tab.count("#verdict.ours"), 0)

    def test_a_dead_squid_of_a_farm_is_named(self):
        farm = {f"squids.{name}.proxy": f"127.0.0.1:{free_port()}" for name in ("east", "west")}
        self.daemon = self.enterContext(Daemon(farm))
        self.open()
        self.assert_headline("bad", "Squid does not answer")
        _, west = (self.enterContext(Squid(self.daemon, self.origins, known_as=name))
                   for name in ("east", "west"))
        self.assert_headline("ours", "Working")
        west.stop()
        self.assert_headline("bad", "Squid does not answer", "Squid west:")

    def test_a_dry_run_without_its_redis(self):
        redis = self.enterContext(Redis())
        self.start({"fetch.dry_run": "yes", "fleet.redis": f"127.0.0.1:{redis.port}"})
        walk = self.origin.add("/first", "/next")
        self.learn(walk)
        self.browse(walk)
        self.open()
        self.assert_headline("waste", "Dry run")
        self.tab.wait_for_text("12.5", "#gain")
        redis.kill()
        self.assert_headline("waste", "Dry run", "Not shared")

    def test_a_token_in_a_link_locking_and_a_change_of_daylight_saving_time(self):
        self.daemon = self.enterContext(Daemon())
        self.open()
        self.tab.wait_for_text("Squid", "#state")
        self.tab.evaluate("location.hash = 'token=wrong'")
        self.tab.wait_for_text("That is not the token")
        self.tab.evaluate(f"location.hash = 'token={self.daemon.token()}'")
        self.tab.wait_for_text("Lock", "header")

        self.daemon.freeze()
        self.tab.click("#pause")
        self.tab.wait_for_text("Waiting for the daemon", "#pause-note")
        self.daemon.thaw()

        self.tab.set_time_zone("Europe/Berlin")
        self.tab.evaluate(ACROSS_THE_CHANGE + " && 0")
        wait_for(lambda: self.tab.evaluate("!!window.labels"), "the chart")
        self.assertEqual([label for label in self.tab.evaluate("labels") if label],
                         ["18:00", "00:00", "06:00", "12:00"])

        self.tab.click("#lock-again")
        self.tab.wait_for_text("admin token", "#lock")
        self.assertEqual(self.tab.count("#unlocked[hidden]"), 1)
