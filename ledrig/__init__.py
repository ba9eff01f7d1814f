"""ledrig runs a 64-channel LED lifetime rig. Its interface is the `ledrig` command."""

from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path

__version__ = "0.1.0"


def _refuse_shadows() -> None:
    """Our other packages have everyday names, which a user's own file can hide."""
    home = _Path(__file__).resolve().parent.parent
    for name in ("analysis", "drivers", "firmware_protocol", "gui", "rig", "simulators"):
        spec = _find_spec(name)
        if spec and spec.origin and _Path(spec.origin).resolve().parent != home / name:
            raise ImportError(
                f"{spec.origin} hides ledrig's own package {name!r}; "
                "rename it, or run from another folder"
            )


_refuse_shadows()
