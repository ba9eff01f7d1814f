"""Payloads declared as dataclasses: little-endian fields, no padding, then optional rows."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Self, get_args, get_origin, get_type_hints

U8 = Annotated[int, "B"]
U16 = Annotated[int, "H"]
U32 = Annotated[int, "I"]
I32 = Annotated[int, "i"]
Text16 = Annotated[bytes, "16s"]


class PayloadError(ValueError):
    """A value does not fit its field, or bytes do not fit their message."""


@dataclass(frozen=True)
class Layout:
    fields: tuple[str, ...]
    head: struct.Struct
    row_type: Any = None
    row: struct.Struct | None = None

    def length(self, rows: int = 0) -> int:
        return self.head.size + (rows * self.row.size if self.row else 0)


def _layout(declaration: type) -> Layout:
    """The wire layout of a payload or a row. A field named `rows` repeats to the end."""
    hints = get_type_hints(declaration, include_extras=True)
    scalars = {n: get_args(h)[1] for n, h in hints.items() if get_origin(h) is Annotated}
    head = struct.Struct("<" + "".join(scalars.values()))
    if "rows" not in hints:
        return Layout(tuple(scalars), head)
    row_type = get_args(hints["rows"])[0]
    return Layout(tuple(scalars), head, row_type, _layout(row_type).head)


layout: Callable[[type], Layout] = cache(_layout)


@dataclass(frozen=True)
class Payload:
    def pack(self) -> bytes:
        form = layout(type(self))
        try:
            data = form.head.pack(*(getattr(self, name) for name in form.fields))
            if form.row:
                data += b"".join(form.row.pack(*row) for row in vars(self)["rows"])
        except struct.error as error:
            raise PayloadError(f"{self} does not fit its fields: {error}") from error
        return data

    @classmethod
    def unpack(cls, data: bytes) -> Self:
        form = layout(cls)
        try:
            if form.row is None:
                return cls(*form.head.unpack(data))
            rows = tuple(map(form.row_type._make, form.row.iter_unpack(data[form.head.size :])))
            return cls(*(*form.head.unpack_from(data), rows))
        except struct.error as error:
            raise PayloadError(f"{len(data)} bytes are no {cls.__name__} payload") from error
