"""A rank's CPU time, its waiting, and the run's critical path."""

import time
from collections.abc import Callable

from decomp.base.tuning import CROWDED_NAPS, NAPS


class Clock:
    """The critical path is the time that the run would take with a core a rank and free messages.

    It advances with the rank's CPU time, except while the rank waits. Each message carries its sender's
    reading, and moves the receiver's up to that.
    """

    _earlier = 0.0
    """The CPU time up to the end of this process's last run. The first run pays for the start-up."""

    def __init__(self) -> None:
        self._start, self._lead = Clock._earlier, 0.0
        self.waited = 0.0
        """In seconds of wall time."""
        self.is_crowded = False
        """Whether there are more ranks than cores."""

    @property
    def cpu_seconds(self) -> float:
        return time.process_time() - self._start

    @property
    def critical_path(self) -> float:
        return self.cpu_seconds + self._lead

    def follow(self, reading: float) -> None:
        self._lead += max(reading - self.critical_path, 0.0)

    def wait(self, ready: Callable[[], bool]) -> None:
        """By sleeping, which leaves the core to a rank that has work."""
        start, used = time.monotonic(), time.process_time()
        share, longest = CROWDED_NAPS if self.is_crowded else NAPS
        while not ready():
            time.sleep(min(share * (time.monotonic() - start), longest))
        self.waited += time.monotonic() - start
        self._lead -= time.process_time() - used

    def stop(self) -> None:
        Clock._earlier = time.process_time()
