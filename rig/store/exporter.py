"""Brings run.h5 up to date from a thread of its own, so that no scan ever waits for it."""

import threading
import time

from rig.store import hdf5
from rig.store.folder import RunFolder
from rig.store.run import Run

# Requests that come faster than this are served together.
_REST_S, _REST_PER_WORK = 2.0, 10


class Exporter:
    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        self._wanted, self._closing = threading.Event(), threading.Event()
        self._trouble: str | None = None
        self._thread = threading.Thread(target=self._serve, name="exporter", daemon=True)
        self._thread.start()

    def request(self) -> str | None:
        """Returns at once, with whatever kept the file behind at the last try."""
        self._wanted.set()
        return self._trouble

    def close(self) -> None:
        self._closing.set()
        self._wanted.set()
        self._thread.join()

    def _serve(self) -> None:
        while self._wanted.wait() and not self._closing.is_set():
            self._wanted.clear()
            started = time.monotonic()
            self._trouble = export(self._folder)
            self._closing.wait(max(_REST_S, _REST_PER_WORK * (time.monotonic() - started)))


def export(folder: RunFolder) -> str | None:
    """Returns the trouble, if the file could not be written."""
    try:
        with Run(folder) as run:
            (hdf5.rebuild if run.state.finished else hdf5.catch_up)(run)
    # Whatever goes wrong with the product, the run must go on.
    except Exception as error:
        return (
            f"{folder.hdf5} is behind the journal, which has lost nothing; "
            f"close any program that has it open ({error})"
        )
    return None
