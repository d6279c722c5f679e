"""Wall-clock time by activity."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager


class Timers:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def __call__(self, activity: str) -> Iterator[None]:
        """Times a block, less what inner blocks count for themselves."""
        start = time.perf_counter() - sum(self.seconds.values())
        try:
            yield
        finally:
            own = time.perf_counter() - sum(self.seconds.values()) - start
            self.seconds[activity] += own
