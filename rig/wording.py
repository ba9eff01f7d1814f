"""How numbers, channel lists and users' text are put into messages."""

import difflib
import math
import re
from collections.abc import Iterable, Sequence

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def plain(text: object) -> str:
    """Without control characters, which could steer a terminal or break a header."""
    return _CONTROL.sub(" ", str(text))


def rounded(value: float) -> str:
    """Three significant figures: as many as a life estimate supports."""
    if not 1e-3 <= value < 1e7:
        return f"{value:.2g}"
    decimals = 2 - math.floor(math.log10(value))
    return f"{round(value, decimals):.{max(decimals, 0)}f}"


def bounded(value: float, bounds: Sequence[float | None]) -> str:
    low, high = bounds[0] or 0, bounds[1] or math.inf
    span = f"{rounded(low)}-{rounded(high)}" if high < math.inf else f"above {rounded(low)}"
    return f"{rounded(value)} ({span})"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.0f} s"


def identity(model: str, serial: str) -> str:
    return f"{model}, serial number {serial}" if serial else model


def suggest(word: str, known: Sequence[str]) -> str:
    if close := difflib.get_close_matches(word.lower(), known, n=1):
        return f"did you mean {close[0]}?"
    return f"use one of {', '.join(known)}"


def spans(numbers: Iterable[int]) -> str:
    """Channels as a plan lists them: "1-8, 17"."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and runs[-1][-1] == number - 1:
            runs[-1][1:] = [number]
        else:
            runs.append([number])
    return ", ".join("-".join(map(str, run)) for run in runs)
