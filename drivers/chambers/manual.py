"""A plain oven with no interface. One of the rig's Pt100s watches it, and a person sets it."""

from drivers.port import Port


class ManualOven:
    """It is never called: the engine reads the Pt100 with the others, and asks the operator."""

    role = "manual oven"

    def __init__(self, port: Port, *, pt100_input: int) -> None:
        if not 1 <= pt100_input <= 64:
            raise ValueError("pt100_input must be from 1 to 64")
        self.pt100_input = pt100_input
