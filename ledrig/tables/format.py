"""What the user says about a table, where the file leaves it open."""

from dataclasses import dataclass
from typing import Literal

Decimal = Literal["point", "comma"]
Layout = Literal["long", "unit-rows", "unit-columns"]
Values = Literal["percent", "fraction", "absolute"]


@dataclass(frozen=True)
class TableFormat:
    """Each field is the flag of that name. The defaults leave everything to the file."""

    decimal: Decimal | None = None
    encoding: str | None = None
    sheet: str | None = None
    layout: Layout | None = None
    columns: tuple[tuple[str, str], ...] = ()  # Pairs of a role and a header, or "(unit)".
    failed: tuple[str, ...] = ()  # The status codes that mean a failure.
    values: Values | None = None


AUTOMATIC = TableFormat()
