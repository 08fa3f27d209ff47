"""What real origins and users do that can make a prefetch harmful. Each is a `Site`."""

from rig.trials.differential.behaviours import audiences, large_files, live, mirrors, soft_errors
from rig.trials.differential.site import Site

BEHAVIOURS: dict[str, type[Site]] = {
    "plain": audiences.Plain,
    "origin": audiences.CorsOnRequest,
    "referer": audiences.HotlinkGuard,
    "accept": audiences.ByAccept,
    "accept-language": audiences.ByLanguage,
    "user-agent": audiences.ByUserAgent,
    "sec-fetch": audiences.BySecFetch,
    "cookie": audiences.MembersOnly,
    "hinted": audiences.Hinted,
    "stand-in": audiences.StandIn,
    "written-in-place": live.WrittenInPlace,
    "remembered-error": live.RememberedError,
    "old-broadcast": live.OldBroadcast,
    "live-soft-404": live.LiveSoft404,
    "growing-file": live.GrowingFile,
    "soft-404": soft_errors.Soft404,
    "catch-all": soft_errors.CatchAll,
    "mid-sync": mirrors.MidSync,
    "rebuilt": mirrors.Rebuilt,
    "signed-index": mirrors.SignedIndex,
    "paused-reader": large_files.PausedReader,
    "frozen-daemon": large_files.FrozenDaemon,
}
