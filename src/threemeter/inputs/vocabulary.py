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
    """The frequency of the emission."""
    peak_dbuv_m: FieldLevel | None = None
    """Its field strength with the peak detector."""
    average_dbuv_m: FieldLevel | None = None
    """Its average field strength."""
    quasi_peak_dbuv_m: FieldLevel | None = None
    """Its field strength with the quasi-peak detector."""
    polarization: Annotated[Polarization, AnyCase] | None = None
    """The polarization of the receiving antenna."""
    distance_m: Annotated[Number, _between(0.01, 1000)] | None = None
    """The distance at which it was read; by default the transmitter's."""
    keyed: bool | None = None
    """Whether the pulse duty cycle gives its average; by default it does for a harmonic."""
    below_noise: bool = False
    """The level is that of the noise, since the emission was not seen."""


class Vocabulary(Section):
    """The keys that a transmitter, the top of a plan, a table's row and the flags share."""

    frequency_mhz: Frequency | None = None
    """The channel, or the lower end of a range of channels."""
    upper_frequency_mhz: Frequency | None = None
    """The upper end of a range of channels, which is judged at its worse end."""
    field_dbuv_m: FieldLevel | None = None
    """A known peak field strength of the fundamental."""
    distance_m: Annotated[Number, _between(0.01, 1000)] = 3.0
    """The distance at which a known field strength was read."""
    average_dbuv_m: FieldLevel | None = None
    """A known average field strength, which counts for the emission limit only."""
    pulse_duty_cycle: Fraction | None = None
    """The share of the worst 100 ms that the carrier is on; it scales the average field."""
    bandwidth_20db_khz: Annotated[Number, _between(1e-6, 1e7)] | None = None
    """A known width of the emission, 20 dB below its peak."""
    eirp_dbm: PowerDbm | None = None
    """A known radiated power, against an isotropic antenna."""
    eirp_mw: PowerMw | None = None
    """A known radiated power, against an isotropic antenna."""
    conducted_dbm: PowerDbm | None = None
    """A known power into the antenna."""
    conducted_mw: PowerMw | None = None
    """A known power into the antenna."""
    gain_dbi: Annotated[Number, _between(-100, 80)] | None = None
    """The gain of the device's antenna; without it 0 dBi is assumed, with a note."""
    tune_up_db: Annotated[Number, _between(0, 40)] = 0.0
    """The production tolerance, which is added to the power."""
    duty_cycle: Fraction = 1.0
    """The share of time that the device can send, by design; it scales power for exposure."""
    separation_mm: Millimetres | None = None
    """The least distance from the antenna to the body; 0 is allowed."""
    exposure: Annotated[Literal["head-body", "extremity"], AnyCase] = "head-body"
    """The part of the body that is exposed."""
    population: Annotated[Literal["general", "occupational"], AnyCase] = "general"
    """Whether the public is exposed, or workers who know of it."""
    category: Annotated[Literal["portable", "mobile"], AnyCase] | None = None
    """In place of the device's; declared mobile, 200 mm counts as beyond 20 cm."""
    eirp_constant_db: Annotated[
        Number, _between(104, 106, ": K is about 104.77, and the 95.2 of a 3 m site is K = 104.742")
    ] = EXACT_EIRP_CONSTANT_DB
    """K in EIRP = E + 20 log d - K; labs also use 104.7 and 104.8."""
    bandwidth_99_khz: Annotated[Number, _between(1e-6, 1e7)] | None = None
    """A known width that holds 99 % of the power, for ISED."""
    emissions: tuple[ReportedEmission, ...] = ()
    """Known spurious emissions, from a test report."""
    activation: Annotated[Activation, AnyCase] | None = None
    """Whether a person or the device starts a transmission; it picks the timing clause."""
    transmission_s: Seconds | None = None
    """The known length of one transmission."""
    held_s: Seconds | None = None
    """For how much of that transmission a manual switch was held."""
    silence_s: Seconds | None = None
    """The known silence between two transmissions."""
    rules: RuleNames | None = None
    """The rules to judge by; by default the FCC's exposure rule for the separation."""
    claim_pulse_duty: bool = False
    """Use the pulse duty cycle as the duty cycle for exposure."""
    train_average: bool = False
    """Judge the emission limit on the average over one measured pulse train."""
    rss102_stricter_row: bool = False
    """Take the stricter neighbouring row of RSS-102's table, and do not interpolate."""
    rss102_interpolate_distance: bool = False
    """Interpolate between the distance columns of RSS-102 Issue 6."""


class ReportedReading(Section):
    """One row of a test report's readings."""

    orientation: Text | None = None
    """How the device lay, such as X."""
    polarization: Annotated[Polarization, AnyCase] | None = None
    """The polarization of the receiving antenna."""
    azimuth_deg: Annotated[Number, Field(ge=-720, le=720)] | None = None
    """The angle of the turntable."""
    height_cm: Annotated[Number, Field(ge=0, le=1000)] | None = None
    """The height of the receiving antenna."""
    reading_dbuv: Annotated[Number, _between(-100, 220)] | None = None
    """The level at the analyzer, before any correction."""
    antenna_factor_db: Annotated[Number, _between(-100, 150)] | None = None
    """The antenna factor that was added to the reading."""
    cable_loss_db: Annotated[Number, _between(-100, 150)] | None = None
    """The cable loss that was added to the reading."""
    preamp_gain_db: Annotated[Number, _between(-100, 150)] | None = None
    """The preamplifier's gain that was taken from the reading."""
    peak_dbuv_m: FieldLevel
    """The corrected peak field strength."""
    average_dbuv_m: FieldLevel | None = None
    """The corrected average field strength."""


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
