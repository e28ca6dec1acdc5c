"""One transmitter's entry in a result: its inputs, conversions and findings."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from threemeter.analysis.decibels import to_mw
from threemeter.analysis.measurement import Measurement
from threemeter.analysis.notes import Note, NoteCode
from threemeter.inputs.plan import Transmitter
from threemeter.inputs.vocabulary import TERMS
from threemeter.result.decision import Decision, decided
from threemeter.result.emissions import emission_findings, unjudged
from threemeter.result.fields import Fields, gather, reported_measurement
from threemeter.result.headroom import headroom, with_gain_limit, with_highest_gain
from threemeter.result.model import Input, Origin, TransmitterResult
from threemeter.result.powers import KnownLevels, Powers, derive_powers
from threemeter.result.ranges import at_worse_ends
from threemeter.rules.catalog import RULES
from threemeter.rules.finding import ExposureRule, Finding, Source, not_applicable
from threemeter.rules.periodic import EmissionRule

NO_PEAK = "an average field alone gives no exposure verdict; give the peak as field_dbuv_m"
FCC_PROCEDURES = frozenset(("kdb447498-v06", "fcc-1.1307"))
MIXED_PROCEDURES = Note(
    "KDB 447498 v06 and 47 CFR 1.1307 are both used here. One FCC filing must not mix them: "
    "choose one.",
    NoteCode.MIXED_PROCEDURES,
)


class Judged(NamedTuple):
    entry: TransmitterResult
    #: One for each frequency at which it is judged; none when no peak level is known.
    sources: tuple[Source, ...]


def judge_transmitter(
    transmitter: Transmitter,
    measurement: Measurement | None,
    decision: Decision,
    rules_in_filing: Sequence[str] = (),
) -> Judged:
    if upper_mhz := transmitter.upper_frequency_mhz:

        def at(mhz: float) -> Judged:
            one = transmitter.model_copy(update={"frequency_mhz": mhz, "upper_frequency_mhz": None})
            return judge_transmitter(one, measurement, decision, rules_in_filing)

        lower, upper = at(transmitter.frequency_mhz), at(upper_mhz)
        corners = sorted(set(_corners_mhz(transmitter, lower.sources)))
        inner = [at(float(mhz)) for mhz in corners if transmitter.frequency_mhz < mhz < upper_mhz]
        entry = at_worse_ends(lower.entry, upper.entry, [one.entry for one in inner])
        judged_mhz = {finding.frequency_mhz for finding in entry.findings}
        used = [lower, upper, *(one for one in inner if one.entry.frequency_mhz in judged_mhz)]
        return Judged(entry, tuple(source for one in used for source in one.sources))
    measurement = measurement or reported_measurement(transmitter)
    fields = gather(transmitter, measurement)
    powers = derive_powers(_known_levels(transmitter, fields))
    source = None if powers is None else _source(transmitter, powers)
    power_notes = [*fields.exposure_notes, *(powers.notes if powers else ())]
    mixed = FCC_PROCEDURES.issubset((*rules_in_filing, *transmitter.rule_names))
    findings: list[Finding] = []
    for rule in map(RULES.__getitem__, transmitter.rule_names):
        notes = fields.notes + ([MIXED_PROCEDURES] if mixed and rule.name in FCC_PROCEDURES else [])
        if isinstance(rule, EmissionRule):
            findings += emission_findings(rule, transmitter, fields, measurement, decision)
        elif powers is None or source is None:
            finding = not_applicable(rule.edition, NO_PEAK)
            findings.append(decided(rule, finding, finding, decision, notes))
        else:
            assumed = transmitter.gain_dbi is None and powers.from_gain is not None
            findings.append(_exposure(rule, source, powers, assumed, decision, notes + power_notes))
    average = fields.values.get("average_dbuv_m")
    entry = TransmitterResult(
        name=transmitter.name,
        radio=transmitter.radio,
        frequency_mhz=transmitter.frequency_mhz,
        modulation=transmitter.modulation,
        antenna=transmitter.antenna,
        diversity=transmitter.diversity,
        gain_dbi=transmitter.gain_dbi,
        separation_mm=transmitter.separation_mm,
        exposure=transmitter.exposure,
        population=transmitter.population,
        sar_w_kg=transmitter.sar_w_kg,
        field_dbuv_m=fields.get("field_dbuv_m"),
        average_dbuv_m=average.value if average and average.origin != "assumed" else None,
        pulse_duty_cycle=fields.get("pulse_duty_cycle"),
        bandwidth_20db_khz=fields.get("bandwidth_20db_khz"),
        distance_m=fields.get("distance_m"),
        duty_cycle=fields.get("duty_cycle"),
        eirp_dbm=powers.eirp_dbm if powers else None,
        eirp_mw=to_mw(powers.eirp_dbm) if powers else None,
        erp_dbm=powers.erp_dbm if powers else None,
        conducted_dbm=powers.conducted_dbm if powers else None,
        conducted_mw=to_mw(powers.conducted_dbm) if powers else None,
        inputs=_inputs(transmitter, fields, powers),
        steps=(*fields.steps, *(powers.steps if powers else ())),
        findings=tuple(findings),
        notes=(*fields.notes, *power_notes, *unjudged(transmitter, measurement)),
        measurement=measurement,
        activation=transmitter.activation,
    )
    return Judged(entry, (source,) if source else ())


def _corners_mhz(transmitter: Transmitter, sources: Sequence[Source]) -> Iterator[float]:
    """Yield the frequencies at which an exposure rule may be stricter than on both sides."""
    for rule in map(RULES.__getitem__, transmitter.rule_names):
        if isinstance(rule, ExposureRule):
            yield from (mhz for source in sources for mhz in rule.corners_mhz(source))


def _known_levels(transmitter: Transmitter, fields: Fields) -> KnownLevels:
    return KnownLevels(
        field_dbuv_m=fields.get("field_dbuv_m"),
        distance_m=fields.get("distance_m") or transmitter.distance_m,
        eirp_constant_db=transmitter.eirp_constant_db,
        eirp_dbm=transmitter.eirp_dbm,
        eirp_mw=transmitter.eirp_mw,
        conducted_dbm=transmitter.conducted_dbm,
        conducted_mw=transmitter.conducted_mw,
        gain_dbi=transmitter.gain_dbi,
        tune_up_db=transmitter.tune_up_db,
        duty_cycle=fields.get("duty_cycle") or transmitter.duty_cycle,
    )


def _source(transmitter: Transmitter, powers: Powers) -> Source:
    return Source(
        name=transmitter.name,
        frequency_mhz=transmitter.frequency_mhz,
        separation_mm=transmitter.separation_mm or 0.0,
        has_separation=transmitter.separation_mm is not None,
        mobile=transmitter.category == "mobile",
        conducted_mw=powers.averaged_conducted_mw,
        eirp_mw=powers.averaged_eirp_mw,
        extremity=transmitter.exposure == "extremity",
        occupational=transmitter.population == "occupational",
        stricter_row=transmitter.rss102_stricter_row,
        interpolate_distance=transmitter.rss102_interpolate_distance,
        sar_w_kg=transmitter.sar_w_kg,
    )


def _exposure(
    rule: ExposureRule,
    source: Source,
    powers: Powers,
    gain_assumed: bool,
    decision: Decision,
    notes: list[Note],
) -> Finding:
    finding, raised = rule.alone(source), decision.raise_source(source)
    guarded = finding if raised is source else rule.alone(raised)
    room, ok = None, guarded.verdict.ok
    if guarded.edge:
        room = headroom(guarded.edge, ok, decision.guard_band_db)
        if gain_assumed:
            room, note = with_gain_limit(room, guarded.edge, ok, raised, powers)
            notes = [note, *notes]
        else:
            room = with_highest_gain(room, guarded.edge, raised)
    return decided(rule, finding, guarded, decision, notes, room)


def _inputs(transmitter: Transmitter, fields: Fields, powers: Powers | None) -> tuple[Input, ...]:
    """Every input that was used, and whether it was measured, declared or assumed."""
    stated, given = transmitter.model_fields_set, vars(transmitter)
    values: dict[str, tuple[float | str, Origin]] = {
        key: (value, "declared" if key in stated else "assumed")
        for key in TERMS
        if (value := given[key]) is not None and key != "distance_m"
    }
    values |= fields.values
    if transmitter.gain_dbi is None and powers and powers.from_gain:
        values["gain_dbi"] = (0.0, "assumed")
    if "field_dbuv_m" not in fields.values:
        del values["eirp_constant_db"]
    if "average_dbuv_m" in values and values["average_dbuv_m"][1] in ("assumed", "derived"):
        del values["average_dbuv_m"]
    return tuple(
        [
            Input(key, term.label, found[0], term.unit, found[1])
            for key, term in TERMS.items()
            if (found := values.get(key))
        ]
    )
