"""The part of a check that talks to instruments. Each is tried whatever became of the others."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace

from threemeter.events import Ask, Emit
from threemeter.jobs.check import axes, reference
from threemeter.jobs.check.analyzer import check_analyzer
from threemeter.jobs.check.items import Checklist
from threemeter.record.inputs import ChamberFile
from threemeter.sequence.bench import Connector, stop_axes
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.receiver import Receiver
from threemeter.sequence.session import instruct
from threemeter_drivers import (
    Analyzer,
    Axis,
    AxisConfig,
    Clock,
    Identity,
    InstrumentError,
    Link,
    Mast,
    load_dialect,
)

_ABSENT = AxisConfig("manual")


@dataclass(kw_only=True)
class Examination:
    """`link_for` gives the one link of a resource: a real one, or a transcript's stand-in."""

    checklist: Checklist
    bench: ChamberFile
    frequency_mhz: float
    move: bool
    ask: Ask | None
    listen: Emit
    link_for: Callable[[str], Link]
    clock: Clock
    identities: dict[str, Identity] = field(default_factory=dict)

    @property
    def revision(self) -> int:
        """That of the drivers' messages, which is lower in the replay of an older check."""
        return self.link_for(self.bench.chamber.analyzer.resource or "").revision

    def run(self) -> None:
        with ExitStack() as stack:
            self._connector = Connector(
                self.bench.chamber,
                self.bench.files,
                self.link_for,
                self.clock,
                lambda text: instruct(self.ask, text),
                stack,
            )
            analyzer = self._analyzer()
            self.move = self.move or self._consents()
            turntable, mast = self._connect_axes()
            connected = [axis for axis in (turntable, mast) if axis is not None]
            self._connector.leave_safe(connected, self._halt)
            self._check_axes(turntable, mast)
            if self.revision < 2 and self.bench.chamber.reference is not None:
                stack.pop_all()  # the rest was sent by a sequence that has since changed
            else:
                self._reference(analyzer, turntable, mast)

    def _identify(self, role: str, identity: Identity) -> None:
        self.identities[role] = identity
        marks = [identity.driver, *(["SIMULATED"] if identity.simulated else [])]
        self.checklist.add(role, "Identity", "ok", f"{identity.text} ({', '.join(marks)})")
        stated = self.bench.chamber.instruments[role].serial
        if stated and identity.serial and stated.casefold() not in identity.text.casefold():
            self.checklist.add(
                role,
                "Serial number",
                "warning",
                f"It says {identity.serial}, and the chamber file {stated}.",
                "See that the calibration date is this instrument's.",
            )

    def _analyzer(self) -> Analyzer | None:
        analyzer = None
        with self.checklist.trying("analyzer", "Identity"):
            analyzer = self._connector.analyzer()
        if analyzer is not None:
            self._identify("analyzer", analyzer.identity)
            self._unused_dialects(analyzer.identity)
            with self.checklist.trying("analyzer", "Settings"):
                check_analyzer(self.checklist, analyzer, self.frequency_mhz, self.revision)
        return analyzer

    def _unused_dialects(self, identity: Identity) -> None:
        for path in self.bench.dialects:
            if (name := load_dialect(path).name) != identity.driver:
                self.checklist.add(
                    "analyzer",
                    "Dialect",
                    "warning",
                    f"{path.name} is not used: the driver is {identity.driver}.",
                    f'Make its identity match the analyzer\'s, or give driver = "{name}".',
                )

    def _consents(self) -> bool:
        chamber = self.bench.chamber
        if self.ask is None or chamber.turntable.driver == chamber.mast.driver == "manual":
            return False
        size = f"{axes.SMALL_MOVE:g}"
        further = " Then both go to the reference's position." if chamber.reference else ""
        return bool(
            self.ask(
                f"The table would move {size}° and the mast {size} cm and back, and the "
                f"antenna would turn.{further}\nIs the chamber clear, and may they move?"
            )
        )

    def _connect_axes(self) -> tuple[Axis | None, Mast | None]:
        chamber = self.bench.chamber
        table_config, mast_config = self._connector.configs()
        if self.move and axes.reply_is_unsettled(chamber.mast):
            mast_config = replace(mast_config, vertical_reply=None)  # it is what is being checked
        try:
            return self._connector.axes(table_config, mast_config)
        except InstrumentError as error:
            together = error
        turntable, mast = None, None  # each alone, to tell which is at fault
        with self.checklist.trying("turntable", "Identity"):
            turntable = self._connector.axes(table_config, _ABSENT)[0]
        with self.checklist.trying("mast", "Identity"):
            mast = self._connector.axes(_ABSENT, mast_config)[1]
        if turntable is not None and mast is not None:
            self.checklist.add("turntable", "Connection", "failed", together.cause, together.remedy)
            self.move = False
        return turntable, mast

    def _check_axes(self, turntable: Axis | None, mast: Mast | None) -> None:
        checklist = self.checklist
        for role, axis in (("turntable", turntable), ("mast", mast)):
            if axis is not None:
                self._identify(role, axis.identity)
                with checklist.trying(role, "Motion"):
                    axes.check_axis(checklist, role, axis, self.clock, move=self.move)
                if checklist.failed(role):
                    self._halt([axis])
        if mast is not None and not checklist.failed("mast"):
            confirm = None if self.ask is None else self._confirms
            with checklist.trying("mast", "Polarization"):
                entry = self.bench.chamber.mast
                axes.check_polarization(checklist, mast, entry, confirm, move=self.move)

    def _confirms(self, question: str) -> bool:
        return self.ask is not None and bool(self.ask(question))

    def _halt(self, connected: Sequence[Axis], leaving_by: BaseException | None = None) -> None:
        try:
            stop_axes(connected, None)
        except InstrumentError as error:
            self.checklist.add("safety", "Stop", "failed", error.cause, error.remedy)
            if leaving_by is not None:  # there will be no report to say so
                leaving_by.add_note(str(error))

    def _reference(
        self, analyzer: Analyzer | None, turntable: Axis | None, mast: Mast | None
    ) -> None:
        checklist, chamber = self.checklist, self.bench.chamber
        if (known := chamber.reference) is None:
            return
        applied = None
        with checklist.trying("chamber file", "reference"):
            applied = reference.corrections_for(known, chamber, self.bench.chain)
        broken = any(map(checklist.failed, chamber.instruments))
        if broken or applied is None or analyzer is None or turntable is None or mast is None:
            checklist.add("reference", known.name, "skipped", "It needs what failed above.")
            return
        with checklist.trying("reference", known.name):
            positioners = Positioners(turntable, mast, self.clock, chamber.settle_s, self.listen)
            can_move = all(self.ask if axis.manual else self.move for axis in (turntable, mast))
            if not can_move and (turntable.manual or not reference.in_place(known, positioners)):
                remedy = "Let the axes move; one that is moved by hand needs an operator."
                checklist.add("reference", known.name, "skipped", "An axis must move.", remedy)
            elif self.ask and not self.ask(f"Is {known.name} on the table, and switched on?"):
                checklist.add("reference", known.name, "skipped", "It is not in place.")
            else:
                if can_move:
                    reference.go_to(known, positioners)
                receiver = Receiver(analyzer, self.listen)
                reference.check_level(checklist, known, self.bench, applied, receiver)
