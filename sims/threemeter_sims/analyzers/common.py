"""Commands that the families share: IEEE 488.2, starting sweeps, status and correction tables."""

from collections.abc import Callable, Mapping

from threemeter_sims.analyzers import scpi
from threemeter_sims.analyzers.controls import constant, frequencies, inert, pick, sweep_time
from threemeter_sims.analyzers.instrument import Call, Command

SWEEPING_BIT = 8
CALIBRATION_BIT = 256
TRIGGERS = {"IMMediate": "immediate", "VIDeo": "video", "EXTernal": "external"}
HOLDS = {"WRITe": "write", "MAXHold": "max-hold", "MINHold": "min-hold"}
FROZEN = {"VIEW": "view", "BLANk": "blank"}
EXTREMES = {"POSitive": "peak", "NEGative": "negative", "SAMPle": "sample"}


def _clear_status(call: Call) -> None:
    analyzer = call.analyzer
    analyzer.errors.clear()
    analyzer.alignment_was_read = analyzer.flaws.has("failed-alignment")
    analyzer.sweeper.events.clear()
    analyzer.event_status, analyzer.completion_wanted = 0, False


def _event_status(call: Call) -> str:
    status, call.analyzer.event_status = call.analyzer.event_status, 0
    return str(status)


def _is_complete(call: Call) -> str:
    return str(int(call.analyzer.pending_until_s(call.now_s) is None))


def _mask(header: str, name: str) -> Command:
    def write(call: Call) -> None:
        mask = scpi.number(call.argument, scpi.PLAIN)
        if not 0 <= mask <= 255:
            raise scpi.ScpiError(scpi.OUT_OF_RANGE)
        setattr(call.analyzer, name, int(mask))

    return Command(header, write, lambda call: str(getattr(call.analyzer, name)))


def _set_continuous(call: Call) -> None:
    wanted, sweeper = scpi.boolean(call.argument), call.analyzer.sweeper
    if wanted != call.settings.continuous:
        sweeper.catch_up(call.now_s)
        call.settings.continuous = wanted
        sweeper.abort(call.now_s)


def _initiate(call: Call) -> None:
    if call.arguments:
        raise scpi.ScpiError(scpi.NOT_ALLOWED)
    family = call.settings.model.family
    if not (call.settings.continuous and family == "rigol-dsa"):
        call.analyzer.start_sweep(call.now_s, keep_hold=family == "rigol-dsa")


def basics() -> list[Command]:
    return [
        Command("*IDN", query=lambda call: call.settings.model.identity),
        Command("*OPC", query=_is_complete, waits=True),
        Command("*WAI", lambda call: None, waits=True),
        Command("*OPC", lambda call: setattr(call.analyzer, "completion_wanted", True)),
        Command("*CLS", _clear_status),
        Command("*ESR", query=_event_status),
        Command("*STB", query=lambda call: str(call.analyzer.status_byte(call.now_s))),
        _mask("*ESE", "event_enable"),
        _mask("*SRE", "service_enable"),
        constant("*TST", "0"),
        Command(":INITiate[:IMMediate]", _initiate),
        Command(
            ":INITiate:CONTinuous", _set_continuous, lambda call: str(int(call.settings.continuous))
        ),
        Command(":ABORt", lambda call: call.analyzer.sweeper.abort(call.now_s)),
        *frequencies(),
        *sweep_time(),
    ]


def preset(pattern: str, *, as_chosen: bool = False) -> Command:
    return Command(
        pattern, lambda call: call.analyzer.preset(call.now_s, as_chosen=as_chosen), retunes=True
    )


def preset_type(keywords: Mapping[str, str]) -> Command:
    def query(call: Call) -> str:
        chosen = call.analyzer.preset_type
        return next(scpi.short_form(key) for key, value in keywords.items() if value == chosen)

    return Command(
        ":SYSTem:PRESet:TYPE",
        lambda call: setattr(call.analyzer, "preset_type", pick(call.argument, keywords)),
        query,
    )


def next_error(call: Call) -> str:
    errors = call.analyzer.errors
    return errors.popleft() if errors else call.analyzer.dialect.error(0, "")


def error_queue() -> Command:
    return Command(":SYSTem:ERRor[:NEXT]", query=next_error)


def sweeps_done() -> Command:
    return Command(
        "[:SENSe]:SWEep:COUNt:CURRent", query=lambda call: str(call.analyzer.sweeper.sweeps_done)
    )


def operation_status() -> list[Command]:
    return [
        Command(
            ":STATus:OPERation:CONDition",
            query=lambda call: str(SWEEPING_BIT * call.analyzer.sweeper.sweeping),
        ),
        constant(":STATus:OPERation[:EVENt]", "0"),
        inert(":STATus:OPERation:ENABle", "0"),
        inert(":STATus:QUEStionable:ENABle", "0"),
        Command(":STATus:PRESet", lambda call: None),
    ]


def questionable(
    root: str,
    bits: Mapping[str, int],
    steady: Callable[[Call], int] = lambda call: 0,
    *,
    summary: bool = False,
) -> list[Command]:
    """A condition register of this instant, and an event register that holds until it is read."""

    def value(overloads: set[str]) -> int:
        return sum({bit for name, bit in bits.items() if name in overloads})

    def condition(call: Call) -> str:
        call.analyzer.sweeper.catch_up(call.now_s)
        overloads = call.analyzer.sweeper.conditions(call.now_s) if bits else set()
        return str(value(overloads) | steady(call))

    def event(call: Call) -> str:
        sweeper = call.analyzer.sweeper
        sweeper.catch_up(call.now_s)
        latched = value(sweeper.events)
        if not summary:
            sweeper.events -= set(bits)
        return str(latched)

    return [Command(f"{root}:CONDition", query=condition), Command(f"{root}[:EVENt]", query=event)]


def misaligned(call: Call) -> int:
    """The calibration bit of the questionable register."""
    flaws = call.analyzer.flaws
    return CALIBRATION_BIT * (flaws.has("failed-alignment") or flaws.has("uncalibrated"))


def delete_tables(call: Call) -> None:
    call.analyzer.room.violations.append("analyzer: a correction table was deleted")
    call.analyzer.tables_db.clear()


def switch_table(call: Call, name: str) -> None:
    tables_on = call.analyzer.tables_on
    (tables_on.add if scpi.boolean(call.argument) else tables_on.discard)(name)


def correction_sets() -> list[Command]:
    """Numbered tables behind one master switch."""
    root = "[:SENSe]:CORRection"
    return [
        Command(
            f"{root}:CSET:ALL[:STATe]",
            lambda call: setattr(call.analyzer, "corrections_enabled", scpi.boolean(call.argument)),
            lambda call: str(int(call.analyzer.corrections_enabled)),
        ),
        Command(
            f"{root}:CSET#[:STATe]",
            lambda call: switch_table(call, str(call.suffix)),
            lambda call: str(int(str(call.suffix) in call.analyzer.tables_on)),
        ),
        Command(f"{root}:CSET:ALL:DELete", delete_tables),
        Command(f"{root}:CSET#:DELete", delete_tables),
    ]
