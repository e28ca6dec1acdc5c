"""Two tests on what the analyzer hears with no device: ambient signals, and its own noise."""

from dataclasses import replace

import numpy as np

from threemeter.jobs.check.items import Checklist, Status
from threemeter.sequence.receiver import _RANGES
from threemeter_drivers import Analyzer, Setup, Sweep

_AMBIENT_SPAN_HZ = 4e6
_AMBIENT_SWEEPS = 4
_HEADROOM_DB = 10.0
_HEARD_DB = 8.0  # the peak detector's noise stays within about 4 dB of its median
_QUIET_OFFSETS_HZ = (-3e6, 3e6)
#: For noise, 10 log10(4 / π). Averaging in dB makes it 0 if both detectors do, and 2.5 if one does.
_RMS_ABOVE_AVERAGE_DB = 1.05
_SOUND_DB, _WRONG_DB = 0.45, 0.7


def check_ambient(checklist: Checklist, analyzer: Analyzer, base: Setup) -> None:
    """`base` has a range that is safe for any signal."""
    wide = replace(base, span_hz=_AMBIENT_SPAN_HZ, sweep_time_s=0.5)
    first = _sweep(analyzer, wide)
    needed_dbm = first.levels_dbm.max() + _HEADROOM_DB
    front = next((f for f in _RANGES if f.reference_dbm >= needed_dbm), _RANGES[-1])
    wide = replace(
        wide,
        reference_dbm=front.reference_dbm,
        attenuation_db=front.attenuation_db,
        preamp=front.preamp,
    )
    held_dbm = np.max([_sweep(analyzer, wide).levels_dbm for _ in range(_AMBIENT_SWEEPS)], axis=0)
    noise_dbm, highest_dbm = np.percentile(held_dbm, 25), held_dbm.max()
    where = f"within {_AMBIENT_SPAN_HZ / 2e6:g} MHz of {base.center_hz / 1e6:g} MHz"
    if highest_dbm - noise_dbm < _HEARD_DB:
        listened_s = _AMBIENT_SWEEPS * wide.sweep_time_s
        detail = f"nothing {where} in {listened_s:g} s, over noise of {noise_dbm:.1f} dBm"
        checklist.add("analyzer", "Ambient", "ok", detail)
        return
    offsets_hz = np.linspace(-0.5, 0.5, len(held_dbm)) * _AMBIENT_SPAN_HZ
    checklist.add(
        "analyzer",
        "Ambient",
        "warning",
        f"A signal at {(base.center_hz + offsets_hz[held_dbm.argmax()]) / 1e6:.2f} MHz reads "
        f"{highest_dbm:.1f} dBm, {highest_dbm - noise_dbm:.0f} dB above the noise.",
        "If the device or a reference is on, switch it off and check again. Otherwise close the "
        "door, or find the source: it could be taken for the device.",
    )


def check_averaging(checklist: Checklist, analyzer: Analyzer, base: Setup) -> None:
    """Compares the two averaging detectors on the quieter side of the channel."""

    def level_dbm(setup: Setup) -> float:
        return float(np.median(_sweep(analyzer, setup).levels_dbm))

    sides = [
        replace(base, center_hz=max(base.center_hz + offset_hz, 1e6), detector="rms")
        for offset_hz in _QUIET_OFFSETS_HZ
    ]
    rms_dbm, quiet = min(((level_dbm(side), side) for side in sides), key=lambda pair: pair[0])
    above_db = rms_dbm - level_dbm(replace(quiet, detector="voltage-average"))
    off_db = abs(above_db - _RMS_ABOVE_AVERAGE_DB)
    status: Status = "ok" if off_db <= _SOUND_DB else "warning" if off_db <= _WRONG_DB else "failed"
    detail = (
        f"On noise, RMS reads {above_db:.2f} dB above the voltage average, where "
        f"{_RMS_ABOVE_AVERAGE_DB} dB is right."
    )
    remedy = (
        "A detector does not average on the scale that it is told to, so a pulsed signal would "
        "read low. Update the firmware, or correct [detectors] in a dialect file."
    )
    checklist.add("analyzer", "Averaging", status, detail, "" if status == "ok" else remedy)


def _sweep(analyzer: Analyzer, setup: Setup) -> Sweep:
    analyzer.configure(setup)
    analyzer.start()
    return analyzer.finish()
