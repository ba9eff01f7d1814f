"""Line-by-line queries over a PyVISA socket resource.

Text replies carry no sequence number, so a late one would pass for the next answer. The link
therefore drops the connection after any doubtful exchange: the late reply dies with it.
"""

import contextlib
from collections.abc import Callable
from typing import TypeVar, cast

import pyvisa
from pyvisa.resources import MessageBasedResource

from drivers.errors import DeviceError, LinkError

T = TypeVar("T")
_ATTEMPTS = 2


class VisaLink:
    """Only for requests that are safe to repeat."""

    def __init__(self, address: str, timeout_s: float, write_end: str, read_end: str) -> None:
        self.address = address
        self._timeout_ms = round(timeout_s * 1e3)
        self._write_end, self._read_end = write_end, read_end
        self._resource: MessageBasedResource | None = None

    def query(self, request: str, parse: Callable[[str], T]) -> T:
        """`parse` raises ValueError for a reply that cannot be this request's."""
        for _ in range(_ATTEMPTS):
            try:
                resource = self._resource or self._open()
                resource.write(request)
                reply = resource.read_raw().decode("latin-1")
                if not reply.endswith(self._read_end):
                    raise ValueError(f"{reply!r} does not end as a reply must")
                return parse(reply.removesuffix(self._read_end))
            except DeviceError:
                raise
            # PyVISA-py reports a failed connection as a bare Exception.
            except Exception as error:
                self.close()
                cause = error
        raise LinkError(f"no usable answer from {self.address}: {cause}") from cause

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            with contextlib.suppress(OSError, pyvisa.Error):
                resource.close()

    def _open(self) -> MessageBasedResource:
        self._resource = cast(
            MessageBasedResource,
            pyvisa.ResourceManager("@py").open_resource(
                self.address,
                open_timeout=self._timeout_ms,
                timeout=self._timeout_ms,
                write_termination=self._write_end,
                read_termination=self._read_end,
                encoding="latin-1",
            ),
        )
        return self._resource
