"""The manual's steps for bumping chosen sites work as written."""

import os
import re
import subprocess
from pathlib import Path

import rig
from rig.servers.squid import helper_program
from rig.support import free_port

MANUAL = Path(__file__).parents[2] / "docs/operating/https.md"


class ChosenBumping(rig.TestCase):
    def test_only_the_chosen_site_is_decrypted_and_prefetched(self):
        course = self.enterContext(rig.Origin("www.courses.test", tls=True))
        bank = self.enterContext(rig.Origin("bank.test", tls=True))
        daemon = self.enterContext(rig.Daemon({"fetch.allow_networks": "127.0.0.1"}))
        squid = rig.Squid(daemon, [course, bank])
        port = free_port()

        def block(language):
            text = re.search(f"```{language}\n(.*?)```", MANUAL.read_text(), re.S)[1]
            text = re.sub("/etc/squid|/var/spool/squid", str(squid.directory), text)
            return (text.replace("/usr/lib/squid/", helper_program(""))
                    .replace("3128", f"127.0.0.1:{port}").replace("example.edu", "test"))

        commands = block("sh") if os.geteuid() == 0 else re.sub("chown .*", "", block("sh"))
        subprocess.run(["sh", "-ec", commands], check=True, capture_output=True)
        squid.extra = f"{block('squid')}tls_outgoing_options cafile={course.certificate.path}"
        self.enterContext(squid)
        lesson, account = course.add("/lesson")[0], bank.add("/account")[0]

        self.assertEqual(daemon.command("prefetch", "--now", lesson).returncode, 0)

        student = rig.Client(port, "127.77.1.1", authority=squid.directory / "ca.crt")
        self.assertTrue(student.get(lesson).is_hit)
        customer = rig.Client(port, "127.77.1.1", authority=bank.certificate.path)
        self.assertEqual(customer.get(account).status, 200)
        self.assertNotIn("/account", squid.access_log())
