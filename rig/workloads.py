"""Made-up access logs with fixed seeds, for tests and benchmarks of `auto`."""

import random

from rig.logs import native_line

# Options of `inkling synth isp`: 12 minutes of pages and video at a few sites.
BUSY_ISP = ("--rate", "40", "--length", "720s", "--sites", "12", "--users", "250",
            "--addresses", "250")


def heavy_tailed_sizes(chance: random.Random, count: int) -> list[int]:
    return [100 + min(int(chance.lognormvariate(8.5, 1.3)), 500_000) for _ in range(count)]


def random_requests(urls: int, equal_sizes: bool, lines: int = 12_000, seed: int = 1) -> str:
    """Every URL is as likely as any other, whatever came before."""
    chance = random.Random(seed)
    sizes = [8000] * urls if equal_sizes else heavy_tailed_sizes(chance, urls)
    log = []
    for number in range(lines):
        client, url = chance.randrange(50), chance.randrange(urls)
        log.append(native_line(2 * number, f"192.0.{client % 5}.{client}", f"{url:x}x", sizes[url]))
    return "".join(log)


def linked_site(pages: int = 1500, lines: int = 12_000, seed: int = 1) -> str:
    """Visitors enter at popular pages and follow links, some of them more often than others."""
    chance = random.Random(seed)
    sizes = heavy_tailed_sizes(chance, pages)
    links = [chance.sample(range(pages), 4) for _ in range(pages)]
    clicks: list[tuple[float, str, int]] = []
    while len(clicks) < lines:
        time_s, client = 4.0 * len(clicks), f"192.0.{chance.randrange(4)}.{chance.randrange(250)}"
        page = int(pages ** chance.random()) - 1
        for _ in range(chance.randint(2, 8)):
            clicks.append((time_s, client, page))
            time_s += chance.uniform(2, 20)
            [page] = chance.choices(links[page], (8, 4, 2, 1))
    return "".join(native_line(time_s, client, f"{page:x}x", sizes[page])
                   for time_s, client, page in sorted(clicks))


def with_downloads(seed: int = 1, every: int = 40) -> str:
    """The linked site, and one of three files of 1 MB for every so many of its requests."""
    chance = random.Random(seed)
    downloads = [native_line(4 * number, f"198.51.100.{chance.randrange(250)}",
                             f"big-{'abc'[chance.randrange(3)]}", 1_000_000)
                 for number in range(0, 12_000, every)]
    return "".join(sorted(linked_site(seed=seed).splitlines(True) + downloads))
