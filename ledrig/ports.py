"""Locks that keep two engines on one PC off the same instrument, whatever their folders."""

import contextlib
import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock

from rig.errors import RunError
from rig.plan.model import Plan


@contextlib.contextmanager
def claimed(plan: Plan) -> Iterator[None]:
    # A service and a person at the desk must see the same folder, which on Windows is not TEMP.
    shared = Path(os.environ.get("PROGRAMDATA") or tempfile.gettempdir())
    with contextlib.ExitStack() as stack:
        for name, device in plan.devices.items():
            digest = hashlib.sha256(_canonical(device.address).encode()).hexdigest()[:16]
            lock = filelock.FileLock(shared / f"ledrig-port-{digest}.lock", mode=0o666)
            try:
                stack.enter_context(lock.acquire(timeout=0))
            except filelock.Timeout:
                raise RunError(
                    f"devices.{name}: another engine on this PC is using {device.address}"
                ) from None
        yield


def _canonical(address: str) -> str:
    if address.startswith("/"):
        return os.path.realpath(address)
    if found := re.fullmatch(r"(?:\w+://|TCPIP\d*::)([\w.-]+)::?(\d+)(?:::SOCKET)?", address):
        return f"{found[1].lower().replace('localhost', '127.0.0.1')}:{int(found[2])}"
    return address.upper().removeprefix("\\\\.\\")
