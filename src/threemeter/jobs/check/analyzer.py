"""Every analyzer setting that the sequence uses, set and read back."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from threemeter.jobs.check.items import Checklist, Status
from threemeter.jobs.check.noise import check_ambient, check_averaging
from threemeter.sequence.receiver import _RANGES, Receiver
from threemeter_drivers import Analyzer, Detector, DetectorMissing, Setup

_DETECTORS: tuple[Detector, ...] = ("peak", "voltage-average", "rms")
_RBWS_HZ = (1e3, 3e3, 10e3, 30e3, 100e3, 300e3, 1e6)
#: The reference level, attenuation and preamplifier of the checks that revision 1 recorded.
_FIRST_RANGES = (
    *((level_dbm, level_dbm + 20, False) for level_dbm in range(30, -21, -10)),
    *((-30, 10, True), (-40, 0, True)),
)
_SAFE_INPUT_DBM = 0.0  # above this, the attenuator is not taken out


@dataclass(frozen=True)
class _Setting:
    """`exact`: the method needs these very values. Others may be rounded, as the model must."""

    key: str
    title: str
    text: Callable[[Any], str]
    exact: bool = False


def _kilohertz(value_hz: float) -> str:
    return f"{value_hz / 1e3:g} kHz"


_SETTINGS = (
    _Setting("center_hz", "Centre frequency", lambda hz: f"{hz / 1e6:.9g} MHz", exact=True),
    _Setting("span_hz", "Span", _kilohertz, exact=True),
    _Setting("rbw_hz", "Resolution bandwidth", _kilohertz, exact=True),
    _Setting("vbw_hz", "Video bandwidth", _kilohertz),
    _Setting("sweep_time_s", "Sweep time", "{:g} s".format),
    _Setting("points", "Points", str),
    _Setting("reference_dbm", "Reference level", "{:g} dBm".format),
    _Setting("attenuation_db", "Attenuation", "{:g} dB".format),
    _Setting("preamp", "Preamplifier", lambda on: "on" if on else "off"),
)


def check_analyzer(
    checklist: Checklist, analyzer: Analyzer, frequency_mhz: float, revision: int
) -> None:
    """Raises InstrumentError once the analyzer cannot be used any further."""
    state = analyzer.prepare()
    listed = "; ".join(f"{name.replace('_', ' ')}: {reply}" for name, reply in state.items())
    checklist.add("analyzer", "Known state", "ok", listed)
    base = Setup(
        center_hz=round(frequency_mhz * 1e6),
        span_hz=0,
        rbw_hz=100e3,
        vbw_hz=300e3,
        sweep_time_s=0.3,
        detector="peak",
        attenuation_db=30,
        reference_dbm=10,
        preamp=False,
    )
    highest_dbm = _check_detectors(checklist, analyzer, base)
    setups = list(_setups(base, revision))
    if highest_dbm > _SAFE_INPUT_DBM:
        setups = [setup for setup in setups if setup.attenuation_db >= base.attenuation_db]
        detail = f"Not tried, with {highest_dbm:.1f} dBm at the input."
        checklist.add("analyzer", "Low attenuation", "skipped", detail, "Switch the source off.")
    pairs = [(setup, analyzer.configure(setup)) for setup in setups]
    analyzer.configure(base)
    for setting in _SETTINGS:
        _report(checklist, setting, pairs)
    if revision >= 2 and not checklist.failed("analyzer") and highest_dbm <= _SAFE_INPUT_DBM:
        receiver = Receiver(analyzer, lambda _: None)
        check_averaging(checklist, receiver, base.center_hz)
        check_ambient(checklist, receiver, base.center_hz)
        for change in analyzer.changes():
            remedy = "See that nobody else uses the analyzer, and check again."
            checklist.add("analyzer", "Changed", "warning", f"During the check, {change}.", remedy)


def _check_detectors(checklist: Checklist, analyzer: Analyzer, base: Setup) -> float:
    """Sweeps with each, and gives the highest level seen."""
    levels_dbm = []
    for detector in _DETECTORS:
        name = f"Sweep, {detector} detector"
        try:
            analyzer.configure(replace(base, detector=detector))
        except DetectorMissing as error:
            checklist.add("analyzer", name, "failed", error.cause, error.remedy)
            continue
        analyzer.start()
        sweep = analyzer.finish()
        levels_dbm.append(float(sweep.levels_dbm.max()))
        flag = {None: "no overload flag", False: "no overload", True: "overloaded"}[sweep.overload]
        detail = f"{len(sweep.levels_dbm)} points, highest {levels_dbm[-1]:.1f} dBm, {flag}"
        checklist.add("analyzer", name, "warning" if sweep.overload else "ok", detail)
    return max(levels_dbm)


def _setups(base: Setup, revision: int) -> Iterator[Setup]:
    yield replace(base, points=10_001, sweep_time_s=0.1)
    for rbw_hz in _RBWS_HZ:
        span_hz = 800e3 if rbw_hz > 10e3 else 80e3
        yield replace(base, span_hz=span_hz, rbw_hz=rbw_hz, vbw_hz=3 * rbw_hz, sweep_time_s=2.0)
    ranges = [(front.reference_dbm, front.attenuation_db, front.preamp) for front in _RANGES]
    for reference_dbm, attenuation_db, preamp in ranges[::-1] if revision >= 2 else _FIRST_RANGES:
        yield replace(
            base, reference_dbm=reference_dbm, attenuation_db=attenuation_db, preamp=preamp
        )


def _report(checklist: Checklist, setting: _Setting, pairs: list[tuple[Setup, Setup]]) -> None:
    values = sorted({(getattr(a, setting.key), getattr(b, setting.key)) for a, b in pairs})
    texts = list(dict.fromkeys((setting.text(asked), setting.text(got)) for asked, got in values))
    detail = ", ".join(got if asked == got else f"{asked} (reads {got})" for asked, got in texts)
    differs = any(not math.isclose(asked, got, rel_tol=0.01) for asked, got in values)
    status: Status = "warning" if setting.exact and differs else "ok"
    remedy = "The run uses and records what reads back. See that the method allows it."
    checklist.add("analyzer", setting.title, status, detail, remedy if status != "ok" else "")
