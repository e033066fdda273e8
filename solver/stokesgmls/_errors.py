"""The failures that users see, each with its exit status."""


class StokesError(Exception):
    """A failure with one complete message. Under MPI, every rank raises it together."""

    exit_status = 1


class InvalidInput(StokesError):
    """The message names the file, the key and the cause."""

    exit_status = 2


class NotConverged(StokesError):
    """A linear solve stalled, a tolerance was not reached, or a gap cannot be resolved."""

    exit_status = 3


class Touched(NotConverged):
    """Moving bodies have come closer than can be resolved."""


class Stopped(StokesError):
    """A signal asked the run to end."""

    exit_status = 75
