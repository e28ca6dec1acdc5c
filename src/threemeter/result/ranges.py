"""A range of frequencies, judged under each rule at the end that is worse under that rule."""

from collections.abc import Sequence
from dataclasses import replace

from threemeter.analysis.notes import Note
from threemeter.result.model import TransmitterResult
from threemeter.rules.catalog import EMISSION_RULES
from threemeter.rules.finding import Finding, Verdict
from threemeter.rules.fundamental import misplaced


def severity(finding: Finding) -> tuple[bool, bool, float, float]:
    """Sorts findings of one rule from the best to the worst; with no margin, by their distance."""
    is_missed = not finding.verdict.ok
    is_over = is_missed and finding.verdict is not Verdict.NOT_APPLICABLE
    return is_missed, is_over, -(finding.margin_db or 0.0), finding.compliance_distance_cm or 0.0


def at_worse_ends(
    lower: TransmitterResult, upper: TransmitterResult, inner: Sequence[TransmitterResult]
) -> TransmitterResult:
    """Its `frequency_mhz` is that of its worst finding.

    An `inner` frequency counts only where it is over a limit that both ends meet.
    """
    span = f"{lower.frequency_mhz:.10g} to {upper.frequency_mhz:.10g} MHz"
    entries, findings = (upper, lower, *inner), []
    for own in zip(*(entry.findings for entry in entries), strict=True):
        pairs = list(zip(own, entries, strict=True))
        found, at = max(pairs[:2], key=lambda one: severity(one[0]))
        which = "at either end" if severity(own[0]) == severity(own[1]) else "at its worse end"
        if found.verdict.ok and not all(one.verdict.ok for one in own):
            found, at = max(pairs, key=lambda one: severity(one[0]))
            which = "where the limit is lower than at its ends"
        found = _across_bands(found, lower.frequency_mhz, upper.frequency_mhz)
        note = Note(f"The range of {span} is judged {which}, here {at.frequency_mhz:.10g} MHz.")
        findings.append(replace(found, frequency_mhz=at.frequency_mhz, notes=[note, *found.notes]))
    worst_mhz = max(findings, key=severity).frequency_mhz
    return replace(
        next(entry for entry in entries if entry.frequency_mhz == worst_mhz),
        frequency_range_mhz=(lower.frequency_mhz, upper.frequency_mhz),
        findings=tuple(findings),
    )


def _across_bands(finding: Finding, low_mhz: float, high_mhz: float) -> Finding:
    """A range does not say where its channels lie, so a restricted band inside proves nothing."""
    if finding.test != "fundamental" or not finding.verdict.ok:
        return finding
    if not (why := misplaced(EMISSION_RULES[finding.rule], low_mhz, high_mhz, measured=False)):
        return finding
    verdict = Verdict.INCONCLUSIVE
    reason = f"both ends of the range pass, but {why}, so each channel must be judged on its own"
    conclusion = f"{verdict.label}: {reason}."
    return replace(finding, verdict=verdict, reason=reason, conclusion=conclusion)
