"""Siglent SSA3000X and SSA3000X Plus. They have no error queue and no status registers."""

from threemeter_sims.analyzers import common, controls, readout, scpi
from threemeter_sims.analyzers.controls import bounded, choice, inert
from threemeter_sims.analyzers.instrument import Call, Command, Dialect
from threemeter_sims.analyzers.models import Model

FRAMING = readout.Framing(number="%.6e", trailer=",", binary_in_block=False)
DETECTORS = {**common.EXTREMES, "AVERage": "average", "NORMAL": "normal", "QUASi": "quasi-peak"}


def _options(call: Call) -> str:
    return "Meas EMI TG CAT" if call.analyzer.room.scenario.emi_fitted else "Meas TG CAT"


def dialect(model: Model) -> Dialect:
    is_plus = model.name.endswith("Plus")
    commands = [
        *common.basics(),
        common.preset("*RST", as_chosen=True),
        common.preset(":SYSTem:PRESet", as_chosen=True),
        common.preset_type({"DFT": "factory", "LAST": "last", "USER": "user"}),
        Command(":SYSTem:OPTions", query=_options),
        choice(":INSTrument[:SELect]", "mode", {"SA": "SA"}),
        Command(
            "[:SENSe]:FREQuency:SPAN:ZERO",
            lambda call: setattr(call.settings, "span_hz", 0.0),
            retunes=True,
        ),
        *controls.bandwidths("[:SENSe]:BWIDth|BANDwidth" if is_plus else "[:SENSe]:BWIDth"),
        choice("[:SENSe]:FILTer:TYPE", "filter", {"GAUSS": "3 dB", "EMI": "emi"}),
        choice("[:SENSe]:SWEep:MODE", "sweep_type", {"AUTO": None, "SWEep": "swept", "FFT": "fft"}),
        bounded("[:SENSe]:SWEep:COUNt", "sweep_count", scpi.PLAIN, 1, 99999, whole=True),
        *controls.vertical_scale(":DISPlay:WINDow:TRACe:Y[:SCALe]"),
        *controls.attenuation("[:SENSe]:POWer[:RF]:ATTenuation"),
        controls.preamp("[:SENSe]:POWer[:RF]:GAIN[:STATe]"),
        controls.unit(":UNIT:POWer"),
        choice("[:SENSe]:DETector:TRACe#[:FUNCtion]", "detector", DETECTORS, long_replies=True),
        choice(
            "[:SENSe]:AVERage:TYPE",
            "average_type",
            {"LOGPower": "log", "POWer": "power", "VOLTage": "voltage"},
        ),
        inert("[:SENSe]:AVERage:TRACe#:COUNt", "100"),
        choice(
            ":TRACe#:MODE", "trace_mode", {**common.HOLDS, **common.FROZEN, "AVERage": "average"}
        ),
        choice(":TRIGger[:SEQuence]:SOURce", "trigger", common.TRIGGERS),
        controls.level(":TRIGger[:SEQuence]:VIDeo:LEVel", "trigger_dbm"),
        readout.trace(":TRACe[:DATA]", FRAMING, "[TRACE]#" if is_plus else "#"),
        readout.data_format({0: "ASCii", 64 if is_plus else 32: "REAL"}),
        *readout.markers("MAXimum", needs_switching_on=True),
        *common.correction_sets(),
        choice(
            "[:SENSe]:CORRection:IMPedance[:INPut][:MAGNitude]",
            "impedance_ohm",
            {"OHM50": 50, "OHM75": 75},
        ),
        inert(":OUTPut[:STATe]", "0"),
    ]
    if is_plus:
        commands.append(controls.points())
    else:
        commands.append(
            Command(":HCOPy:SDUMp:DATA", query=lambda call: readout.bmp(call, 1024, 600))
        )
    return Dialect(
        tuple(commands), hertz="{:.9E}".format, real="{:.9E}".format, error=lambda code, command: ""
    )
