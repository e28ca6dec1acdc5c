"""One connection to the instruments: a run has one, and one more each time it is resumed."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from threading import Event as Flag

from threemeter.analysis.measurement import POLARIZATIONS
from threemeter.analysis.paths import spurious_range_mhz
from threemeter.errors import InputError, MeasurementError, ThreemeterError
from threemeter.events import Ask, Connected, Emit, Event, Noted, Placed
from threemeter.inputs.chamber import Chamber
from threemeter.inputs.plan import Plan, Transmitter
from threemeter.record.folder import RunFolder
from threemeter.record.inputs import ChamberFile
from threemeter.record.journal import History, Journal
from threemeter.record.keys import to_stored
from threemeter.sequence.bench import Bench, connect
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.priors import Site
from threemeter.sequence.procedure import Procedure
from threemeter.sequence.receiver import Receiver
from threemeter.sequence.session import Eut, Session, instruct
from threemeter.simulation import simulate
from threemeter_drivers import Clock, InstrumentError, SystemClock, hold


@dataclass(frozen=True, kw_only=True)
class RunHooks:
    """How a front end follows and steers a run. With no `ask` there is no operator."""

    ask: Ask | None = None
    listen: Emit = lambda _: None
    #: Once set, the run's next wait raises KeyboardInterrupt.
    stop: Flag | None = None
    #: Paces a chamber's own simulation at this many times real speed.
    speed: float | None = None
    clock: Clock | None = None


@contextmanager
def reserved(chamber: Chamber, purpose: str) -> Iterator[None]:
    """Keeps every other run off these instruments."""
    try:
        with hold(chamber.resources, purpose):
            yield
    except InstrumentError as error:
        raise MeasurementError(error.cause, error.remedy) from error


def run_tasks(
    folder: RunFolder,
    journal: Journal,
    plan: Plan,
    chamber_file: ChamberFile,
    hooks: RunHooks,
    past: History,
    *,
    redoing: bool = False,
) -> None:
    """Connect, do the steps that `past` lacks, and leave the bench safe."""
    listeners = [journal.record, hooks.listen]

    def emit(event: Event) -> None:
        for listener in listeners:
            listener(event)

    try:
        with ExitStack() as stack:
            chamber, clock = chamber_file.chamber, hooks.clock or SystemClock()
            if chamber.simulation is not None:
                simulation = stack.enter_context(simulate(chamber, speed=hooks.speed))
                chamber, clock = simulation.chamber, simulation.clock
                hooks = replace(hooks, ask=simulation.attended(hooks.ask))
                listeners.append(
                    lambda e: simulation.place(e.orientation) if isinstance(e, Placed) else None
                )
            instruments = stack.enter_context(
                connect(
                    chamber,
                    clock=StoppableClock(clock, hooks.stop) if hooks.stop else clock,
                    files=chamber_file.files,
                    instruct=lambda text: instruct(hooks.ask, text),
                    log=journal.exchange,
                    note=lambda text: emit(Noted(f"{text[:1].upper()}{text[1:].rstrip('.')}.")),
                )
            )
            _record_connection(journal, instruments, past, emit, folder)
            euts = euts_of(plan, chamber_file)
            session = Session(
                Positioners(
                    instruments.turntable,
                    instruments.mast,
                    instruments.clock,
                    chamber.settle_s,
                    emit,
                ),
                Receiver(instruments.analyzer, emit),
                plan.measurement,
                emit,
                past.finished,
                searches=len(euts) * len(plan.measurement.orientations) * len(POLARIZATIONS),
                ask=hooks.ask,
            )
            Procedure(session, euts).run(redoing=redoing)
    except BaseException as error:
        with suppress(ThreemeterError):
            journal.mark("broken-off", cause=getattr(error, "cause", type(error).__name__))
        error.add_note(f"To go on from the last finished step: threemeter resume {folder.path}")
        raise


def _record_connection(
    journal: Journal, instruments: Bench, past: History, emit: Emit, folder: RunFolder
) -> None:
    identities = instruments.identities
    for role, earlier in past.connections[0]["identities"].items() if past.connections else ():
        if identities[role].text != earlier["text"]:
            raise InputError(
                f"The {role} is now {identities[role].text!r}; the run began with "
                f"{earlier['text']!r}.",
                "Connect the same instrument, or start a new run.",
            )
    emit(Connected(str(folder.path), any(identity.simulated for identity in identities.values())))
    journal.mark(
        "connected",
        identities={role: to_stored(identity) for role, identity in identities.items()},
        analyzer_state=dict(instruments.analyzer.prepare()),
    )
    for text in past.notes:
        emit(Noted(text))


def euts_of(plan: Plan, chamber_file: ChamberFile) -> list[Eut]:
    chain = chamber_file.chain

    def eut_of(transmitter: Transmitter) -> Eut:
        channel_mhz = transmitter.frequency_mhz
        own, wanted = chain.path_at(channel_mhz), spurious_range_mhz(channel_mhz)
        others = (path for path in chain.paths if path is not own and path.covered_mhz(wanted))
        floor = chamber_file.chamber.site != "fully-anechoic"
        return Eut(
            name=transmitter.name,
            site=Site(channel_mhz, own.distance_m, own.table_height_cm / 100, floor=floor),
            highest_linear_dbm={
                name: chain.at(channel_mhz, name).highest_linear_dbm for name in POLARIZATIONS
            },
            paths=(own, *sorted(others, key=lambda path: path.ranges_mhz)),
            rules=transmitter.rules or (),
        )

    return [eut_of(transmitter) for transmitter in plan.transmitter if transmitter.measured]


class StoppableClock:
    """A clock whose first wait after the flag is set raises, as Ctrl-C would."""

    def __init__(self, clock: Clock, stop: Flag) -> None:
        self._clock = clock
        self._stop: Flag | None = stop

    def now(self) -> float:
        return self._clock.now()

    def sleep(self, seconds: float) -> None:
        while True:
            if self._stop is not None and self._stop.is_set():
                self._stop = None
                raise KeyboardInterrupt
            self._clock.sleep(min(seconds, 0.2))
            if (seconds := seconds - 0.2) <= 0:
                return
