"""The console, and how numbers and users' text are put on it."""

import math
import re

from rich import box
from rich.console import Console
from rich.table import Table

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def console() -> Console:
    """Markup is off, so that a label with brackets or colons stays as it was typed."""
    return Console(markup=False, emoji=False, highlight=False)


def plain(text: object) -> str:
    return _CONTROL.sub(" ", str(text))


def number(value: float | None, decimals: int = 0, unit: str = "") -> str:
    return "-" if value is None else f"{value:,.{decimals}f}{unit}"


def rounded(value: float) -> str:
    """Three significant figures: as many as a life estimate supports."""
    if not 1e-3 <= value < 1e7:
        return f"{value:.2g}"
    decimals = 2 - math.floor(math.log10(value))
    return f"{round(value, decimals):.{max(decimals, 0)}f}"


def bounded(value: float, bounds: tuple[float, float]) -> str:
    return f"{rounded(value)} ({rounded(bounds[0])}-{rounded(bounds[1])})"


def table(*headers: str, left: int = 1) -> Table:
    """The first `left` columns hold text, and the others numbers."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, header in enumerate(headers):
        made.add_column(header, justify="left" if index < left else "right", overflow="fold")
    return made
