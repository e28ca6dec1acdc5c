"""What a document says, as finished text. Every format prints this, so all show the same."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from threemeter.analysis.step import Step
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
    long_labels: bool = False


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
    #: For a workbook: the letter and the unrounded value of an input that formulas may use.
    exact: tuple[str, float] | None = None


@dataclass(frozen=True)
class Listing:
    """A row of one cell is a band across the table."""

    columns: Sequence[ListingColumn]
    rows: Sequence[Sequence[Cell | None]]
    title: str = ""
    note: str = ""


@dataclass(frozen=True)
class DerivationLine:
    """symbol = formula = numbers = value unit. A given value has no formula and no numbers."""

    label: str
    symbol: Formula
    formula: Formula
    numbers: Formula
    value: str
    unit: str
    step: Step


@dataclass(frozen=True)
class Derivation:
    lines: Sequence[DerivationLine]
    note: str = ""
    #: The rule that it belongs to; empty for the steps from level to power.
    rule: str = ""
    #: For a sum: whose figures its terms are, in their order.
    transmitters: Sequence[str] = ()


@dataclass(frozen=True)
class Plot:
    """Users' text goes in the caption, never in the picture."""

    svg: str
    caption: str


@dataclass(frozen=True)
class Photograph:
    jpeg: bytes
    width_px: int
    height_px: int
    caption: str


@dataclass(frozen=True)
class Signature:
    """For each person, labels with what is known of each; the rest is left blank for a pen."""

    lines: Sequence[Sequence[tuple[str, str]]]


Block = (
    Heading
    | Paragraph
    | Statement
    | Notes
    | Facts
    | Listing
    | Derivation
    | Plot
    | Photograph
    | Signature
)


@dataclass(frozen=True)
class Chapter:
    title: str
    blocks: Sequence[Block]
    #: For a workbook: one word for the sheet's tab, and the transmitter whose inputs it holds.
    tab: str = ""
    transmitter: str = ""
    number: str = ""


@dataclass(frozen=True, kw_only=True)
class Contents:
    title: str
    summary: Sequence[Block]
    signature: Signature
    chapters: Sequence[Chapter]
    #: Set for a short document, which runs on and is signed at its end. A long one has a first
    #: page that stands alone, with the signatures.
    most_pages: int | None = None

    @property
    def conclusion(self) -> str:
        return next(block.text for block in self.summary if isinstance(block, Statement))


@dataclass(frozen=True, kw_only=True)
class Printout:
    """A document's contents, with what its letterhead and every page carry."""

    contents: Contents
    device_name: str
    number: str
    run_hash: str
    simulated: bool
    lab_name: str
    lab_address: str
    #: The plan's [device] and [report] tables, for a Word template's placeholders.
    device: Device
    report: Report
