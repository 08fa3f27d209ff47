"""The README, the tutorial and the set-ups work as written, and the manual's links lead somewhere.

A block of `sh` is run, and so is each `$` line of a `console` block. A block that begins with a
comment naming a file is added to that file. The test plays sudo, systemd and Compose itself.
"""

import os
import re
import shlex
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import rig
from rig.cases.unconnected import STOCK, Connecting, OperatorsSquid
from rig.repositories import AptRepository
from rig.servers.daemon import ecap_module, program
from rig.servers.squid import helper_program, squid_program

TOP = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.S | re.M)
NEEDS_ROOT = re.compile(r"sudo apt |scripts/|sudo chown ")
DEBIAN = (STOCK["Debian 12"].replace("http_access allow localnet\n", "")
          + "coredump_dir {directory}\nrefresh_pattern . 0 20% 4320\n")


class Links(rig.TestCase):
    def test_every_relative_link_and_anchor_resolves(self):
        def prose(page):
            return BLOCK.sub("", page.read_text())

        def anchors(page):
            return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
                    for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}

        links = [(page, *link) for page in [TOP / "README.md", *TOP.glob("docs/**/*.md")]
                 for link in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page))]
        broken = [f"{page.relative_to(TOP)}: {path}#{anchor}" for page, path, anchor in links
                  if not (target := page.parent / path if path else page).exists()
                  or anchor and anchor not in anchors(target)]
        self.assertGreater(len(links), 100)
        self.assertFalse(broken, "\n" + "\n".join(broken))


class Following(Connecting):
    def set_up_machine(self, squid_conf=DEBIAN, origins=()):
        """Nothing runs yet."""
        self.home = self.temporary_directory()
        self.squid = OperatorsSquid(squid_conf, [self.origin, *origins])
        self.addCleanup(self.squid.__exit__)
        self.squid.configure()
        self.daemon.point_at(self.squid.config_path)
        self.places = {
            "/etc/inkling": self.daemon.directory, "/etc/squid": self.squid.directory,
            "/var/spool/squid": self.squid.directory, "/var/log/squid": self.squid.directory,
            "/usr/lib/squid/": helper_program(""), "/etc/apt/apt.conf.d": self.home,
            "proxy.example.net:3128": f"127.0.0.1:{self.squid.port}",
            "localhost:3128": f"127.0.0.1:{self.squid.port}",
            ":1346": f":{self.daemon.admin_port}", "10GB": "200MB",
            "http://deb.debian.org": self.origin.url(""), "50GB": "200MB",
        }
        self.add_program("squid", f'exec {squid_program()} "$@"')
        self.add_program("sudo", 'exec "$@"')
        self.add_program("systemctl", f'[ "$1" = show ] && exec cat {self.squid.directory}/*.pid\n'
                         f'cd {self.home}; echo "$@" >draft; mv draft order\n'
                         "while [ -e order ]; do sleep 0.05; done")
        self.add_program("docker", '[ "$2" = exec ] || exec systemctl "$@"; shift 3; exec "$@"')

    def install(self, *arguments, **options):
        """As the packages leave a new machine."""
        self.set_up_machine(*arguments, **options)
        self.squid.start()
        self.daemon.start()
        rig.wait_for(lambda: self.daemon.counter("connection.state") == "disconnected")

    def add_program(self, name, script):
        (self.home / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.home / name).chmod(0o755)

    def localize(self, text):
        return re.sub("|".join(map(re.escape, self.places)),
                      lambda found: str(self.places[found[0]]), text)

    def obey(self, order):
        if re.fullmatch(r"restart .*squid(.service)?", order):
            self.squid.stop()
            self.squid.start()
        elif re.fullmatch(r"restart inkling(.service)?", order):
            self.daemon.restart()
        elif order == "compose up -d":
            self.squid.snippet_path.write_text(self.daemon.command("squid-conf").stdout)
            self.squid.daemon = self.daemon
            self.daemon.start()
            self.squid.start()
        else:
            self.assertEqual(order, "daemon-reload")

    def run_command(self, command):
        self.add_program("inkling", f'name=$1; shift; exec {program()} "$name" '
                                    f'{shlex.join(self.daemon.options())} "$@"')
        environment = {name: value for name, value in os.environ.items()
                       if "proxy" not in name.lower()}
        environment |= {"PATH": f"{self.home}:{os.environ['PATH']}", "LC_ALL": "C.UTF-8",
                        "ANSIBLE_HOME": str(self.home), "ANSIBLE_REMOTE_TMP": str(self.home)}
        order = self.home / "order"
        with ThreadPoolExecutor() as pool:
            run = pool.submit(subprocess.run, ["sh", "-ec", self.localize(command)], input="y\n",
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                              cwd=self.home, env=environment, timeout=150)
            while rig.wait_for(lambda: order.exists() or run.done(), command, timeout_s=160):
                if not order.exists():
                    break
                try:
                    self.obey(order.read_text().strip())
                finally:
                    order.unlink()
        self.assertEqual(run.result().returncode, 0, f"{command}\n{run.result().stdout}")
        return run.result().stdout

    def follow(self, page, start="", end="\0"):
        """Does what the page says between two of its headings, and returns what was printed."""
        text = (TOP / page).read_text()
        printed = ""
        blocks = BLOCK.findall(text[text.index(start):].partition(end)[0])
        self.assertTrue(blocks)
        for language, block in blocks:
            if language in ("sh", "console"):
                prompt = r"\$ " if language == "console" else "(?=[^#])"
                for command in re.findall(rf"^{prompt}((?:.*\\\n)*.+)", block, re.M):
                    if not NEEDS_ROOT.match(command):
                        printed += self.run_command(command)
            elif name := re.match(r"# (\S+\.\w+)\n", block):
                with (self.home / self.localize(name[1])).open("a") as file:
                    file.write(self.localize(block))
        return printed

    def assert_updates_hit(self):
        """A machine with the apt setting that the page has written takes new versions."""
        repository = AptRepository(self.origin, self.temporary_directory(), 3)
        repository.publish()
        machine = repository.machine("first", self.squid.port)
        settings = machine.home / "apt.conf"
        settings.write_text(re.sub(".*::Proxy.*\n", "", settings.read_text())
                            + (self.home / "01proxy").read_text())
        machine.update()
        machine.download(repository.names)
        self.daemon.wait_for("updates.packages", 3)
        repository.publish()
        machine.update()
        rig.wait_for(lambda: self.daemon.counter("sources.package.fetched") == 3,
                     lambda: f"the updates: {self.daemon.status()}", timeout_s=60)
        machine.download(repository.names)
        self.daemon.wait_for("sources.package.used", 3)


class Pages(Following):
    def setUp(self):
        super().setUp()
        self.daemon.settings["budget.hold_out"] = 0  # it would leave a package out now and then

    def test_readme(self):
        self.install()
        self.follow("README.md", end="\n## ")
        self.assert_updates_hit()

    def test_tutorial(self):
        self.origin.add("/debian/README", headers={"Content-Type": "text/plain"})
        self.install()
        printed = self.follow("docs/operating/tutorial.md")
        for words in "Squid is not connected.", "_HIT/200", "Working.":
            self.assertIn(words, printed)
        self.assertEqual([each.is_prefetch for each in self.origin.requests], [True])

        self.places |= {":3129": f":{self.daemon.proxy_port}", ":1344": f":{self.daemon.icap_port}",
                        ":1345": f":{self.daemon.feed_port}"}
        real = self.squid.snippet_path.read_text() + self.squid.log()
        for _, block in BLOCK.findall((TOP / "docs/operating/snippet.md").read_text()):
            for line in self.localize(block).splitlines():
                self.assertIn(line, real)

    def test_lab(self):
        self.install()
        self.places["10.20.0.0/16"] = "127.8.0.0/16"
        self.follow("docs/operating/setup-lab.md", end="## Watch it")
        self.assert_updates_hit()
        self.assertIn("first machine asked: 3", self.follow("docs/operating/setup-lab.md",
                                                            "## Watch it"))

    def test_school(self):
        course = self.enterContext(rig.Origin("www.courses.test", tls=True))
        bank = self.enterContext(rig.Origin("bank.test", tls=True))
        course.add("/logo.png")
        course.add("/week1/", body=b'<!DOCTYPE html><html><img src="/week1/map.png"></html>')
        picture, account = course.add("/week1/map.png")[0], bank.add("/account")[0]
        self.set_up_machine(
            f"acl SSL_ports port {course.port} {bank.port}\n"
            f"tls_outgoing_options cafile={course.certificate.path}\n"
            + STOCK["Debian 12"].replace("http_port 127.0.0.1:{port}", "coredump_dir {directory}"),
            [course, bank])
        self.places |= {"http_port 3128": f"http_port 127.0.0.1:{self.squid.port}",
                        "https://courses.example.edu": course.url(""), "example.edu": "test"}
        self.daemon.start()
        self.follow("docs/operating/setup-school.md")

        rig.wait_for(lambda: "Squid holds 2 of 2" in self.run_command("inkling jobs 1"), "the job")
        student = rig.Client(self.squid.port, "127.8.0.1",
                             authority=self.squid.directory / "ca.crt")
        self.assertTrue(student.get(picture).is_hit)
        customer = rig.Client(self.squid.port, "127.8.0.1", authority=bank.certificate.path)
        self.assertEqual(customer.get(account).status, 200)
        self.assertNotIn("/account", self.squid.access_log())

    def test_isp_with_a_daemon_beside_each_squid(self):
        page = "docs/operating/setup-isp.md"
        user = re.search("^user inkling on .*", (TOP / page).read_text(), re.M)[0]
        redis = self.enterContext(rig.Redis("another"))
        redis.command("ACL", "SETUSER", *user.split()[1:])
        self.install()
        self.daemon.settings["squid.ecap_module"] = shutil.copy(ecap_module(), self.squid.directory)
        self.places |= {"10.0.0.5:6379": f"127.0.0.1:{redis.port}",
                        "/run/credentials/inkling.service": self.daemon.directory,
                        "/etc/systemd/system/inkling.service.d": self.home}
        self.follow(page, end="## One daemon, several Squids")
        self.daemon.wait_for("fleet.connected")
        self.assertIn("ecap_service", self.squid.snippet_path.read_text())

    def test_isp_with_one_daemon(self):
        self.set_up_machine()
        self.daemon.settings = {}
        shutil.copy(self.squid.config_path, self.daemon.directory / "east.conf")
        self.follow("docs/operating/setup-isp.md", "## One daemon, several Squids", "## A CARP")
        self.assertIn("http_port 192.0.2.11:3129", (self.home / "snippet.conf").read_text())

    def test_ansible(self):
        self.install()
        (self.home / "hosts").write_text("[proxies]\nlocalhost ansible_connection=local\n"
                                         "[proxies:vars]\nansible_become=false\n"
                                         "ansible_python_interpreter=/usr/bin/python3\n")
        self.places |= {"/usr/share/doc/inkling/examples": TOP / "packaging",
                        "ansible-playbook": "ansible-playbook -e '{inkling_packages: []}' -e "
                                            f"inkling_settings_file={self.daemon.config_path}"}
        self.assertIn("failed=0", self.follow("docs/operating/setup-ansible.md"))
        self.assertEqual(self.daemon.counter("budget.extra_traffic"), 0.05)

    def test_containers(self):
        example = (TOP / "packaging/container/squid.conf").read_text()
        self.set_up_machine(example.replace("3128", "127.0.0.1:{port}")
                            .replace("/etc/squid/inkling.d/inkling", "{directory}/conf.d/*"))
        self.places["packaging/container"] = "."
        self.assertIn("inkling 0.", self.follow("docs/operating/setup-containers.md"))
