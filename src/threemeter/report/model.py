"""What an exhibit says, as finished text. Every format prints this, so all show the same."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from threemeter.inputs.plan import Device, Report
from threemeter.report.formula import Formula

Tone = Literal["", "good", "bad", "open", "marked"]

#: Colours as hex RGB: ink and ground for each tone, and those of the page's furniture.
TONES = {
    "good": ("17603A", "E6F3EB"),
    "bad": ("A31D1D", "FBE9E7"),
    "open": ("7A5200", "FFF4D6"),
    "marked": ("000000", "FFE9A8"),
}
ACCENT, GREY, RULE, BAND = "1B3A5C", "555E68", "C5CCD3", "EEF2F6"
SIMULATED = "SIMULATED: no real device was measured. Do not file this report."
END = "End of report"


@dataclass(frozen=True)
class Heading:
    text: str
    number: str = ""


@dataclass(frozen=True)
class Paragraph:
    text: str
    #: Whether it must stay on the page of what follows.
    leads: bool = False


@dataclass(frozen=True)
class Statement:
    """A conclusion, set off in the colour of its verdict."""

    text: str
    tone: Tone


@dataclass(frozen=True)
class Notes:
    items: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """Labels with their values; `paired` sets two side by side where there is room."""

    items: Sequence[tuple[str, str]]
    paired: bool = False


@dataclass(frozen=True)
class ListingColumn:
    title: str
    unit: str = ""
    numeric: bool = False
    #: Its share of the table's width.
    weight: float = 1


@dataclass(frozen=True)
class Cell:
    text: str
    #: A second, smaller line.
    detail: str = ""
    tone: Tone = ""
    #: How many rows it covers. The rows below hold None in its place.
    span: int = 1


@dataclass(frozen=True)
class Listing:
    """A row of one cell is a band across the table."""

    columns: Sequence[ListingColumn]
    rows: Sequence[Sequence[Cell | None]]
    title: str = ""
    note: str = ""


@dataclass(frozen=True)
class Line:
    """symbol = formula = numbers = value unit. A given value has no formula and no numbers."""

    label: str
    symbol: Formula
    formula: Formula
    numbers: Formula
    value: str
    unit: str


@dataclass(frozen=True)
class Derivation:
    lines: Sequence[Line]
    note: str = ""
    #: Whether its end must stay on the page of what follows.
    leads: bool = False


@dataclass(frozen=True)
class Plot:
    """Users' text goes in the caption, never in the picture."""

    svg: str
    caption: str


@dataclass(frozen=True)
class Signature:
    """Labels with what is known of each; the rest is left blank for a pen."""

    items: Sequence[tuple[str, str]]


Block = Heading | Paragraph | Statement | Notes | Facts | Listing | Derivation | Plot | Signature


@dataclass(frozen=True)
class Chapter:
    number: str
    title: str
    #: One word, for a spreadsheet's tab.
    tab: str
    blocks: Sequence[Block]


@dataclass(frozen=True, kw_only=True)
class Exhibit:
    title: str
    device_name: str
    number: str
    run_hash: str
    simulated: bool
    conclusion: str
    lab_name: str
    lab_address: str
    #: The plan's [device] and [report] tables, for a Word template's placeholders.
    device: Device
    report: Report
    summary: Sequence[Block]
    signature: Signature
    sections: Sequence[Chapter]
