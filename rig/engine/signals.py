"""The ways in which a phase is left before its end."""


class StopRequestedError(Exception):
    """Someone asked the engine to leave."""


class HaltError(Exception):
    """Going on would be unsafe or useless. The message says why."""


class RestartError(Exception):
    """The run was put on hold or given another phase, so its phase starts again."""
