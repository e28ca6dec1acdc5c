"""An analyzer as its remote interface sees it: dispatch, error queue, status and presets."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from threemeter_sims.analyzers import scpi
from threemeter_sims.analyzers.flaws import LAB_TABLE, Flaws, meddle
from threemeter_sims.analyzers.models import Model
from threemeter_sims.analyzers.scpi import ScpiError
from threemeter_sims.analyzers.settings import Settings, from_dbm
from threemeter_sims.analyzers.sweeper import Sweeper
from threemeter_sims.faults import FaultBook
from threemeter_sims.net.session import Timeline, Work
from threemeter_sims.physics.arrays import Floats
from threemeter_sims.physics.receiver import Tuning
from threemeter_sims.physics.room import Room

ERROR_QUEUE_LENGTH = 30
SEVENTY_FIVE_OHM_DB = -1.76


@dataclass(slots=True)
class Call:
    """One command as its handler gets it."""

    analyzer: "Analyzer"
    settings: Settings
    arguments: tuple[str, ...]
    suffix: int
    now_s: float

    @property
    def argument(self) -> str:
        if len(self.arguments) != 1:
            raise ScpiError(scpi.NOT_ALLOWED if self.arguments else scpi.MISSING)
        return self.arguments[0]


@dataclass(frozen=True)
class Command:
    """A header, with what it does as a setting and as a query."""

    pattern: str
    write: Callable[[Call], object] | None = None
    query: Callable[[Call], str | bytes] | None = None
    retunes: bool = False  # writing it spoils a running sweep
    starts: bool = False  # it starts a sweep first
    waits: bool = False  # it holds the connection until a single sweep has ended
    query_arguments: bool = False


@dataclass(frozen=True)
class Dialect:
    commands: tuple[Command, ...]
    hertz: Callable[[float], str]
    real: Callable[[float], str]
    error: Callable[[int, str], str]
    dies_on_unknown_query: bool = False
    _found: dict[tuple[str, bool], tuple[Command, int]] = field(default_factory=dict)

    def find(self, header: str, is_query: bool) -> tuple[Command, int]:
        """The command with this header, and its numeric suffix."""
        if (header, is_query) not in self._found:
            for command in self.commands:
                match = scpi.compile_pattern(command.pattern).fullmatch(header)
                if match and (command.query if is_query else command.write):
                    self._found[header, is_query] = command, int(match[1] if match.lastindex else 1)
                    break
            else:
                raise ScpiError(scpi.UNDEFINED_HEADER)
        return self._found[header, is_query]


class Analyzer:
    names: tuple[str, ...] = ("analyzer",)
    command_ends = b"\n"
    one_connection = False

    def __init__(self, room: Room, model: Model, dialect: Dialect, faults: FaultBook) -> None:
        scenario = room.scenario
        if top_mhz := scenario.analyzer_top_mhz:
            model = replace(model, top_hz=top_mhz * 1e6)
        if points := scenario.trace_points:
            model = replace(model, points=points, point_range=(points, points))
        self.room, self.model, self.dialect, self.faults = room, model, dialect, faults
        self.socket_dead = False
        self.random = np.random.default_rng(scenario.seed)
        self.flaws = Flaws(faults)
        self.sweeper = Sweeper(room, Settings.preset(model), self.random, self._distorted)
        self._busy_until_s = self._deaf_until_s = self._flag_stale_until_s = -math.inf
        self.errors: deque[str] = deque()
        self.event_status = self.event_enable = self.service_enable = 0
        self.completion_wanted = False
        self.markers: dict[int, int] = {}  # the trace point of each marker that is on
        self.files: dict[str, bytes] = {}
        self.omit_terminator = False
        # These outlive a preset.
        self.external_gain_db = 0.0
        self.tables_db = {"1": 0.0}
        self.complex_db: dict[str, float] = {}  # the complex corrections that are on
        self.extends_noise_floor = False
        self.alignment_was_read = False
        self.tables_on: set[str] = set()
        self.corrections_enabled = True
        self.selected_table: str | None = None
        self.preset_type = "factory"
        if scenario.dirty:
            self._leave_dirty()
        self._user_state = replace(self.settings, others={})
        self.sweeper.retune(0.0)

    @property
    def settings(self) -> Settings:
        return self.sweeper.settings

    def addressee(self, message: str) -> str:
        return "analyzer"

    def expects_reply(self, message: str) -> bool:
        return "?" in message

    def execute(self, message: str, now: Timeline, raw_socket: bool) -> Work:
        if self.faults.waiting:
            self._suffer(now())
        if now() < self._deaf_until_s:
            return None
        while now() < self._busy_until_s:
            yield self._busy_until_s
        reply = yield from self._execute(message, now, raw_socket)
        if gap_s := self.flaws.size("needs-gap", 0.05):
            self._deaf_until_s = now() + gap_s
        if reply is not None and reply.startswith(b"#") and self.flaws.has("block-padding"):
            reply = reply[:-1] + b"\r\n\0"
        return reply

    def _suffer(self, now_s: float) -> None:
        meddle(self, now_s)
        if fault := self.faults.take("analyzer", "mute"):
            self._deaf_until_s = now_s + fault.duration_s
        if fault := self.faults.take("analyzer", "aligning"):
            self._busy_until_s = now_s + fault.duration_s
            self.sweeper.catch_up(now_s)
            self.sweeper.put_off(self._busy_until_s)

    def _distorted(self, tuning: Tuning) -> Tuning:
        return self.flaws.distorted(tuning, extends_noise_floor=self.extends_noise_floor)

    def _execute(self, message: str, now: Timeline, raw_socket: bool) -> Work:
        replies: list[bytes] = []
        self.omit_terminator = False
        if self.faults.take("analyzer", "queued-error"):
            self.report(scpi.SYSTEM_ERROR, "")
        for header, is_query, arguments in scpi.split_message(message):
            try:
                command, suffix = self.dialect.find(header, is_query)
                handler = command.query if is_query else command.write
                assert handler is not None
                if is_query and arguments and not command.query_arguments:
                    raise ScpiError(scpi.NOT_ALLOWED)
                if command.starts:
                    self.start_sweep(now())
                waits = command.waits and not (header == "*OPC" and self.flaws.has("opc-zero"))
                while (end_s := self.pending_until_s(now())) is not None and waits:
                    yield end_s
                now_s = now()
                reply = handler(Call(self, self.settings, arguments, suffix, now_s))
            except ScpiError as error:
                self.report(error.code, " ".join((header + "?" * is_query, *arguments)))
                if is_query and raw_socket and self.dialect.dies_on_unknown_query:
                    self.socket_dead = True
                    return None
                continue
            if is_query:
                replies.append(reply if isinstance(reply, bytes) else _latin(str(reply)))
            elif command.retunes and suffix == 1:
                self.sweeper.retune(now_s)
        return b";".join(replies) + b"\n" * (not self.omit_terminator) if replies else None

    def pending_until_s(self, now_s: float) -> float | None:
        end_s = self.sweeper.pending_until_s(now_s) if now_s >= self._flag_stale_until_s else None
        if end_s is None and self.completion_wanted:
            self.completion_wanted = False
            self.event_status |= 1
        return end_s

    def start_sweep(self, now_s: float, *, keep_hold: bool = False) -> None:
        sweeper = self.sweeper
        sweeper.catch_up(now_s)
        if self.faults.take("analyzer", "old-trace"):
            sweeper.abort(now_s)
            return
        sweeper.start(now_s, keep_hold=keep_hold)
        if late_s := self.flaws.size("stale-flag", 0.4):
            self._flag_stale_until_s = now_s + late_s
            sweeper.put_off(now_s + late_s)
        sweeper.hung = self.faults.take("analyzer", "no-trigger") is not None
        sweeper.claims_done = self.faults.take("analyzer", "early-done") is not None

    def report(self, code: int, command: str) -> None:
        self.event_status |= {1: 32, 2: 16, 3: 8}[-code // 100]
        if len(self.errors) == ERROR_QUEUE_LENGTH:
            self.errors.pop()
            code = scpi.QUEUE_OVERFLOW
        self.errors.append(self.dialect.error(code, command))

    def status_byte(self, now_s: float) -> int:
        self.pending_until_s(now_s)
        status = 4 * bool(self.errors) | 32 * bool(self.event_status & self.event_enable)
        return status | 64 * bool(status & self.service_enable)

    def preset(self, now_s: float, *, as_chosen: bool = False) -> None:
        """Load the factory settings, or else whatever the preset type selects."""
        if not as_chosen or self.preset_type == "factory":
            self.sweeper.settings = Settings.preset(self.model)
        elif self.preset_type == "user":
            self.sweeper.settings = replace(self._user_state, others={})
        if self.unit_locked:
            self.settings.unit = "DBUVM"
        self.markers.clear()
        self.sweeper.abort(now_s)

    @property
    def correction_db(self) -> float:
        if not self.corrections_enabled:
            return 0.0
        return sum(self.tables_db.get(name, 0.0) for name in self.tables_on)

    @property
    def unit_locked(self) -> bool:
        """Keysight shows a field strength for as long as an antenna table is on."""
        return self.model.family == "keysight-x" and self.correction_db != 0

    def trace(self, now_s: float) -> Floats:
        """The trace as displayed: with offsets and corrections, in the chosen unit."""
        self.sweeper.catch_up(now_s)
        settings = self.settings
        offset_db = settings.level_offset_db - self.external_gain_db + self.correction_db
        if settings.impedance_ohm == 75:
            offset_db += SEVENTY_FIVE_OHM_DB
        offset_db += sum(self.complex_db.values())
        offset_db += self.flaws.gain_db(settings.actual_attenuation_db(), preamp=settings.preamp)
        shown_dbm = self.sweeper.trace_dbm
        if self.flaws.has("one-behind"):
            shown_dbm = self.sweeper.last_but_one_dbm
        return from_dbm(shown_dbm + offset_db, settings.unit)

    def _leave_dirty(self) -> None:
        left, settings, family = self.room.scenario.last_user, self.settings, self.model.family
        settings.level_offset_db, settings.unit = left.level_offset_db, left.unit
        if left.max_hold:
            settings.trace_mode = "max-hold"
        if left.video_trigger:
            settings.trigger = "video"
        if left.correction_db:
            name = LAB_TABLE if family == "rohde-schwarz" else "1"
            self.tables_db[name] = left.correction_db
            self.tables_on.add(name)
        if family == "keysight-x":
            self.external_gain_db = left.external_gain_db
            settings.unit = "DBUVM" if self.unit_locked else left.unit
        if family in ("rohde-schwarz", "siglent-ssa"):
            settings.impedance_ohm = left.impedance_ohm
        if family in ("rigol-dsa", "siglent-ssa"):
            settings.frequency_offset_hz = left.frequency_offset_hz
            self.preset_type = "user" if left.user_preset else "factory"


def _latin(text: str) -> bytes:
    return text.encode("latin-1", errors="replace")
