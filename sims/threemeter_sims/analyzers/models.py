"""What differs in the hardware of each analyzer model."""

import math
from dataclasses import dataclass, replace
from typing import Literal


def _series(mantissas: tuple[float, ...], low: float, high: float) -> tuple[float, ...]:
    values = (round(mantissa * 10**power, 1) for power in range(8) for mantissa in mantissas)
    return tuple(value for value in values if low <= value <= high)


_E24 = (
    *(1.0, 1.1, 1.2, 1.3, 1.5, 1.6, 1.8, 2.0, 2.2, 2.4, 2.7, 3.0),
    *(3.3, 3.6, 3.9, 4.3, 4.7, 5.1, 5.6, 6.2, 6.8, 7.5, 8.2, 9.1),
)
_KEYSIGHT_STEPS_HZ = (*_series(_E24, 1, 3e6), 4e6, 5e6, 6e6, 8e6)


@dataclass(frozen=True, kw_only=True)
class Model:
    family: str
    name: str
    identity: str
    top_hz: float
    rbw_steps_hz: tuple[float, ...]
    vbw_steps_hz: tuple[float, ...]
    rounding: Literal["nearest", "down", "up"] = "nearest"
    emi_steps_hz: tuple[float, ...] = (200.0, 9e3, 120e3)
    points: int = 1001
    point_range: tuple[int, int]
    sweep_range_s: tuple[float, float]
    dead_s: float
    attenuation_step_db: float
    most_attenuation_db: float
    reference_range_dbm: tuple[float, float]
    noise_dbm_hz: float
    preamp_lowers_noise_db: float = 13.0
    compression_dbm: float
    clips_above_reference_db: float = 3.0
    big_endian: bool = False
    preset_detector: str = "peak"
    preset_mode: str = "SA"


_MXA = Model(
    family="keysight-x",
    name="N9020A",
    identity="Agilent Technologies,N9020A,SIM0000001,A.14.13",
    top_hz=3.6e9,
    rbw_steps_hz=_KEYSIGHT_STEPS_HZ,
    vbw_steps_hz=(*_KEYSIGHT_STEPS_HZ, 50e6),
    emi_steps_hz=(200.0, 9e3, 120e3, 1e6),
    point_range=(1, 40001),
    sweep_range_s=(1e-6, 4000.0),
    dead_s=0.01,
    attenuation_step_db=2.0,
    most_attenuation_db=70.0,
    reference_range_dbm=(-170.0, 30.0),
    noise_dbm_hz=-152.0,
    compression_dbm=3.0,
    clips_above_reference_db=math.inf,
    big_endian=True,
    preset_detector="normal",
)
_FSV = Model(
    family="rohde-schwarz",
    name="FSV",
    identity="Rohde&Schwarz,FSV-7,SIM7.9002K07/000001,2.30 SP1",
    top_hz=7e9,
    rbw_steps_hz=_series((1, 2, 3, 5), 1, 10e6),
    vbw_steps_hz=_series((1, 2, 3, 5), 1, 10e6),
    emi_steps_hz=(200.0, 9e3, 120e3, 1e6),
    points=691,
    point_range=(101, 32001),
    sweep_range_s=(1e-6, 16000.0),
    dead_s=0.01,
    attenuation_step_db=5.0,
    most_attenuation_db=75.0,
    reference_range_dbm=(-130.0, 30.0),
    noise_dbm_hz=-151.0,
    compression_dbm=3.0,
    preset_detector="auto-peak",
)
_DSA815 = Model(
    family="rigol-dsa",
    name="DSA815",
    identity="Rigol Technologies,DSA815,SIM8A000000001,00.01.19.00.02",
    top_hz=1.5e9,
    rbw_steps_hz=_series((1, 3), 10, 1e6),
    vbw_steps_hz=_series((1, 3), 1, 3e6),
    rounding="down",
    points=601,
    point_range=(601, 601),
    sweep_range_s=(20e-6, 1500.0),
    dead_s=0.25,
    attenuation_step_db=1.0,
    most_attenuation_db=30.0,
    reference_range_dbm=(-100.0, 20.0),
    noise_dbm_hz=-128.0,
    preamp_lowers_noise_db=20.0,
    compression_dbm=-5.0,
)
_SSA = Model(
    family="siglent-ssa",
    name="SSA3021X",
    identity="Siglent Technologies,SSA3021X,SIM3XA00000001,1.3.9.10",
    top_hz=2.1e9,
    rbw_steps_hz=_series((1, 3), 10, 1e6),
    vbw_steps_hz=_series((1, 3), 1, 1e6),
    rounding="up",
    points=751,
    point_range=(751, 751),
    sweep_range_s=(917e-6, 1000.0),
    dead_s=0.05,
    attenuation_step_db=1.0,
    most_attenuation_db=50.0,
    reference_range_dbm=(-100.0, 30.0),
    noise_dbm_hz=-140.0,
    preamp_lowers_noise_db=18.0,
    compression_dbm=-5.0,
)

# The first of each family is its default.
MODELS = (
    _MXA,
    replace(
        _MXA,
        name="N9010A",
        identity="Agilent Technologies,N9010A,SIM0000002,A.13.07",
        attenuation_step_db=10.0,
        most_attenuation_db=60.0,
        noise_dbm_hz=-150.0,
    ),
    replace(
        _MXA,
        name="N9030B",
        identity="Keysight Technologies,N9030B,SIM0000003,A.33.03",
        point_range=(1, 100_001),
        noise_dbm_hz=-155.0,
    ),
    replace(
        _MXA,
        name="N9038B",
        identity="Keysight Technologies,N9038B,SIM0000004,A.33.03",
        preset_mode="EMI",
    ),
    _FSV,
    replace(
        _FSV,
        name="FSW",
        identity="Rohde&Schwarz,FSW-26,SIM2.8000K26/000002,4.80",
        top_hz=26.5e9,
        points=1001,
        point_range=(101, 100_001),
        attenuation_step_db=1.0,
        noise_dbm_hz=-154.0,
    ),
    replace(
        _FSV, name="ESR", identity="Rohde&Schwarz,ESR-7,SIM6.3003K07/000003,3.48", preset_mode="EMI"
    ),
    _DSA815,
    replace(
        _DSA815,
        name="DSA832E",
        identity="Rigol Technologies,DSA832E,SIM8G000000002,00.01.04.00.00",
        top_hz=3.2e9,
        point_range=(101, 3001),
        noise_dbm_hz=-135.0,
    ),
    replace(
        _DSA815,
        name="RSA3045",
        identity="Rigol Technologies,RSA3045,SIM3A000000003,00.01.00",
        top_hz=4.5e9,
        points=801,
        point_range=(101, 10001),
        dead_s=0.05,
        most_attenuation_db=50.0,
        noise_dbm_hz=-141.0,
        big_endian=True,
    ),
    _SSA,
    replace(
        _SSA,
        name="SSA3032X Plus",
        identity="Siglent Technologies,SSA3032X Plus,SIM3PC00000002,3.2.2.5.0",
        top_hz=3.2e9,
        rbw_steps_hz=_series((1, 3), 1, 1e6),
        rounding="nearest",
        most_attenuation_db=51.0,
    ),
)
_NICKNAMES = {
    "EXA": "N9010A",
    "MXA": "N9020A",
    "PXA": "N9030B",
    "MXE": "N9038B",
    "RSA": "RSA3045",
    "PLUS": "SSA3032X PLUS",
}


def find_model(family: str, name: str | None) -> Model:
    """The named model of a family, or its usual one."""
    models = [model for model in MODELS if model.family == family]
    for model in models:
        if name is None or model.name.upper() == _NICKNAMES.get(name.upper(), name.upper()):
            return model
    raise ValueError(f"{family} has the models {', '.join(model.name for model in models)}")
