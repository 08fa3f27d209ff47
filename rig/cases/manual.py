"""A scenario in which the test says what is prefetched, and when."""

import json
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Callable

from rig.cases.scenario import Scenario
from rig.support import wait_for


class ManualScenario(Scenario):
    def meanwhile(self, action: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self.enterContext(ThreadPoolExecutor(1)).submit(action, *arguments)

    def outcomes(self, *arguments: str) -> list[str]:
        result = self.daemon.command("prefetch", "--now", "--json", *arguments)
        self.assertTrue(result.stdout, result.stderr)
        return [entry["outcome"] for entry in json.loads(result.stdout)["urls"]]

    def begin_prefetch(self, path: str, *options: str) -> Future[list[str]]:
        """Returns once the origin has the request."""
        before = len(self.origin.prefetches(path))
        outcome = self.meanwhile(self.outcomes, *options, self.origin.url(path))
        wait_for(lambda: len(self.origin.prefetches(path)) > before, f"a prefetch of {path}")
        return outcome

    def wait_for_origin(self) -> None:
        wait_for(lambda: all(request.ended for request in self.origin.requests),
                 "the origin to end its replies")
