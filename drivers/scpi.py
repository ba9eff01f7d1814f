"""What SCPI instruments have in common."""

from collections.abc import Sequence

from drivers.errors import RefusalError
from drivers.link import Link
from drivers.roles import Identity

OVERFLOW = 9e37


def identify(link: Link, *models: str) -> Identity:
    """Raises for any other instrument, to which our commands could mean something else."""

    def parse(reply: str) -> Identity:
        maker, model, serial, *_ = (field.strip() for field in reply.split(","))
        if not maker[:1].isalpha():
            raise ValueError(f"{reply!r} is no identity")
        return Identity(f"{maker} {model}", serial, link.port.usb_serial)

    found = link.query("*IDN?", parse)
    if not any(model in found.model for model in models):
        raise RefusalError(f"{link.port.address} is a {found.model}, not a {' or '.join(models)}")
    return found


def command(link: Link, commands: Sequence[str]) -> None:
    def parse(reply: str) -> None:
        code, text = reply.split(",", 1)
        if not text.strip().startswith('"'):
            raise ValueError(f"{reply!r} is no entry of the error queue")
        if int(code):
            raise RefusalError(
                f"{link.port.address} reports error {reply} after {'; '.join(commands)}"
            )

    link.query(":SYST:ERR?", parse, before=["*CLS", *commands])
