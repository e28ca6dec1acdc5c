"""A remark for the reader of a result. Programs go by its code, and never by its words."""

from dataclasses import dataclass
from enum import StrEnum


class NoteCode(StrEnum):
    """A note needs a code of its own only if a program or a document treats it specially."""

    GENERAL = "general"
    #: Not every azimuth and height was scanned, so a stronger emission may have been missed.
    PARTIAL_SCAN = "partial-scan"
    #: A figure is a safe upper bound, and the true one may be lower.
    UPPER_BOUND = "upper-bound"
    #: What the operator could do next. Filed documents leave it out.
    ADVICE = "advice"
    #: Its last sentence is such advice.
    ENDS_IN_ADVICE = "ends-in-advice"
    CLOSE_MARGIN = "close-margin"
    #: Rounding or the guard band gives another verdict than the margin suggests.
    DECIDES_VERDICT = "decides-verdict"
    NOT_APPLICABLE = "not-applicable"
    MIXED_PROCEDURES = "mixed-procedures"
    UNCHECKED = "unchecked"
    #: Which tests an emission rule was not given.
    SCOPE = "scope"
    #: The bench may read every level low, so each document prints it.
    READS_LOW = "reads-low"
    GAIN_ASSUMED = "gain-assumed"
    #: An earlier version stored this result, and this one computes it otherwise or refuses it.
    REVISED = "revised"
    #: What a derived run has from its source. A report prints the fields that say the same.
    DERIVED = "derived"
    #: On one of the further tests, so a report prints it with that test.
    SPURIOUS = "spurious"
    TIMING = "timing"
    #: A spurious emission may have been missed, so a report prints it on its first page too.
    SPURIOUS_DOUBT = "spurious-doubt"


@dataclass(frozen=True)
class Note:
    text: str
    code: NoteCode = NoteCode.GENERAL
