"""The ways in which a phase is left before its end."""


class StopRequestedError(Exception):
    """Someone asked the engine to leave."""


class HaltError(Exception):
    """Going on would be unsafe or useless. The message says why."""


class ConditionLostError(Exception):
    """The phase's condition no longer holds, so the phase starts again from settling."""
