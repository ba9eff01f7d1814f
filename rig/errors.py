"""Errors whose message is complete, and meant for the user as it stands."""


class InputError(Exception):
    """What the user gave is wrong: a plan, a folder, an option."""


class RunError(Exception):
    """The input is good, but the rig or the PC failed."""
