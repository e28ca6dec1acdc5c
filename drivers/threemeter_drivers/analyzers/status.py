"""What the analyzer says of itself: its error queue, overload flags and alarms."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from threemeter_drivers.analyzers import state
from threemeter_drivers.analyzers.dialect import Alarm, Dialect, Overload
from threemeter_drivers.interface import InstrumentError
from threemeter_drivers.links.faults import Glitch
from threemeter_drivers.links.link import Link
from threemeter_drivers.replies import as_number, nonsense, number

_ALIGN = (
    "Let the analyzer warm up, take the cable off its input, and run its full alignment from the "
    "front panel. If the warning stays, have the analyzer serviced."
)
#: SCPI's "calibration memory lost" and "calibration failed", and the makers' own wording.
_FAILED_ALIGNMENT = re.compile(r"^'-(313|340)\b|align.*fail|fail.*align", re.IGNORECASE)


@dataclass(frozen=True)
class StatusReport:
    replies: dict[str, str]
    errors: list[str]
    overload: bool | None


class Status:
    def __init__(self, link: Link, dialect: Dialect) -> None:
        self._link = link
        self._dialect = dialect
        self._overloads: list[Overload] = []
        self._alarms: list[Alarm] | None = None
        self._events: dict[str, bool] = {}  # whether the model answers each event query

    def read_before_clearing(self) -> None:
        """Find the model's alarms, and read what it has flagged since anyone last looked."""
        link, error_query = self._link, self._dialect.error_query
        if self._alarms is not None or link.revision < 2:
            return
        errors = self.drain()
        failed = [entry for entry in errors if _FAILED_ALIGNMENT.search(entry)]
        if failed:
            cause = f"The analyzer's error queue holds a failed alignment: {failed[0]}."
            raise InstrumentError(cause, _ALIGN, "alignment")
        alarms = [
            alarm
            for alarm in self._dialect.alarms.values()
            if (alarm.if_accepted is None or state.accepts(link, self._dialect, alarm.if_accepted))
            and self.answers(alarm.query)
        ]
        for alarm in alarms:
            if alarm.event is not None:
                flags = as_number(link.probe(alarm.event) or "")
                self._events[alarm.event] = flags is not None
                if int(flags or 0) & alarm.mask:
                    earlier = f"has reported {alarm.means} since its status was last read"
                    if alarm.lasts:
                        raise InstrumentError(f"The analyzer {earlier}.", _ALIGN, alarm.code)
                    link.note(f"the analyzer {earlier}")
        if error_query is not None:
            self.drain()
        self._alarms = alarms

    def find_overload_flags(self) -> None:
        self._overloads = [o for o in self._dialect.overload.values() if self.answers(o.query)]

    def answers(self, query: str) -> bool:
        """Asked twice, so that one lost query does not pass for a missing option."""
        return any(as_number(self._link.probe(query) or "") is not None for _ in range(2))

    def drain(self) -> list[str]:
        query = self._dialect.error_query
        return state.drain_errors(self._link, query, self._link.query(query)) if query else []

    def ask(self, queries: Sequence[str], extra_s: float = 0.0) -> dict[str, str]:
        """The reply to each, in one message if the analyzer takes that."""
        link, asked = self._link, list(dict.fromkeys(queries))
        if not (self._dialect.joins_commands and asked):
            return {query: link.query(query, extra_s) for query in asked}
        reply = link.query(joined(asked), extra_s)
        replies = reply.split(";", len(asked) - 1)  # an error's text may hold a semicolon
        if len(replies) != len(asked):
            raise nonsense(reply, joined(asked)[:60])
        return dict(zip(asked, replies, strict=True))

    def report(self, queries: Sequence[str], extra_s: float = 0.0) -> StatusReport:
        """The replies, with the error queue and overload. Reading an event register clears it."""
        error_query = self._dialect.error_query
        asked = [*queries, *(flag.query for flag in self._overloads), *filter(None, [error_query])]
        replies = self.ask(asked, extra_s)
        flags = [_bits(replies, flag.query) & flag.mask for flag in self._overloads]
        errors = []
        if error_query is not None:
            errors = state.drain_errors(self._link, error_query, replies[error_query])
        return StatusReport(replies, errors, any(flags) if flags else None)

    @property
    def alarm_queries(self) -> list[str]:
        return [alarm.query for alarm in self._alarms or ()]

    @property
    def event_queries(self) -> list[str]:
        return [query for query, answered in self._events.items() if answered]

    def require_no_alarm(self, replies: dict[str, str]) -> None:
        for alarm in self._alarms or ():
            if alarm.query in replies and _bits(replies, alarm.query) & alarm.mask:
                raise Glitch(f"the analyzer reported {alarm.means}", _ALIGN, alarm.code)

    def past_alarms(self, replies: dict[str, str]) -> list[str]:
        return [
            f"the analyzer reported {alarm.means}"
            for alarm in self._alarms or ()
            if alarm.event in replies and _bits(replies, alarm.event or "") & alarm.mask
        ]


def reported(entry: str) -> Glitch:
    """The fault for an entry of the error queue."""
    cause = f"the analyzer reported {entry}"
    if _FAILED_ALIGNMENT.search(entry):
        return Glitch(cause, _ALIGN, "alignment")
    if entry.startswith("'-420"):
        remedy = "If a Prologix adapter is in between, give its PRLGX- resource, not a socket."
        return Glitch(cause, remedy, "reported-error")
    remedy = "Look that error up in the analyzer's manual, and clear its cause."
    return Glitch(cause, remedy, "reported-error")


def _bits(replies: dict[str, str], query: str) -> int:
    return int(number(replies[query], query))


def joined(messages: Iterable[str]) -> str:
    """One message, with each header starting from the root."""
    return ";".join(m if m.startswith((":", "*")) else f":{m}" for m in messages)
