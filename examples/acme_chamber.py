"""A driver for an imaginary chamber, whose protocol is lines of text:

ID? -> ACME 3,SN1234     T? -> 84.9     SET? -> 85.0     STATE? -> RUN, STOP or ALARM
SET 85.0 -> OK           RUN -> OK      any refusal -> ERR and a reason
"""

from ledrig.plugin import (
    ChamberState,
    Envelope,
    Identity,
    Link,
    Port,
    RefusalError,
    Setting,
    confirm,
    number,
)


class AcmeChamber:
    role = "chamber"

    def __init__(self, port: Port, *, highest_c: float = 150.0) -> None:
        self._link = Link(port, request_end="\r\n", baud=9600)
        self._highest_c = highest_c

    def identify(self) -> Identity:
        return self._link.query("ID?", lambda reply: Identity(*_two(reply)))

    def close(self) -> None:
        self._link.close()

    def envelope(self) -> Envelope:
        return Envelope(lowest_c=20, highest_c=self._highest_c, humidity=False)

    def read_state(self) -> ChamberState:
        state = self._link.query("STATE?", ["STOP", "RUN", "ALARM"].index)
        return ChamberState(self._link.query("T?", number), running=state == 1, alarm=state == 2)

    def apply(self, setting: Setting) -> None:
        self._link.query(f"SET {setting.celsius:.1f}", _accepted)
        confirm(self._link, "the set point", setting.celsius, self._link.query("SET?", number))
        self._link.query("RUN", _accepted)
        confirm(self._link, "running", True, self.read_state().running)


def _two(reply: str) -> tuple[str, str]:
    model, serial = reply.split(",")
    return model, serial


def _accepted(reply: str) -> None:
    if reply.startswith("ERR"):
        raise RefusalError(f"the chamber refused: {reply}")
    if reply != "OK":
        raise ValueError(f"{reply!r} answers something else")
