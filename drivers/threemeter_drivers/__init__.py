"""Spectrum analyzer, turntable and mast drivers over pyvisa."""

from threemeter_drivers.analyzers.dialect import ANALYZER_DRIVERS, load_dialect
from threemeter_drivers.analyzers.opening import open_analyzer
from threemeter_drivers.clock import SystemClock
from threemeter_drivers.dialect_files import DialectError
from threemeter_drivers.interface import (
    Analyzer,
    Axis,
    AxisState,
    Clock,
    Detector,
    DetectorMissing,
    Identity,
    InstrumentError,
    Mast,
    NoTrigger,
    Polarization,
    Setup,
    Sweep,
    TriggerMissing,
)
from threemeter_drivers.links.link import Link
from threemeter_drivers.links.locks import hold
from threemeter_drivers.links.resources import check_resource
from threemeter_drivers.links.transcripts import TranscriptError, replay, transcript
from threemeter_drivers.positioners.config import POSITIONER_DRIVERS, AxisConfig
from threemeter_drivers.positioners.dialect import load_positioner_dialect
from threemeter_drivers.positioners.opening import open_positioners

__all__ = [
    "ANALYZER_DRIVERS",
    "POSITIONER_DRIVERS",
    "Analyzer",
    "Axis",
    "AxisConfig",
    "AxisState",
    "Clock",
    "Detector",
    "DetectorMissing",
    "DialectError",
    "Identity",
    "InstrumentError",
    "Link",
    "Mast",
    "NoTrigger",
    "Polarization",
    "Setup",
    "Sweep",
    "SystemClock",
    "TranscriptError",
    "TriggerMissing",
    "check_resource",
    "hold",
    "load_dialect",
    "load_positioner_dialect",
    "open_analyzer",
    "open_positioners",
    "replay",
    "transcript",
]
