"""Rigol DSA800 and RSA3000."""

from threemeter_sims.analyzers import common, controls, readout, scpi
from threemeter_sims.analyzers.controls import bounded, choice, inert
from threemeter_sims.analyzers.instrument import Call, Command, Dialect
from threemeter_sims.analyzers.models import Model

BANDWIDTH = "[:SENSe]:BANDwidth"
DETECTORS = {
    **common.EXTREMES,
    "NORMal": "normal",
    "RMS": "rms",
    "VAVerage": "voltage",
    "QPEak": "quasi-peak",
}
TRACE_MODES = {**common.HOLDS, **common.FROZEN, "VIDeoavg": "average", "POWeravg": "power-average"}


def _takes_detector(call: Call, detector: object) -> bool:
    return detector != "quasi-peak" or call.settings.filter == "emi"


def _error(code: int, command: str) -> str:
    if code == scpi.UNDEFINED_HEADER:
        return '-113,"Undefined header; keyword cannot be found"'
    if code in (scpi.DATA_TYPE, scpi.BAD_SUFFIX, scpi.ILLEGAL_VALUE, scpi.OUT_OF_RANGE):
        code = -220
    return f'{code},"{scpi.ERROR_TEXTS[code]}"'


def dialect(model: Model) -> Dialect:
    is_rsa = model.name.startswith("RSA")
    framing = readout.Framing(
        number="%.6e" if is_rsa else " %.6e", text_in_block=not is_rsa, length_digits=9
    )
    window = "WINdow|WINDow" if is_rsa else "WINdow"
    commands = [
        *common.basics(),
        common.preset("*RST"),
        common.preset(":SYSTem:PRESet", as_chosen=True),
        common.preset_type({"FACTory": "factory", "USER1": "user"}),
        common.error_queue(),
        *controls.bandwidths(BANDWIDTH),
        choice(
            f"{BANDWIDTH}:EMIFilter:STATe",
            "filter",
            {"0": "3 dB", "OFF": "3 dB", "1": "emi", "ON": "emi"},
        ),
        bounded("[:SENSe]:SWEep:COUNt", "sweep_count", scpi.PLAIN, 1, 9999, whole=True),
        common.sweeps_done(),
        *controls.vertical_scale(f":DISPlay:{window}:TRACe:Y[:SCALe]"),
        *controls.attenuation("[:SENSe]:POWer[:RF]:ATTenuation"),
        controls.preamp("[:SENSe]:POWer[:RF]:GAIN[:STATe]"),
        choice(":INPut:IMPedance", "impedance_ohm", {"50": 50, "75": 75}),
        controls.unit(":UNIT:POWer"),
        choice("[:SENSe]:DETector[:FUNCtion]", "detector", DETECTORS, allows=_takes_detector),
        choice(":TRACe#:MODE", "trace_mode", TRACE_MODES),
        choice(":TRACe#:AVERage:TYPE", "average_type", {"VIDeo": "log", "RMS": "power"}),
        inert(":TRACe:AVERage:COUNt", "100"),
        choice(":TRIGger:SEQuence:SOURce", "trigger", common.TRIGGERS),
        controls.level(":TRIGger:SEQuence:VIDeo:LEVel", "trigger_dbm"),
        readout.trace(":TRACe[:DATA]", framing, "TRACE#"),
        readout.data_format({0: "ASCII", 32: "REAL,32"}),
        readout.byte_order(),
        *readout.markers("MAXimum:MAX", needs_switching_on=True),
        *common.operation_status(),
        *common.questionable(":STATus:QUEStionable", {}, common.misaligned),
        *common.correction_sets(),
        inert(":OUTPut[:STATe]", "0"),
        controls.ignored(":MMEMory:STORe:SCReen"),
        Command(
            ":PRIVate:SNAP",
            query=lambda call: scpi.block(readout.bmp(call, 800, 480), 9),
            query_arguments=True,
        ),
    ]
    if model.name != "DSA815":
        commands.append(controls.points())
    if is_rsa:
        commands += [
            choice(":INSTrument[:SELect]", "mode", {"SA": "SA", "RTSA": "RTSA"}),
            choice("[:SENSe]:DETector:TRACe#", "detector", DETECTORS, allows=_takes_detector),
        ]
    return Dialect(
        tuple(commands),
        hertz="{:.0f}".format,
        real="{:.6E}".format,
        error=_error,
        dies_on_unknown_query=not is_rsa,
    )
