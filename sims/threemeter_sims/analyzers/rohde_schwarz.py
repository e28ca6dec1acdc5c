"""Rohde & Schwarz FSV, FSW and ESR."""

from threemeter_sims.analyzers import common, controls, readout, scpi
from threemeter_sims.analyzers.controls import auto, bounded, choice, inert
from threemeter_sims.analyzers.instrument import Call, Command, Dialect
from threemeter_sims.analyzers.models import Model

FRAMING = readout.Framing(number="%.9E")
BANDWIDTH = "[:SENSe]:BANDwidth|BWIDth"
DETECTOR = "[:SENSe][:WINDow[1]]:DETector#[:FUNCtion]"
DISPLAY = ":DISPlay[:WINDow[1]][:SUBWindow[1]]"
TRANSDUCER = "[:SENSe]:CORRection:TRANsducer"
DETECTORS = {
    **common.EXTREMES,
    "APEak": "auto-peak",
    "RMS": "rms",
    "AVERage": "voltage",
    "QPEak": "quasi-peak",
    "CAVerage": "cispr-average",
    "CRMS": "rms",
}


def _reset(call: Call) -> None:
    call.analyzer.tables_on.clear()
    call.analyzer.preset(call.now_s)


def _select_table(call: Call) -> None:
    name = scpi.string(call.argument)
    if name not in call.analyzer.tables_db:
        call.analyzer.room.violations.append(f"analyzer: the empty table {name!r} was created")
        call.analyzer.tables_db[name] = 0.0
    call.analyzer.selected_table = name


def _switch_table(call: Call) -> None:
    if call.analyzer.selected_table is None:
        raise scpi.ScpiError(scpi.CONFLICT)
    common.switch_table(call, call.analyzer.selected_table)


def _print_screen(call: Call) -> None:
    name = call.settings.others.get((":MMEMory:NAME", 1), "''")
    call.analyzer.files[scpi.string(name)] = readout.png(call)


def _all_errors(call: Call) -> str:
    return ",".join(common.next_error(call) for _ in range(len(call.analyzer.errors) or 1))


def _error(code: int, command: str) -> str:
    detail = ";" + command.replace('"', '""') if command else ""
    return f'{code},"{scpi.ERROR_TEXTS[code]}{detail}"'


def _options(call: Call) -> str:
    scenario = call.analyzer.room.scenario
    return ",".join(["B22"] * scenario.preamp_fitted + ["K54"] * scenario.emi_fitted) or "0"


def dialect(model: Model) -> Dialect:
    modes = {"SANalyzer": "SA", "RECeiver": "EMI"} if model.name == "ESR" else {"SANalyzer": "SA"}
    commands = [
        *common.basics(),
        Command("*RST", _reset, retunes=True),
        Command(":SYSTem:PRESet", _reset, retunes=True),
        Command("*OPT", query=_options),
        common.error_queue(),
        Command(":SYSTem:ERRor:ALL", query=_all_errors),
        choice(":INSTrument[:SELect]", "mode", modes),
        Command(
            ":INITiate:CONMeas", lambda call: call.analyzer.start_sweep(call.now_s, keep_hold=True)
        ),
        *controls.bandwidths(BANDWIDTH),
        choice(
            f"{BANDWIDTH}[:RESolution]:TYPE",
            "filter",
            {"NORMal": "3 dB", "PULSe": "emi", "CISPr": "emi"},
        ),
        choice(
            f"{BANDWIDTH}:VIDeo:TYPE", "video_scale", {"LINear": "voltage", "LOGarithmic": "log"}
        ),
        controls.points(),
        choice("[:SENSe]:SWEep:TYPE", "sweep_type", {"AUTO": None, "SWEep": "swept", "FFT": "fft"}),
        bounded("[:SENSe]:SWEep|AVERage:COUNt", "sweep_count", scpi.PLAIN, 0, 32767, whole=True),
        common.sweeps_done(),
        *controls.vertical_scale(f"{DISPLAY}:TRACe[1]:Y[:SCALe]"),
        inert(f"{DISPLAY}:TRACe[1]:Y[:SCALe]", "100"),
        *controls.attenuation(":INPut[1]:ATTenuation"),
        controls.preamp(":INPut[1]:GAIN:STATe"),
        choice(":INPut[1]:IMPedance", "impedance_ohm", {"50": 50, "75": 75}),
        inert(":INPut[1]:COUPling", "AC", "AC", "DC"),
        controls.unit("[:CALCulate[1]]:UNIT[1]:POWer"),
        choice(DETECTOR, "detector", DETECTORS),
        auto(f"{DETECTOR}:AUTO", "detector"),
        choice(
            "[:SENSe]:AVERage:TYPE",
            "average_type",
            {"LOGarithmic": "log", "VIDeo": "log", "LINear": "voltage", "POWer": "power"},
        ),
        inert("[:SENSe]:AVERage[:STATe]", "0"),
        choice(
            f"{DISPLAY}:TRACe#:MODE",
            "trace_mode",
            {**common.HOLDS, **common.FROZEN, "AVERage": "average"},
        ),
        inert(f"{DISPLAY}:TRACe#[:STATe]", "1"),
        choice(":TRIGger[:SEQuence]:SOURce", "trigger", common.TRIGGERS),
        bounded(":TRIGger[:SEQuence]:LEVel:VIDeo", "trigger_percent", {"PCT": 1.0}, 0, 100),
        readout.trace(":TRACe[1][:DATA]", FRAMING, "TRACe#"),
        Command(
            ":TRACe[1][:DATA]:X",
            query=lambda call: FRAMING.encode(call, readout.x_axis(call, call.settings.points)),
            query_arguments=True,
        ),
        readout.data_format({0: "ASC,0", 32: "REAL,32"}),
        *readout.markers("MAXimum[:PEAK]"),
        *common.operation_status(),
        *common.questionable(":STATus:QUEStionable:POWer", {"mixer": 1, "if": 4}),
        *common.questionable(
            ":STATus:QUEStionable", {"mixer": 8, "if": 8}, common.misaligned, summary=True
        ),
        Command(
            f"{TRANSDUCER}:SELect",
            _select_table,
            lambda call: f"'{call.analyzer.selected_table or ''}'",
        ),
        Command(
            f"{TRANSDUCER}[:STATe]",
            _switch_table,
            lambda call: str(int(call.analyzer.selected_table in call.analyzer.tables_on)),
        ),
        Command(f"{TRANSDUCER}:DELete", common.delete_tables),
        inert(":SYSTem:DISPlay:UPDate", "0"),
        inert(":SYSTem:FORMat:IDENt", "LEG", "LEGacy", "NEW"),
        inert(":HCOPy:DEVice:LANGuage", "PNG", "PNG"),
        inert(":HCOPy:DESTination", "'MMEM'"),
        inert(":MMEMory:NAME", "''"),
        Command(":HCOPy[:IMMediate]", _print_screen),
        *readout.stored_files(),
        *map(controls.ignored, ("@LOC", "@REM", "&GTL", "&GTR")),
    ]
    if model.name == "FSW":
        commands.append(
            Command(
                f"{TRANSDUCER}:ACTive",
                query=lambda call: "'" + "','".join(sorted(call.analyzer.tables_on)) + "'",
            )
        )
    if model.name == "ESR":
        commands.append(inert("[:SENSe]:DETector:RECeiver[:FUNCtion]", "POS"))
    return Dialect(tuple(commands), hertz="{:.12g}".format, real="{:.12g}".format, error=_error)
