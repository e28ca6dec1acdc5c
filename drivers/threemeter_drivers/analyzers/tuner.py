"""Sending a Setup, reading it back, and telling later whether it still stands."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from threemeter_drivers.analyzers import state
from threemeter_drivers.analyzers.dialect import Dialect, FixedCommand, Setting
from threemeter_drivers.analyzers.status import Status, joined
from threemeter_drivers.interface import Setup, TriggerMissing
from threemeter_drivers.links.faults import Glitch
from threemeter_drivers.links.link import Link
from threemeter_drivers.replies import as_number, number

_ORDER = (
    *("center_hz", "span_hz", "rbw_hz", "vbw_hz", "detector", "points", "sweep_time_s"),
    *("attenuation_db", "reference_dbm"),  # a Siglent ignores a level that needs more attenuation
)
_IN_WORDS = {
    "center_hz": "centre frequency in Hz",
    "span_hz": "span in Hz",
    "rbw_hz": "resolution bandwidth in Hz",
    "vbw_hz": "video bandwidth in Hz",
    "points": "number of points",
    "sweep_time_s": "sweep time in s",
    "attenuation_db": "attenuation in dB",
    "reference_dbm": "reference level",
    "preamp": "preamplifier",
}
_NOT_TAKEN = "Check that this model covers the setting, and that nobody else is using it."


class Tuner:
    """Lives from one reset of the analyzer to the next."""

    def __init__(
        self, link: Link, dialect: Dialect, status: Status, note: Callable[[str], None]
    ) -> None:
        self._link = link
        self._dialect = dialect
        self._status = status
        self._note = note
        self._settings: dict[str, Setting] = {n: s for n, s in dialect.settings if s}
        preamp = dialect.settings.preamp
        if preamp is not None and preamp.optional and not status.answers(preamp.query):
            del self._settings["preamp"]
        self._roundings: set[tuple[str, object, object]] = set()
        #: What was last sent, and what came of it. None while that is in doubt.
        self.sent: Setup | None = None
        self.chosen: Setup | None = None
        self.triggered = False  # whether the video trigger may be on

    def apply(self, wanted: Setup) -> Setup:
        sent, self.sent, self.chosen = self.sent, None, None
        names = self._in_safe_order(wanted)
        new = [n for n in names if sent is None or getattr(wanted, n) != getattr(sent, n)]
        if self.triggered and wanted.trigger_dbm is None:
            self.run_free()
        chosen, fits = self._set(wanted, new)
        # A value that differs was rounded, lost, or moved by a later setting. Sending it again
        # tells which.
        doubtful = [
            name
            for name in names
            if (not fits if name == "detector" else self._is_new_rounding(name, wanted, chosen))
        ]
        if doubtful:
            first = chosen, fits
            chosen, fits = self._set(wanted, doubtful)
            if (chosen, fits) != first:
                self._note(f"{', '.join(doubtful)} had to be sent twice")
        _require_taken(wanted, chosen, fits)
        self._roundings |= {(n, getattr(wanted, n), getattr(chosen, n)) for n in doubtful}
        if wanted.trigger_dbm is not None:
            level_dbm = self._set_trigger(wanted.trigger_dbm, chosen.reference_dbm)
            chosen = replace(chosen, trigger_dbm=level_dbm)
        self.sent, self.chosen = wanted, chosen
        return chosen

    def run_free(self) -> None:
        if self.triggered and self._dialect.trigger is not None:
            for _ in range(2):  # in case one is lost
                self._link.write(self._dialect.trigger.free)
        self.triggered = False

    @property
    def queries(self) -> list[str]:
        """Those that show whether the chosen set-up still stands. The centre's comes first."""
        if self.chosen is None:
            return []
        steps = self._dialect.detectors[self.chosen.detector]
        return [*(s.query for s in self._settings.values()), *(str(s.query) for s in steps)]

    def differences(self, replies: dict[str, str]) -> list[str]:
        """What these replies show to have changed since the set-up was read back."""
        if (chosen := self.chosen) is None:
            return []
        found = []
        for name, setting in self._settings.items():
            if setting.query in replies:
                was, now = getattr(chosen, name), number(replies[setting.query], setting.query)
                if not math.isclose(was, now, rel_tol=1e-9, abs_tol=1e-9):
                    found.append(f"the {_IN_WORDS[name]} went from {was:.10g} to {now:.10g}")
        for step in self._dialect.detectors[chosen.detector]:
            reply = replies.get(str(step.query))
            if reply is not None and not state.is_confirmed(step, reply):
                found.append(f"the {chosen.detector} detector was changed to {reply[:40]!a}")
        return found

    def _in_safe_order(self, wanted: Setup) -> list[str]:
        """The preamp goes off before, and on after, any change of attenuation."""
        order = (*_ORDER, "preamp") if wanted.preamp else ("preamp", *_ORDER)
        return [name for name in order if name in self._settings or name == "detector"]

    def _is_new_rounding(self, name: str, wanted: Setup, chosen: Setup) -> bool:
        asked, got = getattr(wanted, name), getattr(chosen, name)
        return not math.isclose(asked, got) and (name, asked, got) not in self._roundings

    def _set(self, wanted: Setup, names: Sequence[str]) -> tuple[Setup, bool]:
        """Send these and read all back, since settings move each other. True: detector taken."""
        detector = self._dialect.detectors[wanted.detector]
        commands = []
        for name in names:
            if name == "detector":
                commands += [step.write for step in detector]
            else:
                commands.append(_command(self._settings[name], getattr(wanted, name)))
        if self._dialect.joins_commands and commands:
            commands = [joined(commands)]
        for command in commands:
            self._link.write(command)
        queries = [setting.query for setting in self._settings.values()]
        report = self._status.report([*queries, *(str(step.query) for step in detector)])
        for entry in report.errors:  # a clamped value leaves one; the read-back shows the outcome
            self._note(f"while being set up, the analyzer reported {entry}")
        read = {n: number(report.replies[s.query], s.query) for n, s in self._settings.items()}
        points = int(read.pop("points", self._dialect.trace.points or 0))
        preamp = bool(read.pop("preamp", 0))
        chosen = Setup(**read, points=points, preamp=preamp, detector=wanted.detector)
        if min(chosen.rbw_hz, chosen.vbw_hz, chosen.sweep_time_s, chosen.points) <= 0:
            raise Glitch("a bandwidth, the sweep time or the point count read back as zero or less")
        return chosen, all(state.is_confirmed(s, report.replies[str(s.query)]) for s in detector)

    def _set_trigger(self, level_dbm: float, reference_dbm: float) -> float:
        """Gives the level that the analyzer chose."""
        trigger = self._dialect.trigger
        assert trigger is not None
        screen_db = trigger.percent_of_db
        value = level_dbm
        if screen_db is not None:
            value = min(max(round(100 + 100 * (level_dbm - reference_dbm) / screen_db), 0), 100)
        self.triggered = True
        for _ in range(2):  # in case a command is lost
            source = self._send_and_ask(
                trigger.video.write, str(trigger.video.query), trigger.video
            )
            reply = self._send_and_ask(
                _command(trigger.level, value), trigger.level.query, trigger.video
            )
            self._status.drain()
            taken = as_number(reply)
            if state.is_confirmed(trigger.video, source) and taken is not None:
                if abs(taken - value) > 1:
                    continue
                if screen_db is None:
                    return taken
                return reference_dbm + screen_db * (taken - 100) / 100
        raise TriggerMissing(
            f"The analyzer did not take a video trigger at {level_dbm:.1f} dBm.",
            "If it has a video trigger, correct [trigger] in a dialect file.",
        )

    def _send_and_ask(self, command: str, query: str, video: FixedCommand) -> str:
        """Empty if the model does not answer."""
        if not video.if_accepted:
            self._link.write(command)
        elif not state.accepts(self._link, self._dialect, command):
            return ""
        return self._link.probe(query) or ""


def _require_taken(wanted: Setup, chosen: Setup, detector_taken: bool) -> None:
    if not detector_taken:
        cause = f"the {wanted.detector} detector was not taken"
    elif not math.isclose(chosen.center_hz, wanted.center_hz, rel_tol=1e-6, abs_tol=1.0):
        found = f"{chosen.center_hz / 1e6:.9g} MHz, not {wanted.center_hz / 1e6:.9g} MHz"
        cause = f"the centre frequency read back as {found}"
    elif not math.isclose(chosen.span_hz, wanted.span_hz, rel_tol=0.01):
        cause = f"the span read back as {chosen.span_hz:.9g} Hz, not {wanted.span_hz:.9g} Hz"
    elif 1e3 <= wanted.rbw_hz <= 1e6 and not 0.3 <= chosen.rbw_hz / wanted.rbw_hz <= 3.4:
        # Every analyzer has a filter nearer than that, so this is no rounding.
        cause = f"the RBW read back as {chosen.rbw_hz:.9g} Hz, not {wanted.rbw_hz:.9g} Hz"
    elif chosen.preamp and not wanted.preamp:
        cause = "the preamp stayed on"
    else:
        return
    raise Glitch(cause, _NOT_TAKEN, "not-taken")


def _command(setting: Setting, value: float | bool) -> str:
    text = ("ON" if value else "OFF") if isinstance(value, bool) else f"{value:.12g}"
    return setting.write.replace("{}", text)
