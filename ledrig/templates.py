"""The plans that ship with ledrig."""

from importlib.resources import files
from string import Template


def starter_plan() -> bytes:
    return (files("ledrig") / "plans" / "starter.toml").read_bytes()


def demo_plan(seed: int, hours: float) -> bytes:
    text = (files("ledrig") / "plans" / "demo.toml.in").read_text(encoding="utf-8")
    period = min(max(round(36 * hours), 60), 7200)  # A short demo still gets 100 points.
    return Template(text).substitute(seed=seed, hours=f"{hours:.10g}", period=period).encode()
