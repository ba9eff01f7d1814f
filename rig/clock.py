"""The one source of time. Durations come from `monotonic`; `utc` only dates things."""

import threading
import time
from typing import Protocol


class Clock(Protocol):
    def monotonic(self) -> float: ...
    def utc(self) -> float: ...
    def wait(self, seconds: float, stop: threading.Event) -> None:
        """Returns early once `stop` is set."""


class SystemClock:
    monotonic = staticmethod(time.monotonic)
    utc = staticmethod(time.time)
    sleep = staticmethod(time.sleep)

    def wait(self, seconds: float, stop: threading.Event) -> None:
        stop.wait(seconds)
