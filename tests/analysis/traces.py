"""Traces made by hand."""

import numpy as np

from threemeter.analysis.trace import Trace


def trace(levels_dbm, **settings):
    defaults = {
        "center_hz": 433.92e6,
        "span_hz": 0,
        "rbw_hz": 100e3,
        "vbw_hz": 300e3,
        "sweep_time_s": 1.0,
        "detector": "peak",
        "attenuation_db": 10,
        "reference_dbm": -10,
        "preamp": False,
        "noise_dbm": -200,
    }
    return Trace(levels_dbm=np.asarray(levels_dbm, dtype=float), **{**defaults, **settings})


def dbm(volts):
    """With 1 as 0 dBm."""
    return 20 * np.log10(np.maximum(volts, 1e-12))
