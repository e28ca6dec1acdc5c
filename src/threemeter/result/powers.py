"""From a field strength or a declared power to the powers that the exposure rules compare."""

from dataclasses import dataclass

from threemeter.analysis.decibels import amplitude_db, to_db, to_mw
from threemeter.analysis.notes import Note, NoteCode
from threemeter.analysis.power import DIPOLE_GAIN_DBI, EXACT_EIRP_CONSTANT_DB
from threemeter.analysis.step import Step, derived, given
from threemeter.figures import quantity

#: Two statements of one power that are closer than this differ only by their rounding.
_SAME_DB = 0.005
_WORTH_A_NOTE_DB = 1.0


@dataclass(frozen=True, kw_only=True)
class KnownLevels:
    """What was measured or declared. A gain of None is taken as 0 dBi."""

    field_dbuv_m: float | None = None
    distance_m: float = 3.0
    eirp_constant_db: float = EXACT_EIRP_CONSTANT_DB
    eirp_dbm: float | None = None
    eirp_mw: float | None = None
    conducted_dbm: float | None = None
    conducted_mw: float | None = None
    gain_dbi: float | None = None
    tune_up_db: float = 0.0
    duty_cycle: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Powers:
    """Levels in dBm are before tune-up and duty; those in mW are after them."""

    eirp_dbm: float
    erp_dbm: float
    conducted_dbm: float
    averaged_eirp_mw: float
    averaged_conducted_mw: float
    #: The conducted power that was declared, after tune-up and duty; no gain can lower it.
    averaged_declared_mw: float | None
    #: Which of "conducted" and "eirp" rests on the antenna gain; None if both were declared.
    from_gain: str | None
    steps: tuple[Step, ...]
    notes: tuple[Note, ...]


def derive_powers(known: KnownLevels) -> Powers | None:
    """Every power, by EIRP = conducted + gain. None when no peak level is known."""
    steps: list[Step] = []
    notes: list[Note] = []
    gain_dbi = known.gain_dbi or 0.0
    eirp_dbm = _radiated(known, steps, notes)
    declared_dbm = _declared("conducted power", "P", known.conducted_dbm, known.conducted_mw, steps)
    from_gain: str | None
    if eirp_dbm is None:
        if declared_dbm is None:
            return None
        conducted_dbm, eirp_dbm, from_gain = declared_dbm, declared_dbm + gain_dbi, "eirp"
        steps.append(
            derived("EIRP", "EIRP", "P_decl + G", eirp_dbm, "dBm", P_decl=declared_dbm, G=gain_dbi)
        )
    elif declared_dbm is not None and known.field_dbuv_m is None and known.gain_dbi is None:
        conducted_dbm, from_gain = declared_dbm, None
    else:
        conducted_dbm = _conducted(eirp_dbm, declared_dbm, known.gain_dbi, steps, notes)
        from_gain = "conducted"
    if from_gain != "conducted":
        steps.append(
            derived("Conducted power", "P_c", "P_decl", conducted_dbm, "dBm", P_decl=conducted_dbm)
        )
    erp_dbm = eirp_dbm - DIPOLE_GAIN_DBI
    steps.append(derived("ERP", "ERP", "EIRP - 2.15", erp_dbm, "dBm", EIRP=eirp_dbm))
    conducted = _averaged("Conducted power", "P_c", "P_avg", conducted_dbm, known)
    eirp = _averaged("EIRP", "EIRP", "EIRP_avg", eirp_dbm, known)
    averaging_db = known.tune_up_db + to_db(known.duty_cycle)
    return Powers(
        eirp_dbm=eirp_dbm,
        erp_dbm=erp_dbm,
        conducted_dbm=conducted_dbm,
        averaged_eirp_mw=eirp.value,
        averaged_conducted_mw=conducted.value,
        averaged_declared_mw=None if declared_dbm is None else to_mw(declared_dbm + averaging_db),
        from_gain=from_gain,
        steps=(*steps, conducted, eirp),
        notes=tuple(notes),
    )


def _declared(
    name: str, symbol: str, dbm: float | None, mw: float | None, steps: list[Step]
) -> float | None:
    label = f"Declared {name}"
    if mw is not None and (dbm is None or to_db(mw) > dbm):
        formula, inputs = f"10 * log10({symbol}_mW)", {f"{symbol}_mW": mw}
        steps.append(derived(label, f"{symbol}_decl", formula, to_db(mw), "dBm", **inputs))
        return to_db(mw)
    if dbm is not None:
        steps.append(given(label, f"{symbol}_decl", dbm, "dBm"))
    return dbm


def _radiated(known: KnownLevels, steps: list[Step], notes: list[Note]) -> float | None:
    declared_dbm = _declared("EIRP", "EIRP", known.eirp_dbm, known.eirp_mw, steps)
    if known.field_dbuv_m is None:
        return declared_dbm
    field_dbm = known.field_dbuv_m + amplitude_db(known.distance_m) - known.eirp_constant_db
    symbol = "EIRP" if declared_dbm is None else "EIRP_field"
    inputs = {"E": known.field_dbuv_m, "d": known.distance_m, "K": known.eirp_constant_db}
    label = "EIRP from the peak field"
    steps.append(derived(label, symbol, "E + 20 * log10(d) - K", field_dbm, "dBm", **inputs))
    if declared_dbm is None:
        return field_dbm
    if declared_dbm < field_dbm - _SAME_DB:
        notes.append(
            Note(
                f"The declared EIRP, {quantity(declared_dbm, 'dBm')}, is below the "
                f"{quantity(field_dbm, 'dBm')} that the measured field implies. "
                "The greater is compared."
            )
        )
    eirp_dbm = max(declared_dbm, field_dbm)
    inputs = {"EIRP_decl": declared_dbm, "EIRP_field": field_dbm}
    steps.append(derived("EIRP", "EIRP", "max(EIRP_decl, EIRP_field)", eirp_dbm, "dBm", **inputs))
    return eirp_dbm


def _conducted(
    eirp_dbm: float,
    declared_dbm: float | None,
    gain_dbi: float | None,
    steps: list[Step],
    notes: list[Note],
) -> float:
    inputs = {"EIRP": eirp_dbm, "G": gain_dbi or 0.0}
    implied_dbm = eirp_dbm - inputs["G"]
    if declared_dbm is None:
        steps.append(derived("Conducted power", "P_c", "EIRP - G", implied_dbm, "dBm", **inputs))
        return implied_dbm
    if declared_dbm < implied_dbm - _SAME_DB:
        notes.append(
            Note(
                f"The declared conducted power, {quantity(declared_dbm, 'dBm')}, is below the "
                f"{quantity(implied_dbm, 'dBm')} that the radiated level and the antenna gain "
                "imply. The greater is compared."
            )
        )
    elif gain_dbi is not None and declared_dbm > implied_dbm + _WORTH_A_NOTE_DB:
        notes.append(
            Note(
                "The declared conducted power and gain imply an EIRP of "
                f"{quantity(declared_dbm + gain_dbi, 'dBm')}, above the "
                f"{quantity(eirp_dbm, 'dBm')} that is used as the EIRP. "
                "Check the gain, and that the sample sent at full power.",
                NoteCode.ENDS_IN_ADVICE,
            )
        )
    conducted_dbm = max(declared_dbm, implied_dbm)
    inputs["P_decl"] = declared_dbm
    formula = "max(P_decl, EIRP - G)"
    steps.append(derived("Conducted power", "P_c", formula, conducted_dbm, "dBm", **inputs))
    return conducted_dbm


def _averaged(name: str, source: str, symbol: str, level_dbm: float, known: KnownLevels) -> Step:
    return derived(
        f"{name} with tune-up and duty cycle",
        symbol,
        f"10 ** (({source} + T) / 10) * D",
        to_mw(level_dbm + known.tune_up_db + to_db(known.duty_cycle)),
        "mW",
        **{source: level_dbm, "T": known.tune_up_db, "D": known.duty_cycle},
    )
