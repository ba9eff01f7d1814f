"""A text table, however a spreadsheet or an editor saved it. What is ambiguous is refused."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from analysis.estimate import Floats
from rig.errors import InputError
from rig.text_files import read_text

_TITLE_ROWS = 30
_NOTHING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
_SYNONYMS = {"current_ma": "current", "hours_h": "hours", "temperature": "temperature_c"}
_GROUPING = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3})")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}(\{other}\d{{3}})+)(\{mark}\d*)?|\{mark}\d+)([eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_NUMERIC = (
    *("hours", "value", "time_lower", "time_upper", "count"),
    *("temperature_c", "current", "humidity_percent"),
    *("time_s", "zth_k_per_w", "volts"),
)


@dataclass(frozen=True)
class Table:
    path: Path
    lines: list[int]
    columns: dict[str, list[str]]
    separator: str

    @property
    def other_columns(self) -> list[str]:
        return [name for name in self.columns if name not in _NUMERIC]

    def error(self, row: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {problem}")

    def require(self, good: np.ndarray, problem: str) -> None:
        if not good.all():
            raise self.error(int(np.argmin(good)), problem)

    def numbers(self, name: str, blank: float | None = None) -> Floats:
        """An empty cell is `blank`, or without that an error."""
        return np.array([self._number(name, row, blank) for row in range(len(self.lines))])

    def optional(self, name: str, above: float) -> Floats | None:
        if all(cell.lower() in _NOTHING for cell in self.columns.get(name, ())):
            return None
        self.require((values := self.numbers(name)) > above, f"{name} must be above {above:g}")
        return values

    def _number(self, name: str, row: int, blank: float | None) -> float:
        cell = self.columns[name][row]
        text, mark = _bare(cell), self._mark
        if text.lower() in _NOTHING or (blank == math.inf and text.lower() in ("inf", "infinity")):
            if blank is None:
                raise self.error(row, f"{name} is missing")
            return blank
        if mark is None and "," in text:
            raise self.error(
                row, f'the comma in "{cell}" may mark decimals or thousands; write it without one'
            )
        # Semicolons come from countries where a point groups thousands.
        if mark is None and self.separator == ";" and _EITHER.fullmatch(text):
            raise self.error(
                row, f'the point in "{cell}" may mark decimals or thousands; write it without one'
            )
        if _FORMS[mark or "."].fullmatch(text):
            value = float(text.replace("." if mark == "," else ",", "").replace(",", "."))
            if math.isfinite(value):
                return value
        raise self.error(row, f'cannot read "{cell[:40]}" as a number, for {name}')

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark, from the first number that can be read only one way."""
        for name in _NUMERIC:
            for text in map(_bare, self.columns.get(name, ())):
                fits = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
                if len(fits) == 1 and not _EITHER.fullmatch(text):
                    return fits[0]
        return None


def read_table(path: Path, required: Sequence[str]) -> Table:
    text = read_text(path)
    for separator in ",;\t|":
        rows = _rows(path, text, separator)
        for _, (_, cells) in zip(range(_TITLE_ROWS), rows, strict=False):
            if set(required) <= set(names := list(map(_name, cells))):
                return _collect(path, names, rows, separator)
    raise InputError(f"{path}: no header row has the columns {', '.join(required)}")


def _collect(
    path: Path, names: list[str], rows: Iterator[tuple[int, list[str]]], separator: str
) -> Table:
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{path}: there are two columns named {twice[0]}")
    table = Table(path, [], {name: [] for name in names if name}, separator)
    for line, cells in rows:
        table.lines.append(line)
        if any(cells[len(names) :]):
            raise table.error(-1, "it has more cells than the header; is a comma a decimal mark?")
        for name, cell in zip(names, cells + [""] * len(names), strict=False):
            if name:
                table.columns[name].append(cell)
    if not table.lines:
        raise InputError(f"{path}: there are no rows below the header")
    return table


def _rows(path: Path, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [cell.strip().strip("\ufeff\u200b\x1a") for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from error


def _name(cell: str) -> str:
    name = "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", cell).lower()))
    return _SYNONYMS.get(name, name)


def _bare(cell: str) -> str:
    return _GROUPING.sub("", cell.replace("\u2212", "-"))
