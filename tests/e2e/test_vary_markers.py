"""What replay assumes of Vary under GDSF is what a real Squid does."""

import re

import rig

HELD = {"Cache-Control": "only-if-cached"}


class Markers(rig.TestCase):
    def test_a_full_cache_loses_new_variants_first_unless_they_are_read_again(self):
        origin = self.enterContext(rig.Origin())
        squid = rig.Squid(None, [origin])
        store_log = squid.directory / "store.log"
        squid.extra = ("cache_replacement_policy heap GDSF\ncache_mem 0 MB\n"
                       f"cache_dir ufs {squid.directory}/cache 2 4 4\n"
                       f"cache_store_log stdio:{store_log}\n")
        client = self.enterContext(squid).client("127.0.0.2")
        small = {"body": bytes(5000)}
        varying = small | {"headers": {"Vary": "Accept-Encoding"}}
        plain, = origin.add("/plain", **small)
        once, = origin.add("/once", **varying)
        twice, = origin.add("/twice", **varying)
        client.walk([plain, once, twice, twice])

        client.walk(origin.add(*(f"/large{number}" for number in range(35)), body=bytes(60_000)))
        rig.wait_for(lambda: re.search(r"RELEASE 00 [0-9A-F]{8}", store_log.read_text()),
                     "Squid to evict")
        self.assertEqual([client.get(url, HELD).status for url in (plain, once, twice)],
                         [200, 504, 200])
