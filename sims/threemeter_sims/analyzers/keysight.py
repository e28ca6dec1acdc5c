"""Keysight X-series in spectrum analyzer mode."""

from dataclasses import replace

import numpy as np

from threemeter_sims.analyzers import common, controls, readout, scpi
from threemeter_sims.analyzers.controls import auto, bounded, choice, constant, inert
from threemeter_sims.analyzers.instrument import Call, Command, Dialect
from threemeter_sims.analyzers.models import Model

UNCALIBRATED_BIT, STALE_BIT = 8, 4096
IF_ALIGNMENT_FAILED_BIT = 16
COMPLEX_SETS = 8
FRAMING = readout.Framing(number="%.9E")
BANDWIDTH = "[:SENSe]:BANDwidth|BWIDth"
DETECTORS = {
    **common.EXTREMES,
    "NORMal": "normal",
    "AVERage": "average",
    "QPEak": "quasi-peak",
    "EAVerage": "cispr-average",
    "RAVerage": "rms",
}


def _reset(call: Call) -> None:
    call.analyzer.preset(call.now_s)
    call.analyzer.settings.continuous = False
    call.analyzer.sweeper.abort(call.now_s)


def _configure(call: Call) -> None:
    """Selecting a measurement also presets it."""
    if call.settings.mode != "SA":
        raise scpi.ScpiError(scpi.UNDEFINED_HEADER)
    kept = call.settings
    call.analyzer.preset(call.now_s)
    fresh = call.analyzer.settings
    fresh.mode, fresh.continuous = kept.mode, kept.continuous
    fresh.data_bits, fresh.big_endian = kept.data_bits, kept.big_endian
    call.analyzer.sweeper.abort(call.now_s)


def _set_emc_standard(call: Call) -> None:
    wanted = controls.pick(call.argument, {"NONE": "3 dB", "CISPr": "emi"})
    if wanted == "emi" and not call.analyzer.room.scenario.emi_fitted:
        raise scpi.ScpiError(scpi.HARDWARE_MISSING)
    if (wanted == "emi") != (call.settings.filter == "emi"):
        call.settings.filter, call.settings.rbw_hz = str(wanted), None
        if wanted == "emi" and not call.analyzer.unit_locked:
            call.settings.unit = "DBUV"


def _set_filter_type(call: Call) -> None:
    """The filter stays the same; only the width that names it changes."""
    settings = call.settings
    if settings.filter == "emi":
        raise scpi.ScpiError(scpi.CONFLICT)
    step = settings.rbw_steps_hz().index(settings.actual_rbw_hz())
    settings.filter = str(controls.pick(call.argument, _FILTER_TYPES))
    if settings.rbw_hz is not None:
        settings.rbw_hz = settings.rbw_steps_hz()[step]


_FILTER_TYPES = {"DB3": "3 dB", "DB6": "6 dB", "IMPulse": "impulse", "NOISe": "noise"}


def _set_external_gain(call: Call) -> None:
    gain_db = scpi.number(call.argument, scpi.DECIBELS)
    call.analyzer.external_gain_db = controls.clamped(call, gain_db, -120, 120)


def _restore_defaults(call: Call) -> None:
    groups = {"ALL": True, "INPut": True, "MODes": False, "MISC": False, "ALIGn": False}
    if controls.pick(call.arguments[0] if call.arguments else "ALL", groups):
        call.analyzer.external_gain_db = 0.0
        call.analyzer.tables_on.clear()


def _integrity(call: Call) -> int:
    too_fast = call.settings.actual_sweep_s() < call.settings.settling_sweep_s()
    uncalibrated = too_fast or call.analyzer.flaws.has("uncalibrated")
    return UNCALIBRATED_BIT * uncalibrated | STALE_BIT * call.analyzer.sweeper.stale


def _alignment(call: Call) -> str:
    return str(IF_ALIGNMENT_FAILED_BIT * call.analyzer.flaws.has("failed-alignment"))


def _alignment_event(call: Call) -> str:
    analyzer = call.analyzer
    reply = "0" if analyzer.alignment_was_read else _alignment(call)
    analyzer.alignment_was_read = analyzer.flaws.has("failed-alignment")
    return reply


def _complex_correction() -> Command:
    def name(call: Call) -> str:
        if call.suffix > COMPLEX_SETS:
            raise scpi.ScpiError(scpi.UNDEFINED_HEADER)
        return str(call.suffix)

    def write(call: Call) -> None:
        if scpi.boolean(call.argument):
            call.analyzer.complex_db.setdefault(name(call), 0.0)
        else:
            call.analyzer.complex_db.pop(name(call), None)

    return Command(
        "[:SENSe]:CCORrection:CSET#[:STATe]",
        write,
        lambda call: str(int(name(call) in call.analyzer.complex_db)),
    )


def _pairs(call: Call) -> bytes:
    levels = call.analyzer.trace(call.now_s)
    return FRAMING.encode(
        call, np.column_stack([readout.x_axis(call, len(levels)), levels]).ravel()
    )


def _options(call: Call) -> str:
    scenario = call.analyzer.room.scenario
    return '"503' + ",P03" * scenario.preamp_fitted + ",EMC" * scenario.emi_fitted + '"'


def _store_screen(call: Call) -> None:
    call.analyzer.files[scpi.string(call.argument)] = readout.png(call)


def dialect(model: Model) -> Dialect:
    modes = {"SA": "SA", "EMI": "EMI"} if model.preset_mode == "EMI" else {"SA": "SA"}
    commands = (
        *common.basics(),
        Command("*RST", _reset, retunes=True),
        common.preset(":SYSTem:PRESet"),
        Command(":SYSTem:DEFault", _restore_defaults),
        Command("*OPT", query=_options),
        common.error_queue(),
        choice(":INSTrument[:SELect]", "mode", modes),
        constant(":INSTrument:CATalog", '"SA 1, EMI 141"' if "EMI" in modes else '"SA 1"'),
        Command(":CONFigure:SANalyzer", _configure, retunes=True),
        controls.ignored(":CONFigure:SANalyzer:NDEFault"),
        constant(":CONFigure", "SAN"),
        constant(":CONFigure:CATalog", '"SAN"'),
        Command(":INITiate:RESTart|SANalyzer", lambda call: None, starts=True),
        *controls.bandwidths(BANDWIDTH),
        replace(choice(f"{BANDWIDTH}:TYPE", "filter", _FILTER_TYPES), write=_set_filter_type),
        inert(f"{BANDWIDTH}:SHAPe", "GAUS", "GAUSsian"),
        Command(
            "[:SENSe]:EMC:STANdard[:SELect]",
            _set_emc_standard,
            lambda call: "CISP" if call.settings.filter == "emi" else "NONE",
            retunes=True,
        ),
        controls.points(),
        choice("[:SENSe]:SWEep:TYPE", "sweep_type", {"SWEep": "swept", "FFT": "fft"}),
        auto("[:SENSe]:SWEep:TYPE:AUTO", "sweep_type"),
        *controls.vertical_scale(":DISPlay:WINDow[1]:TRACe:Y[:SCALe]"),
        *controls.attenuation("[:SENSe]:POWer[:RF]:ATTenuation"),
        controls.preamp("[:SENSe]:POWer[:RF]:GAIN[:STATe]"),
        inert("[:SENSe]:POWer[:RF]:GAIN:BAND", "LOW", "LOW", "FULL"),
        controls.unit(":UNIT:POWer", "DBUVM"),
        choice("[:SENSe]:DETector:TRACe#", "detector", DETECTORS),
        choice("[:SENSe]:DETector[:FUNCtion]", "detector", DETECTORS),
        auto("[:SENSe]:DETector:TRACe#:AUTO", "detector"),
        choice(
            "[:SENSe]:AVERage:TYPE",
            "average_type",
            {"LOG": "log", "RMS": "power", "SCALar": "voltage"},
        ),
        auto("[:SENSe]:AVERage:TYPE:AUTO", "average_type"),
        bounded("[:SENSe]:AVERage:COUNt", "sweep_count", scpi.PLAIN, 1, 10000, whole=True),
        inert("[:SENSe]:AVERage[:STATe]", "0"),
        choice(":TRACe#:TYPE", "trace_mode", {**common.HOLDS, "AVERage": "average"}),
        choice(":TRACe#:MODE", "trace_mode", common.HOLDS | common.FROZEN),
        inert(":TRACe#:UPDate[:STATe]", "1"),
        inert(":TRACe#:DISPlay[:STATe]", "1"),
        choice(":TRIGger[:SEQuence]:SOURce", "trigger", common.TRIGGERS),
        controls.level(":TRIGger[:SEQuence]:VIDeo:LEVel", "trigger_dbm"),
        readout.trace(":TRACe[:DATA]", FRAMING, "TRACe#"),
        Command(":READ:SANalyzer[1]", query=_pairs, starts=True, waits=True),
        Command(":FETCh:SANalyzer[1]", query=_pairs, waits=True),
        readout.data_format({0: "ASC,8", 32: "REAL,32", 64: "REAL,64"}),
        readout.byte_order(),
        *readout.markers("MAXimum"),
        *common.operation_status(),
        *common.questionable(":STATus:QUEStionable:INTegrity", {"mixer": 16}, _integrity),
        *common.questionable(":STATus:QUEStionable:POWer", {}),
        *common.questionable(":STATus:QUEStionable", {"mixer": 512}, summary=True),
        Command(":STATus:QUEStionable:CALibration:CONDition", query=_alignment),
        Command(":STATus:QUEStionable:CALibration[:EVENt]", query=_alignment_event),
        *common.correction_sets(),
        _complex_correction(),
        Command(
            "[:SENSe]:CORRection:NOISe:FLOor",
            lambda call: setattr(call.analyzer, "extends_noise_floor", scpi.boolean(call.argument)),
            lambda call: str(int(call.analyzer.extends_noise_floor)),
        ),
        Command(
            "[:SENSe]:CORRection:SA[:RF]:GAIN",
            _set_external_gain,
            lambda call: call.analyzer.dialect.real(call.analyzer.external_gain_db),
        ),
        choice(
            "[:SENSe]:CORRection:IMPedance[:INPut][:MAGNitude]",
            "impedance_ohm",
            {"50": 50, "75": 75},
        ),
        inert(":CALibration:AUTO", "ON"),
        inert(":INPut:COUPling", "AC", "AC", "DC"),
        inert(":DISPlay:ENABle", "1"),
        Command(":MMEMory:STORe:SCReen", _store_screen),
        *readout.stored_files(),
    )
    screen = Command(":HCOPy:SDUMp:DATA", query=lambda call: scpi.block(readout.png(call)))
    return Dialect(
        (*commands, screen) if model.name.endswith("B") else commands,
        hertz="{:.9E}".format,
        real="{:.9E}".format,
        error=lambda code, command: f'{code:+d},"{scpi.ERROR_TEXTS[code]}"',
    )
