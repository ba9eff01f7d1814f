"""The ways in which a board refuses a request. A refused request changes nothing."""

from enum import IntEnum


class ErrorCode(IntEnum):
    UNSUPPORTED_VERSION = 1
    UNKNOWN_COMMAND = 2
    BAD_LENGTH = 3
    OUT_OF_RANGE = 4
    MODULE_ABSENT = 5
    NOT_ARMED = 6
    NOT_CONDUCTING = 7
    HARDWARE_FAULT = 8


class RefusedError(Exception):
    """`code` stays a plain number when later firmware sends one that this version lacks."""

    def __init__(self, code: int) -> None:
        self.code = code
        names = {known.value: known.name.lower().replace("_", " ") for known in ErrorCode}
        super().__init__(names.get(code, f"error {code}"))
