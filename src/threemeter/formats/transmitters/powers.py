"""One row's powers and tune-up tolerance, so that each power gets the tolerance exactly once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from threemeter.analysis.decibels import to_db
from threemeter.analysis.power import DIPOLE_GAIN_DBI
from threemeter.formats.amounts import read_amount, worse_end
from threemeter.formats.numbers import Mark, NumberError, parts_of, unit_of
from threemeter.formats.text import shown
from threemeter.formats.transmitters.columns import how_to_map
from threemeter.formats.transmitters.meanings import ColumnMeaning, Role

_ROUNDING_DB = 0.1
_USUAL_TOLERANCE_DB = 3
_WIDEST_TOLERANCE_DB = 6
_POWER_OR_TOLERANCE = "it may be the highest tune-up power, or the tolerance in dB."
_WATTS = ("mW", "W", "uW", "kW")


class PowerInDoubt(NumberError):
    """The row does not show what one of its powers is."""

    def __init__(self, column: ColumnMeaning, cause: str, *meanings: str) -> None:
        super().__init__(f"{cause} {how_to_map(column, *meanings)}")
        self.column = column


@dataclass(frozen=True)
class Power:
    column: ColumnMeaning
    role: Role
    stem: str  # "conducted" or "eirp"
    value: float
    in_mw: bool = False

    @property
    def key(self) -> str:
        return f"{self.stem}_mw" if self.in_mw else f"{self.stem}_dbm"

    @property
    def dbm(self) -> float:
        return to_db(max(self.value, 1e-300)) if self.in_mw else self.value


def read_power(
    column: ColumnMeaning, cell: str, mark: Mark | None
) -> tuple[Power | None, float | None]:
    """The power and the tolerance in a cell of either column, as `12±1` holds both."""
    parts = parts_of(cell)
    unit, role = column.unit, column.role
    is_bare_tolerance = bool(parts and parts.plus and not parts.high)
    if column.key == "tune_up_db" and parts and parts.plus and parts.high:
        unit = "dBm"
    elif column.key == "tune_up_db" or (is_bare_tolerance and "tuneup" in column.words):
        tolerance_db = worse_end(read_amount(cell, mark, "dB", "dB"), "tune_up_db", cell)
        is_open = not (unit or is_bare_tolerance or column.words & {"tolerance", "mapped"})
        if (
            is_open
            and "tuneup" in column.words
            and tolerance_db > _USUAL_TOLERANCE_DB
            and not unit_of(cell)
        ):
            raise PowerInDoubt(column, _POWER_OR_TOLERANCE, "max_tune_up_dbm", "tune_up_db")
        return None, tolerance_db
    written = unit_of(parts.high) or unit_of(parts.plus) if parts else None
    in_mw = (written if written != "dB" and written else unit) in _WATTS and column.key != "erp_dbm"
    amount = read_amount(cell, mark, unit, "mW" if in_mw else "dBm")
    value = worse_end(amount._replace(tolerance_db=None), column.key, cell)
    if amount.tolerance_db is not None:
        role = "target"
    elif amount.low != amount.high:
        role = "maximum" if role in ("tune-up", "either", "target") else role
    if column.key == "erp_dbm":
        value = round(value + DIPOLE_GAIN_DBI, 12)
    stem = "eirp" if column.key in ("eirp_dbm", "erp_dbm") else "conducted"
    return Power(column, role, stem, value, in_mw), amount.tolerance_db


def settle_powers(
    powers: Sequence[Power], tolerance_db: float | None, values: dict[str, Any], *, keep: bool
) -> list[str]:
    """Add the powers that count, and `tune_up_db`, to the row's other values. Gives its notes.

    With `keep`, the tolerance stays although every power of the row includes it.
    """
    notes: list[str] = []
    if tolerance_db is not None:
        values["tune_up_db"] = tolerance_db
    tolerance_db = tolerance_db or 0.0
    counted = {
        stem: _highest(own, tolerance_db, notes)
        for stem in ("conducted", "eirp")
        if (own := [power for power in powers if power.stem == stem])
    }
    has_field = "field_dbuv_m" in values
    if (conducted := counted.get("conducted")) and (has_field or "eirp" in counted):
        _hold_against_radiated(conducted, powers, counted, tolerance_db, values)
    if (
        counted
        and not (has_field or keep)
        and all(one.role == "maximum" for one in counted.values())
    ):
        values["tune_up_db"] = tolerance_db = 0.0
    for power in counted.values():
        if power.role == "maximum" and tolerance_db:  # which the other levels still need
            values[f"{power.stem}_dbm"] = round(power.dbm - tolerance_db, 12)
        else:
            values[power.key] = power.value
    return notes


def _highest(powers: Sequence[Power], tolerance_db: float, notes: list[str]) -> Power:
    """Of one quantity's powers, the one that is highest once it has its tolerance."""
    if len(powers) == 1 and powers[0].role not in ("tune-up", "either"):
        return powers[0]

    def with_tolerance(power: Power) -> float:
        return power.dbm + (0.0 if power.role == "maximum" else tolerance_db)

    settled = [replace(power, role=_role_among(power, powers, tolerance_db)) for power in powers]
    declared = [
        power
        for power in settled
        if power.role == "maximum" or (power.role == "target" and tolerance_db)
    ]
    if not declared:
        return max(settled, key=with_tolerance)
    ceiling = max(declared, key=lambda one: (round(with_tolerance(one), 6), one.role == "maximum"))
    highest = max(settled, key=lambda power: power.dbm)
    if highest.dbm <= with_tolerance(ceiling) + _ROUNDING_DB:
        return (
            replace(highest, role="maximum") if highest.dbm > with_tolerance(ceiling) else ceiling
        )
    notes.append(
        f'The power under "{shown(highest.column.heading)}" is above the highest tune-up power, '
        "and is judged in its place."
    )
    return highest


def _role_among(power: Power, powers: Sequence[Power], tolerance_db: float) -> Role:
    """Whether a power includes the tolerance, where its heading leaves that open."""
    if power.role not in ("highest", "tune-up", "either"):
        return power.role
    others = [other for other in powers if other is not power]
    if tolerance_db and any(_is_near(power.dbm, other.dbm + tolerance_db) for other in others):
        return "maximum"
    if power.role == "highest" or any(other.role == "maximum" for other in others):
        return "measured"
    if any(
        other.role == "highest" and _is_near(other.dbm, power.dbm + tolerance_db)
        for other in others
    ):
        return "target"
    if tolerance_db:
        cause = "it does not say whether it includes the tolerance that the row also gives."
        raise PowerInDoubt(power.column, cause, "max tune-up power", "target power")
    is_below = any(other.dbm > power.dbm + _ROUNDING_DB for other in others)
    if power.dbm <= _WIDEST_TOLERANCE_DB and (is_below or power.role == "either"):
        raise PowerInDoubt(power.column, _POWER_OR_TOLERANCE, "max tune-up power", "tune_up_db")
    return "maximum"


def _hold_against_radiated(
    conducted: Power,
    powers: Sequence[Power],
    counted: dict[str, Power],
    tolerance_db: float,
    values: dict[str, Any],
) -> None:
    """An EIRP that the table works out from the tune-up power has the tolerance already."""
    eirp, gain_dbi = counted.get("eirp"), values.get("gain_dbi")
    own = [power for power in powers if power.stem == "conducted"]
    follows = eirp and any(
        _is_near(eirp.dbm, power.dbm + gain_dbi + added_db)
        for power in own
        for added_db in (0, tolerance_db)
        if gain_dbi is not None
    )
    if not follows and not any(one.column.words & {"conducted", "output"} for one in own):
        cause = "beside a radiated level, it may be a conducted power or an EIRP."
        kind = "max tune-up " if conducted.role == "maximum" else ""
        raise PowerInDoubt(conducted.column, cause, f"{kind}conducted power", f"{kind}EIRP")
    if eirp and gain_dbi is not None and conducted.role in ("maximum", "target"):
        ceiling_dbm = conducted.dbm + gain_dbi + tolerance_db * (conducted.role == "target")
        if eirp.dbm <= ceiling_dbm + _ROUNDING_DB:
            counted["eirp"] = Power(eirp.column, "maximum", "eirp", max(ceiling_dbm, eirp.dbm))


def _is_near(first_db: float, second_db: float) -> bool:
    return abs(first_db - second_db) <= _ROUNDING_DB
