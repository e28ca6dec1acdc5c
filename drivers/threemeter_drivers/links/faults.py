"""Faults that a second try may cure. `Link.attempt` turns the last one into an InstrumentError."""


class Glitch(Exception):
    """A missing, late or untrustworthy reply."""

    def __init__(self, cause: str, remedy: str | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy


class LinkDown(Glitch):
    """The connection was refused or has dropped."""
