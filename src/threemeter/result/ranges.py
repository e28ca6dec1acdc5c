"""A range of frequencies, judged under each rule at the end that is worse under that rule."""

from dataclasses import replace

from threemeter.analysis.notes import Note
from threemeter.result.model import TransmitterResult
from threemeter.rules.finding import Finding, Verdict


def severity(finding: Finding) -> tuple[bool, bool, float, float]:
    """Sorts findings of one rule from the best to the worst; with no margin, by their distance."""
    is_missed = not finding.verdict.ok
    is_over = is_missed and finding.verdict is not Verdict.NOT_APPLICABLE
    return is_missed, is_over, -(finding.margin_db or 0.0), finding.compliance_distance_cm or 0.0


def at_worse_ends(lower: TransmitterResult, upper: TransmitterResult) -> TransmitterResult:
    """Its `frequency_mhz` is the end at which its worst finding is."""
    span = f"{lower.frequency_mhz:.10g} to {upper.frequency_mhz:.10g} MHz"
    findings = []
    for pair in zip(upper.findings, lower.findings, strict=True):
        found, end = max(zip(pair, (upper, lower), strict=True), key=lambda one: severity(one[0]))
        which = "either end" if severity(pair[0]) == severity(pair[1]) else "its worse end"
        note = Note(f"The range of {span} is judged at {which}, here {end.frequency_mhz:.10g} MHz.")
        findings.append(replace(found, frequency_mhz=end.frequency_mhz, notes=[note, *found.notes]))
    is_lower = max(findings, key=severity).frequency_mhz == lower.frequency_mhz
    return replace(
        lower if is_lower else upper,
        frequency_range_mhz=(lower.frequency_mhz, upper.frequency_mhz),
        findings=tuple(findings),
    )
