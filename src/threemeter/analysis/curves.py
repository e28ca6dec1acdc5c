"""The data behind a measured transmitter's plots, in field strength."""

from typing import Any

import numpy as np

from threemeter.analysis import checks, pulses
from threemeter.analysis.cuts import with_measured_cuts
from threemeter.analysis.lines import bridged
from threemeter.analysis.readings import PeakRead
from threemeter.analysis.reduction import Reduction

_PULSE_VIEW_S = 0.3


def curves_of(reduction: Reduction) -> dict[str, Any]:
    curves: dict[str, Any] = {"cuts": [_cuts(reduction, peak) for peak in reduction.peaks]}
    if (spectrum := reduction.spectrum) and (bandwidth := reduction.bandwidth):
        own = [peak for peak in reduction.peaks if peak.orientation == spectrum.orientation]
        offset_db = reduction.field_dbuv_m(0, checks.strongest(own).polarization)
        curves["spectrum"] = {
            "frequency_mhz": (spectrum.trace.frequencies_hz / 1e6).round(6).tolist(),
            "level_dbuv_m": (bridged(spectrum.trace, spectrum.silence_s) + offset_db)
            .round(2)
            .tolist(),
            "low_mhz": bandwidth.low_hz / 1e6,
            "high_mhz": bandwidth.high_hz / 1e6,
            "rbw_khz": spectrum.trace.rbw_hz / 1e3,
        }
    if not reduction.declared_cycle:
        duty = reduction.duty
        times_s = (np.arange(len(duty.on_share)) + 0.5) * duty.step_s
        shown = abs(times_s - duty.window_start_s - pulses.WINDOW_S / 2) < _PULSE_VIEW_S / 2
        curves["pulse_train"] = {
            "time_ms": (times_s[shown] * 1e3).round(3).tolist(),
            "on_share": duty.on_share[shown].clip(0, 1).round(3).tolist(),
            "window_start_ms": duty.window_start_s * 1e3,
        }
    return curves


def _cuts(reduction: Reduction, peak: PeakRead) -> dict[str, Any]:
    offset_db = reduction.field_dbuv_m(0, peak.polarization)
    return with_measured_cuts(
        {
            "orientation": peak.orientation,
            "polarization": peak.polarization,
            "azimuth_deg": peak.azimuth_deg,
            "height_cm": peak.height_cm,
            "samples": [
                [sample.azimuth_deg, sample.height_cm, round(sample.level_dbm + offset_db, 2)]
                for sample in peak.samples
            ],
        }
    )
