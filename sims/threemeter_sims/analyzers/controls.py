"""Builders for the settings that all families have, each under its own header."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from threemeter_sims.analyzers import scpi
from threemeter_sims.analyzers.instrument import Call, Command
from threemeter_sims.analyzers.scpi import ScpiError
from threemeter_sims.analyzers.settings import UNIT_ABOVE_DBM, Settings, from_dbm, to_dbm

LEAST_SPAN_HZ = {"keysight-x": 10.0, "rohde-schwarz": 10.0}
SIGLENT_MIXER_DBM = -20.0
NEEDS_EMI_OPTION = ("emi", "quasi-peak", "cispr-average")


def clamped(call: Call, value: float, low: float, high: float) -> float:
    """Keysight clips and says so, R&S refuses, and the others clamp in silence."""
    if not low <= value <= high and abs(value) != np.inf:
        if call.settings.model.family == "rohde-schwarz":
            raise ScpiError(scpi.OUT_OF_RANGE)
        if call.settings.model.family == "keysight-x":
            call.analyzer.report(scpi.OUT_OF_RANGE, "")
    return min(max(value, low), high)


def actual(settings: Settings, name: str) -> object:
    """A setting's value, with auto resolved."""
    resolve = getattr(settings, f"actual_{name}", None)
    return resolve() if resolve else getattr(settings, name)


def pick(text: str, keywords: Mapping[str, object]) -> object:
    for keyword, value in keywords.items():
        if scpi.is_keyword(text, keyword):
            return value
    raise ScpiError(scpi.ILLEGAL_VALUE)


def inert(pattern: str, default: str, *keywords: str) -> Command:
    """A setting that is kept and read back, and changes no reading."""

    def write(call: Call) -> None:
        value = ",".join(call.arguments) or call.argument
        if keywords:
            value = str(pick(value, {each: scpi.short_form(each) for each in keywords}))
        elif default in ("0", "1") and value.upper() in ("ON", "OFF"):
            value = str(int(scpi.boolean(value)))
        call.settings.others[pattern, call.suffix] = value

    return Command(
        pattern, write, lambda call: call.settings.others.get((pattern, call.suffix), default)
    )


def ignored(pattern: str) -> Command:
    return Command(pattern, lambda call: None)


def constant(pattern: str, reply: str) -> Command:
    return Command(pattern, query=lambda call: reply)


def choice(
    pattern: str,
    name: str,
    keywords: Mapping[str, object],
    *,
    long_replies: bool = False,
    retunes: bool = True,
    allows: Callable[[Call, object], bool] = lambda call, value: True,
) -> Command:
    """One of several keywords. Traces other than the first keep theirs to no effect."""

    def write(call: Call) -> None:
        value = pick(call.argument, keywords)
        if value in NEEDS_EMI_OPTION and not call.analyzer.room.scenario.emi_fitted:
            raise ScpiError(scpi.HARDWARE_MISSING)
        if call.suffix > 1:
            call.settings.others[pattern, call.suffix] = reply_for(value)
        elif allows(call, value):
            setattr(call.settings, name, value)
            if name == "filter" and call.settings.rbw_hz is not None:
                settings = call.settings
                steps_hz = settings.rbw_steps_hz()
                settings.rbw_hz = settings.step_hz(settings.actual_rbw_hz(), steps_hz)

    def reply_for(value: object) -> str:
        keyword = next((key for key in keywords if keywords[key] == value), next(iter(keywords)))
        return keyword if long_replies else scpi.short_form(keyword)

    def query(call: Call) -> str:
        settings = call.settings
        value = getattr(settings, name) if None in keywords.values() else actual(settings, name)
        return settings.others.get((pattern, call.suffix), reply_for(value))

    return Command(pattern, write, query, retunes=retunes)


def auto(pattern: str, name: str) -> Command:
    def write(call: Call) -> None:
        value = None if scpi.boolean(call.argument) else actual(call.settings, name)
        if call.suffix == 1:
            setattr(call.settings, name, value)

    return Command(
        pattern, write, lambda call: str(int(getattr(call.settings, name) is None)), retunes=True
    )


def bounded(
    pattern: str,
    name: str,
    units: dict[str, float],
    low: float,
    high: float,
    *,
    whole: bool = False,
) -> Command:
    def write(call: Call) -> None:
        value = clamped(call, scpi.number(call.argument, units), low, high)
        setattr(call.settings, name, round(value) if whole else value)

    def query(call: Call) -> str:
        value = getattr(call.settings, name)
        return str(value) if whole else call.analyzer.dialect.real(value)

    return Command(pattern, write, query, retunes=True)


def frequencies() -> list[Command]:
    """Centre, span, start and stop. The offset shifts what is said, not what is tuned."""

    def tune(call: Call, center_hz: float, span_hz: float) -> None:
        model = call.settings.model
        span_hz = min(span_hz, 2 * center_hz, 2 * (model.top_hz - center_hz))
        call.settings.center_hz = center_hz
        call.settings.span_hz = span_hz and max(span_hz, LEAST_SPAN_HZ.get(model.family, 100.0))

    def given_hz(call: Call, offset_hz: float) -> float:
        hertz = scpi.number(call.argument, scpi.HERTZ) - offset_hz
        return clamped(call, hertz, 0.0, call.settings.model.top_hz)

    def set_center(call: Call) -> None:
        tune(call, given_hz(call, call.settings.frequency_offset_hz), call.settings.span_hz)

    def set_span(call: Call, span_hz: float) -> None:
        highest_hz = call.settings.model.top_hz - span_hz / 2
        tune(call, min(max(call.settings.center_hz, span_hz / 2), highest_hz), span_hz)

    def edge(header: str, side: int) -> Command:
        def write(call: Call) -> None:
            settings = call.settings
            edge_hz = given_hz(call, settings.frequency_offset_hz)
            other_hz = settings.center_hz - side * settings.span_hz / 2
            span_hz = max(side * (edge_hz - other_hz), 100.0)
            settings.center_hz = edge_hz - side * span_hz / 2
            set_span(call, span_hz)

        def query(call: Call) -> str:
            settings = call.settings
            shown_hz = settings.center_hz + settings.frequency_offset_hz
            return call.analyzer.dialect.hertz(shown_hz + side * settings.span_hz / 2)

        return Command(f"[:SENSe]:FREQuency:{header}", write if side else set_center, query, True)

    return [
        edge("CENTer", 0),
        edge("STARt", -1),
        edge("STOP", 1),
        Command(
            "[:SENSe]:FREQuency:SPAN",
            lambda call: set_span(call, given_hz(call, 0.0)),
            lambda call: call.analyzer.dialect.hertz(call.settings.span_hz),
            retunes=True,
        ),
        Command(
            "[:SENSe]:FREQuency:SPAN:FULL",
            lambda call: set_span(call, call.settings.model.top_hz),
            retunes=True,
        ),
        bounded("[:SENSe]:FREQuency:OFFSet", "frequency_offset_hz", scpi.HERTZ, -1e11, 1e11),
    ]


def bandwidths(root: str) -> list[Command]:
    def stepped(pattern: str, name: str, steps: Callable[[Settings], tuple[float, ...]]) -> Command:
        def write(call: Call) -> None:
            wanted_hz = scpi.number(call.argument, scpi.HERTZ)
            setattr(call.settings, name, call.settings.step_hz(wanted_hz, steps(call.settings)))

        def query(call: Call) -> str:
            return call.analyzer.dialect.hertz(getattr(call.settings, f"actual_{name}")())

        return Command(pattern, write, query, retunes=True)

    return [
        stepped(f"{root}[:RESolution]", "rbw_hz", Settings.rbw_steps_hz),
        auto(f"{root}[:RESolution]:AUTO", "rbw_hz"),
        stepped(f"{root}:VIDeo", "vbw_hz", lambda settings: settings.model.vbw_steps_hz),
        auto(f"{root}:VIDeo:AUTO", "vbw_hz"),
    ]


def sweep_time() -> list[Command]:
    def write(call: Call) -> None:
        seconds = scpi.number(call.argument, scpi.SECONDS)
        call.settings.sweep_s = clamped(call, seconds, *call.settings.model.sweep_range_s)

    def query(call: Call) -> str:
        return call.analyzer.dialect.real(call.settings.actual_sweep_s())

    return [
        Command("[:SENSe]:SWEep:TIME", write, query, retunes=True),
        auto("[:SENSe]:SWEep:TIME:AUTO", "sweep_s"),
    ]


def points() -> Command:
    def write(call: Call) -> None:
        wanted, (low, high) = (
            scpi.number(call.argument, scpi.PLAIN),
            call.settings.model.point_range,
        )
        call.settings.points = low if low == high else round(clamped(call, wanted, low, high))

    return Command("[:SENSe]:SWEep:POINts", write, lambda call: str(call.settings.points), True)


def _hold_reference_down(settings: Settings) -> None:
    if settings.model.family == "siglent-ssa" and settings.attenuation_db is not None:
        highest_dbm = settings.attenuation_db + SIGLENT_MIXER_DBM
        settings.reference_dbm = min(settings.reference_dbm, highest_dbm)


def attenuation(pattern: str) -> list[Command]:
    def write(call: Call) -> None:
        model = call.settings.model
        wanted_db = scpi.number(call.argument, scpi.DECIBELS)
        steps = clamped(call, wanted_db, 0, model.most_attenuation_db) / model.attenuation_step_db
        call.settings.attenuation_db = int(steps + 0.5) * model.attenuation_step_db
        _hold_reference_down(call.settings)

    return [
        Command(pattern, write, lambda call: f"{call.settings.actual_attenuation_db():g}", True),
        auto(f"{pattern}:AUTO", "attenuation_db"),
    ]


def preamp(pattern: str) -> Command:
    def write(call: Call) -> None:
        settings, wanted = call.settings, scpi.boolean(call.argument)
        if wanted and not call.analyzer.room.scenario.preamp_fitted:
            raise ScpiError(scpi.HARDWARE_MISSING)
        if wanted and settings.model.family == "rigol-dsa" and settings.reference_dbm >= 20:
            raise ScpiError(scpi.CONFLICT)
        settings.preamp = wanted

    return Command(pattern, write, lambda call: str(int(call.settings.preamp)), retunes=True)


def level(pattern: str, name: str) -> Command:
    """A level in the current unit, unless it names another, and with the level offset in it."""

    def write(call: Call) -> None:
        settings = call.settings
        value, unit = scpi.quantity(call.argument)
        if unit not in (*UNIT_ABOVE_DBM, "V", "W", ""):
            raise ScpiError(scpi.BAD_SUFFIX)
        true_dbm = to_dbm(value, unit or settings.unit) - settings.level_offset_db
        setattr(settings, name, clamped(call, true_dbm, *settings.model.reference_range_dbm))
        _hold_reference_down(settings)

    def query(call: Call) -> str:
        shown_dbm = getattr(call.settings, name) + call.settings.level_offset_db
        return call.analyzer.dialect.real(from_dbm(np.array([shown_dbm]), call.settings.unit)[0])

    return Command(pattern, write, query, retunes=True)


def vertical_scale(root: str) -> list[Command]:
    offset = bounded(f"{root}:RLEVel:OFFSet", "level_offset_db", scpi.DECIBELS, -200, 200)
    return [
        level(f"{root}:RLEVel", "reference_dbm"),
        replace(offset, retunes=False),
        inert(f"{root}:PDIVision", "10"),
        inert(f"{root}:SPACing", "LOG", "LOGarithmic", "LINear"),
    ]


def unit(pattern: str, *more: str) -> Command:
    def allows(call: Call, value: object) -> bool:
        if call.analyzer.unit_locked and value != call.settings.unit:
            raise ScpiError(scpi.CONFLICT)
        return True

    units = {name: name for name in ("DBM", "DBMV", "DBUV", "V", "W", *more)}
    return choice(pattern, "unit", units, retunes=False, allows=allows)
