"""Starts one of our modules as a process that outlives this one, and its console."""

import subprocess
import sys
from pathlib import Path
from typing import IO


def spawn(
    module: str,
    *arguments: object,
    stdout: int = subprocess.DEVNULL,
    stderr: int | IO[bytes] = subprocess.DEVNULL,
) -> subprocess.Popen[bytes]:
    """Paths among the arguments must be full ones."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    return subprocess.Popen(
        [sys.executable, "-X", "utf8", "-m", module, *map(str, arguments)],
        cwd=Path(__file__).parents[1],  # Where no file of the user's can hide our packages.
        stdin=subprocess.DEVNULL,
        stdout=stdout,
        stderr=stderr,
        start_new_session=True,
        creationflags=flags,
    )
