"""The text of a data file, whatever its encoding."""

import codecs
from pathlib import Path

from rig.errors import InputError

_MAX_BYTES = 100_000_000


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from error
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path}: over {_MAX_BYTES // 1_000_000} MB, which is the limit")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x89HDF")):
        raise InputError(f"{path} is not text; save a workbook as CSV, or name a run's folder")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        # The numbers are the same in every code page, and different labels stay different.
        return data.decode("cp1252", "backslashreplace")
