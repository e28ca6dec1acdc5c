"""Faults that a second try may cure. `Link.attempt` turns the last one into an InstrumentError."""

from threemeter_drivers.interface import Code


class Glitch(Exception):
    """A missing, late or untrustworthy reply."""

    code: Code = "bad-reply"

    def __init__(self, cause: str, remedy: str | None = None, code: Code | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy
        self.code = code or self.code


class Silence(Glitch):
    """The connection stands, and not a byte came back."""

    code: Code = "silent"


class LinkDown(Glitch):
    """The connection was refused or has dropped."""

    code: Code = "link"


class HungUp(LinkDown):
    """The instrument took the connection and then closed it, so the address is right."""

    def __init__(self, cause: str = "the instrument closed the connection") -> None:
        super().__init__(cause)
