"""The one source of time. Durations come from `monotonic`; `utc` only dates things."""

import sys
import threading
import time
from typing import Protocol


class Clock(Protocol):
    speed: float | None  # Its seconds per real second; None for as fast as it can go.

    def monotonic(self) -> float: ...
    def utc(self) -> float: ...
    def sleep(self, seconds: float) -> None: ...
    def wait(self, seconds: float, wake: threading.Event) -> None:
        """Returns early once `wake` is set."""


class SystemClock:
    speed: float | None = 1.0
    utc = staticmethod(time.time)

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def monotonic(self) -> float:
        """Counts the time that the PC sleeps, on every system, so that sleep shows as a gap."""
        if sys.platform == "linux":
            return time.clock_gettime(time.CLOCK_BOOTTIME)
        if sys.platform == "darwin":
            return time.clock_gettime(time.CLOCK_MONOTONIC)
        return time.monotonic()

    def wait(self, seconds: float, wake: threading.Event) -> None:
        wake.wait(seconds)
