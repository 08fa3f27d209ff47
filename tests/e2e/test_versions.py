"""inkling ranks versions as the real dpkg, rpm and pacman do. It sorts them, and the package
manager confirms each step, which settles every pair."""

import random
import subprocess
from pathlib import Path

import rig
from rig.servers.daemon import program

# apt's own comparison is not used, since dpkg defines the order.
_DPKG = 'while read -r a sign b; do dpkg --compare-versions "$a" "$sign" "$b" || echo "$a $b"; done'
_PACMAN = ('while read -r a sign b; do [ "$(vercmp "$a" "$b")" = "$sign" ] || echo "$a $b"; done')
_RPM = """%{lua: for line in io.lines() do
    local a, sign, b = line:match("(%S+) (%S+) (%S+)")
    if rpm.vercmp(a, b) ~= tonumber(sign) then io.write(a, " ", b, string.char(10)) end
end}"""


def run(*command, text=""):
    return subprocess.run(command, input=text, capture_output=True, text=True, check=True).stdout


def real_versions():
    """Those of this machine's packages, with one hyphen each, as rpm and pacman demand."""
    versions = run("dpkg-query", "--show", "--showformat=${Version}\n").split()
    return [version if "-" in version else f"{version}-1"
            for version in versions if version.count("-") < 2]


def drawn_versions(count, marks):
    """From few pieces, so that neighbours differ in one subtle place."""
    draw = random.Random(count)
    pieces = ["0", "1", "2", "10", "01", "a", "b", "Z", "rc", "el8", "9" * 21]

    def half():
        return draw.choice("012") + "".join(
            draw.choice([*marks, "", ""]) + draw.choice(pieces) for _ in range(draw.randrange(3)))
    return [f"{draw.choice(['', '', '', '1:'])}{draw.choice(['1.0', half()])}-{half()}"
            for _ in range(count)]


class Versions(rig.TestCase):
    def check(self, ecosystem, versions, signs, *judge):
        lines = run(Path(program()).parent / "tools/versions", ecosystem,
                    text="".join(f"{version}\n" for version in sorted(set(versions)))).splitlines()
        self.assertGreater(len(lines), 0.99 * len(set(versions)))
        steps = "".join(f"{before[2:]} {signs[line[0]]} {line[2:]}\n"
                        for before, line in zip(lines, lines[1:]))
        self.assertEqual(run(*judge, text=steps).strip(), "")

    def test_dpkg(self):
        self.check("apt", real_versions() + drawn_versions(3000, [".", "+", "~", "~~", ".~"]),
                   {"<": "lt", "=": "eq"}, "sh", "-c", _DPKG)

    def test_rpm(self):
        self.check("rpm", real_versions() + drawn_versions(30_000, [*".+_~^", "~~", "^~", ".."]),
                   {"<": "-1", "=": "0"}, "rpm", "--eval", _RPM)

    def test_pacman(self):
        self.check("pacman", real_versions() + drawn_versions(2000, [*".+_", ".."]),
                   {"<": "-1", "=": "0"}, "sh", "-c", _PACMAN)
