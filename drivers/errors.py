"""What can go wrong between the host and an instrument."""

__all__ = ["InstrumentError", "NoReplyError"]


class InstrumentError(Exception):
    """An exchange failed, or the instrument did not do as it was told."""


class LinkLostError(InstrumentError):
    """The port could not be opened, or went away."""


class NoReplyError(InstrumentError):
    """No recognisable reply came in time. `heard` holds the lines that came instead."""

    def __init__(self, message: str, heard: list[str]) -> None:
        super().__init__(message)
        self.heard = heard


class BadReplyError(InstrumentError):
    """The reply does not have the shape that the command calls for."""


class WrongInstrumentError(InstrumentError):
    """Something else answers at this address."""
