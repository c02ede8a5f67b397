"""The errors that a user sees. Each message is one line with the cause and the cure."""


class D2DError(Exception):
    """Base of every expected failure; the command line prints it and exits."""

    exit_status = 1


class InputError(D2DError, ValueError):
    """A scenario, file or option that cannot be used."""

    exit_status = 2


class CheckError(D2DError):
    """A promise does not hold."""


class DeviceError(D2DError):
    """A port, board or emulator did not do what was asked."""
