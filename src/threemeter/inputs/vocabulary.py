"""The one vocabulary: a quantity has one name as key, column, argument and flag."""

import datetime
import difflib
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from threemeter.analysis.measurement import Polarization
from threemeter.analysis.power import EXACT_EIRP_CONSTANT_DB
from threemeter.formats.amounts import frequencies_of, read_field, worse_end
from threemeter.formats.numbers import NumberError
from threemeter.inputs.schema import AnyCase, Number, Section
from threemeter.rules.catalog import RULES
from threemeter.rules.periodic import Activation


def _as_text(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value.isoformat() if isinstance(value, datetime.date) else value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def rule_names(texts: Iterable[object]) -> tuple[str, ...]:
    """Each name once, in lower case. One text may hold several, as a table's cell does."""
    return tuple(dict.fromkeys(re.findall(r"[^\s,;|]+", " ".join(map(str, texts)).lower())))


def _known_rules(given: tuple[str, ...]) -> tuple[str, ...]:
    names = rule_names(given)
    unknown = [name for name in names if name not in RULES]
    if names and not unknown:
        return names
    cause = f"no rule is called {' or '.join(map(repr, unknown))}." if unknown else "none is named."
    close = difflib.get_close_matches(unknown[0], RULES, n=1) if unknown else []
    hint = f" Did you mean {close[0]}?" if close else ""
    raise ValueError(f"{cause}{hint} The rules: {', '.join(RULES)}.")


def _between(low: float, high: float, hint: str = "") -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"found {value:.10g}. It must be from {low:g} to {high:g}{hint}.")
        return value

    return AfterValidator(check)


Text = Annotated[str, BeforeValidator(_as_text)]
# The ranges are far wider than any real device. They catch a wrong unit, and keep results finite.
Frequency = Annotated[Number, _between(0.001, 300_000, ", in MHz")]
FieldLevel = Annotated[Number, _between(-60, 220, ", in dBµV/m")]
PowerDbm = Annotated[Number, _between(-200, 100)]
PowerMw = Annotated[Number, _between(1e-20, 1e10)]
Fraction = Annotated[Number, _between(1e-9, 1, ": a fraction above 0, so 10 % is 0.1")]
Millimetres = Annotated[Number, _between(0, 100_000)]
Seconds = Annotated[Number, _between(0, 1e8, ", in seconds")]
RuleNames = Annotated[tuple[str, ...], BeforeValidator(_listed), AfterValidator(_known_rules)]


class ReportedEmission(Section):
    """One spurious emission of a test report."""

    frequency_mhz: Frequency
    peak_dbuv_m: FieldLevel | None = None
    average_dbuv_m: FieldLevel | None = None
    quasi_peak_dbuv_m: FieldLevel | None = None
    polarization: Annotated[Polarization, AnyCase] | None = None
    #: Unless given, the transmitter's.
    distance_m: Annotated[Number, _between(0.01, 1000)] | None = None
    #: Whether the pulse duty cycle gives its average. Unless given, it does for a harmonic.
    keyed: bool | None = None
    below_noise: bool = False


class Vocabulary(Section):
    """The keys that a transmitter, the top of a plan, a table's row and the flags share."""

    frequency_mhz: Frequency | None = None
    #: With it, `frequency_mhz` is the lower end of a range, which is judged at its worse end.
    upper_frequency_mhz: Frequency | None = None
    field_dbuv_m: FieldLevel | None = None
    distance_m: Annotated[Number, _between(0.01, 1000)] = 3.0
    average_dbuv_m: FieldLevel | None = None
    pulse_duty_cycle: Fraction | None = None
    bandwidth_20db_khz: Annotated[Number, _between(1e-6, 1e7)] | None = None
    eirp_dbm: PowerDbm | None = None
    eirp_mw: PowerMw | None = None
    conducted_dbm: PowerDbm | None = None
    conducted_mw: PowerMw | None = None
    gain_dbi: Annotated[Number, _between(-100, 80)] | None = None
    tune_up_db: Annotated[Number, _between(0, 40)] = 0.0
    duty_cycle: Fraction = 1.0
    separation_mm: Millimetres | None = None
    exposure: Annotated[Literal["head-body", "extremity"], AnyCase] = "head-body"
    population: Annotated[Literal["general", "occupational"], AnyCase] = "general"
    eirp_constant_db: Annotated[
        Number, _between(104, 106, ": K is about 104.77, and the 95.2 of a 3 m site is K = 104.742")
    ] = EXACT_EIRP_CONSTANT_DB
    bandwidth_99_khz: Annotated[Number, _between(1e-6, 1e7)] | None = None
    emissions: tuple[ReportedEmission, ...] = ()
    activation: Annotated[Activation, AnyCase] | None = None
    transmission_s: Seconds | None = None
    #: For how long a manual switch was held, of `transmission_s`.
    held_s: Seconds | None = None
    silence_s: Seconds | None = None
    rules: RuleNames | None = None
    claim_pulse_duty: bool = False
    train_average: bool = False
    rss102_stricter_row: bool = False
    rss102_interpolate_distance: bool = False


class ReportedReading(Section):
    """One row of a test report's readings."""

    orientation: Text | None = None
    polarization: Annotated[Polarization, AnyCase] | None = None
    azimuth_deg: Annotated[Number, Field(ge=-720, le=720)] | None = None
    height_cm: Annotated[Number, Field(ge=0, le=1000)] | None = None
    reading_dbuv: Annotated[Number, _between(-100, 220)] | None = None
    antenna_factor_db: Annotated[Number, _between(-100, 150)] | None = None
    cable_loss_db: Annotated[Number, _between(-100, 150)] | None = None
    preamp_gain_db: Annotated[Number, _between(-100, 150)] | None = None
    peak_dbuv_m: FieldLevel
    average_dbuv_m: FieldLevel | None = None


class Term(NamedTuple):
    label: str
    unit: str = ""
    help: str = ""


#: What each key is called in an exhibit, its unit, and what a flag's help adds.
TERMS = {
    "frequency_mhz": Term("Frequency", "MHz", "of the channel"),
    "field_dbuv_m": Term("Peak field strength", "dBµV/m"),
    "distance_m": Term("Measuring distance", "m", "3 unless given"),
    "average_dbuv_m": Term("Average field strength", "dBµV/m", "for the emission limit only"),
    "pulse_duty_cycle": Term("Pulse duty cycle", "", "0 to 1, in the worst 100 ms; 20 log"),
    "bandwidth_20db_khz": Term("20 dB bandwidth", "kHz"),
    "eirp_dbm": Term("EIRP", "dBm"),
    "eirp_mw": Term("EIRP", "mW"),
    "conducted_dbm": Term("Conducted power", "dBm"),
    "conducted_mw": Term("Conducted power", "mW"),
    "gain_dbi": Term("Antenna gain", "dBi", "0 is assumed unless given"),
    "tune_up_db": Term("Tune-up tolerance", "dB", "added to the power"),
    "duty_cycle": Term("Source-based duty cycle", "", "0 to 1; scales power for exposure; 10 log"),
    "separation_mm": Term("Separation from the body", "mm"),
    "exposure": Term("Exposure", "", "head-body unless extremity is given"),
    "population": Term("Population", "", "general unless occupational is given"),
    "eirp_constant_db": Term("EIRP constant K", "dB", "104.771 unless given"),
}
#: The keys that are true or false, and what true does.
SWITCHES = {
    "claim_pulse_duty": "Use the pulse duty cycle as the duty cycle for exposure.",
    "train_average": "Judge the emission limit on the average over one measured pulse train.",
    "rss102_stricter_row": "RSS-102: take the stricter neighbouring row; do not interpolate.",
    "rss102_interpolate_distance": "RSS-102 Issue 6: interpolate between the distance columns.",
}
#: Keys that state the same thing. Whichever is given nearer the transmitter replaces the other.
TWINS = {
    "frequency_mhz": "upper_frequency_mhz",
    "eirp_dbm": "eirp_mw",
    "eirp_mw": "eirp_dbm",
    "conducted_dbm": "conducted_mw",
    "conducted_mw": "conducted_dbm",
    "duty_cycle": "claim_pulse_duty",
    "claim_pulse_duty": "duty_cycle",
}
FIELD_KEYS = ("field_dbuv_m", "average_dbuv_m")
_POWER_KEYS = ("eirp_dbm", "eirp_mw", "conducted_dbm", "conducted_mw")
LEVEL_KEYS = (*FIELD_KEYS, *_POWER_KEYS)
_NUMBER_KEYS = frozenset(TERMS) - {"exposure", "population"}


def with_numbers(typed: Mapping[str, Any]) -> dict[str, Any]:
    """The keys with their text read as a table's cells are: `2402-2480` and `12±1` make two keys.

    Text that cannot be read stays, and the key's own check names the cause.
    """
    values, tolerances_db = dict(typed), []
    for key, text in typed.items():
        if isinstance(text, str) and key in _NUMBER_KEYS:
            with suppress(NumberError):
                amount = read_field(text, key)
                if key == "frequency_mhz":
                    values |= frequencies_of(amount, text)
                elif key in _POWER_KEYS and amount.tolerance_db and amount.high is not None:
                    values[key] = amount.high
                    tolerances_db.append(amount.tolerance_db)
                else:
                    values[key] = worse_end(amount, key, text)
    if tolerances_db and isinstance(stated_db := values.get("tune_up_db", 0), int | float):
        values["tune_up_db"] = max(stated_db, *tolerances_db)
    return values
