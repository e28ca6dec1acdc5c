"""A finding and a transmitter as text, laid out once for terminal, page and documents."""

import math
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.step import Step
from threemeter.figures import figure, quantity
from threemeter.inputs.plan import Device
from threemeter.result.model import Assessment, TransmitterResult
from threemeter.rules.finding import Comparison, Finding, SpuriousRow, Verdict

VerdictTone = Literal["good", "bad", "open"]


@dataclass(frozen=True)
class StepText:
    label: str
    formula: str
    inputs: str
    value: str


@dataclass(frozen=True)
class ComparisonText:
    quantity: str
    value: str
    limit: str | None
    unit: str
    margin: str


@dataclass(frozen=True, kw_only=True)
class FindingText:
    #: The rule's name in a plan, with the test if it has several.
    rule: str
    title: str
    clause: str
    together: str
    verdict: Verdict
    tone: VerdictTone
    margin: str | None
    conclusion: str
    comparisons: list[ComparisonText]
    reasons: list[str]
    headroom: str | None
    notes: list[str]
    steps: list[StepText]


def tone_of(verdict: Verdict) -> VerdictTone:
    if verdict in (Verdict.NOT_APPLICABLE, Verdict.INCONCLUSIVE):
        return "open"
    return "good" if verdict.ok else "bad"


def finding_text(finding: Finding, said: Container[Note] = ()) -> FindingText:
    """The notes in `said` stand elsewhere, and are left out."""
    tests = [f"{t.name}, {t.verdict.label.lower()}: {t.reason}." for t in finding.tests or ()]
    notes = (note for note in finding.notes if note.code is not NoteCode.NOT_APPLICABLE)
    further_test = "" if finding.test in (None, "fundamental") else f" {finding.test}"
    return FindingText(
        rule=finding.rule + further_test,
        title=finding.title,
        clause=finding.clause,
        together=" + ".join(finding.transmitters or ()),
        verdict=finding.verdict,
        tone=tone_of(finding.verdict),
        margin=None if finding.margin_db is None else quantity(finding.margin_db, "dB"),
        conclusion=finding.conclusion,
        comparisons=[comparison_text(one) for one in finding.comparisons],
        reasons=[*tests, *filter(None, [finding.compared_because]), *_further_figures(finding)],
        headroom=_headroom(finding),
        notes=[note.text for note in dict.fromkeys(notes) if note not in said],
        steps=steps_text((*(finding.term_limits or ()), *finding.steps)),
    )


def worst_rows(finding: Finding) -> Iterator[str]:
    if finding.worst_rows:
        yield f"Each radio counts by its worst row: {'; '.join(finding.worst_rows)}."


def _further_figures(finding: Finding) -> Iterator[str]:
    """Figures that no comparison holds."""
    yield from worst_rows(finding)
    density, limit = finding.power_density_w_m2, finding.limit_w_m2
    if density and limit and finding.verdict in (Verdict.EXEMPT, Verdict.EVALUATION_REQUIRED):
        yield (
            f"The power density is {quantity(density, 'W/m²')}, and the reference level "
            f"{quantity(limit, 'W/m²')}."
        )


def _headroom(finding: Finding) -> str | None:
    room = finding.headroom
    is_noted = any(note.code is NoteCode.GAIN_ASSUMED for note in finding.notes)
    if room is None or room.max_gain_dbi is None or is_noted:
        return room.summary if room else None
    gain = (
        f"At this conducted power and separation, the highest gain is {room.max_gain_dbi:.2f} dBi."
    )
    return f"{room.summary} {gain}"


def comparison_text(one: Comparison) -> ComparisonText:
    """Value and limit have the digits to show a value that is just above its limit."""

    def short(number: float, unit: str = one.unit) -> str:
        if one.decimals is None:
            return quantity(number, unit).split(" ")[0]
        return f"{number:.{one.decimals}f}"

    value, limit = short(one.value), None if one.limit is None else short(one.limit)
    if one.unit == "kHz" and one.limit and rounded_width(one.value) <= one.limit:
        value = short(rounded_width(one.value))
    for digits in (6, 8, 10, 12):
        if (
            one.limit is not None
            and value == limit
            and (one.value < one.limit if one.at_least else one.value > one.limit)
        ):
            value, limit = figure(one.value, digits), figure(one.limit, digits)
    margin = "" if one.margin_db is None else short(one.margin_db, "dB")
    name = one.quantity[:1].upper() + one.quantity[1:]
    return ComparisonText(name, value, f"≥ {limit}" if one.at_least else limit, one.unit, margin)


def rounded_width(bandwidth: float) -> float:
    """Rounded up to two digits, as a measured one repeats only to a tenth. A typed one stays."""
    if float(figure(bandwidth, 4)) == bandwidth:
        return bandwidth
    step = 10.0 ** (math.floor(math.log10(bandwidth)) - 1)
    return math.ceil(bandwidth / step - 1e-9) * step


def remarks_on(row: SpuriousRow) -> str:
    remarks = {"restricted": row.restricted, "noise": row.below_noise}
    return ", ".join(remark for remark, holds in remarks.items() if holds)


def steps_text(steps: Iterable[Step]) -> list[StepText]:
    return [
        StepText(
            step.label,
            " = ".join(filter(None, (step.symbol, step.formula))),
            ", ".join(f"{name} = {figure(value)}" for name, value in step.inputs.items()),
            f"{figure(step.value)} {step.unit}".rstrip(),
        )
        for step in steps
    ]


def revision(result: Assessment) -> str:
    """What must follow the conclusion of a stored run that this version judges otherwise."""
    if any(note.code is NoteCode.REVISED for note in result.notes):
        return " That is the stored result, and today's figures differ: see the note below."
    return ""


def device_name(device: Device) -> str:
    return ", ".join(filter(None, (device.name, device.model, device.fcc_id)))


def notes_of(transmitter: TransmitterResult) -> list[Note]:
    measured = transmitter.measurement.notes if transmitter.measurement else ()
    return list(dict.fromkeys((*measured, *transmitter.notes)))


def amounts(figures: Iterable[tuple[str, float | None, str]]) -> list[tuple[str, str]]:
    """From label, value and unit to label and text, for each value that is known."""
    return [(label, quantity(value, unit)) for label, value, unit in figures if value is not None]
