"""A run's progress on standard error, and the operator's prompts."""

import sys
from contextlib import suppress
from itertools import pairwise

import click

from threemeter.analysis.readings import PeakRead, SpuriousRead
from threemeter.events import Began, Connected, Event, Listed, Moved, Noted, Offer, Prescanned
from threemeter.report.terminal import printable

_YES = ("y", "yes", "ok", "done")
_COLUMNS, _MARKS = 40, "#:._"
_LEGEND = "(# peak over the lowest limit, : within 10 dB, . within 20 dB)"


class Progress:
    """One line for each step. On a terminal, the axes and a prescan run beneath it."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._started_s: float | None = None
        self._open = False
        self._suspects_mhz: list[float] = []
        self._prescan: Prescanned | None = None

    def listen(self, event: Event) -> None:
        match event:
            case Connected(simulated=True):
                self._say("SIMULATED instruments: nothing real is being measured.")
            case Listed() if len(event.tasks) > 1 and event.left_s:
                number = [done for _, done in event.tasks].index(False)
                self._say(
                    f"Task {number + 1} of {len(event.tasks)}: {event.tasks[number][0]}. "
                    f"About {max(round(event.left_s / 60), 1)} min to go."
                )
            case Began():
                self._keep_prescan()
                if self._started_s is None:
                    self._started_s = event.time_s
                minutes, seconds = divmod(round(event.time_s - self._started_s), 60)
                where = ", ".join(filter(None, (event.orientation, event.polarization)))
                self._say(f"{minutes:3}:{seconds:02}  {event.title} ({where})".removesuffix(" ()"))
            case PeakRead():
                self._say(
                    f"        strongest at {event.azimuth_deg:.0f}°, {event.height_cm:.0f} cm"
                )
            case Prescanned():
                self._name_new_suspects(event)
                self._prescan = event
            case SpuriousRead() if event.holds:
                self._keep_prescan()
                count = sum(signal.outcome == "measured" for signal in event.signals)
                self._say(f"        emissions maximised on {event.path}: {count}")
                self._suspects_mhz.clear()
            case Noted():
                self._say(f"        {event.text}")
            case Moved() if self._live:
                text = f"\r        {event.azimuth_deg:4.0f}°  {event.height_cm:3.0f} cm"
                if self._prescan is not None:
                    text += f"  {_drawn(self._prescan)}"
                click.echo(text, err=True, nl=False)
                self._open = True

    def ask(self, text: str) -> bool:
        """Enter confirms an instruction, but a question needs a yes, since the motors may move
        next. With no more input the answer is no."""
        if isinstance(text, Offer) and not sys.stdin.isatty():
            return False
        for line in text.splitlines():
            self._say(line)
        question = text.endswith("?")
        hint = "[y/n] " if question else "Press Enter when done. "
        _discard_typed_ahead()
        while True:
            click.echo(hint, err=True, nl=False)
            answer = sys.stdin.readline()
            if not sys.stdin.isatty() or not answer:
                click.echo(err=True)
            if not answer:
                self._say("Standard input has ended, so nobody can answer.")
                return False
            word = answer.strip().lower()
            if word.startswith(("n", "q")):
                return False
            if word in _YES or not (word or question):
                return True
            hint = "Type y or n. " if question else "Press Enter to go on, or type n to decline. "

    def _keep_prescan(self) -> None:
        """It has grown beside the axes' positions, and now gets a line of its own."""
        if (prescan := self._prescan) is not None:
            self._say(f"        {_drawn(prescan)}, {prescan.polarization}")
            self._say(f"        {_LEGEND}")
        self._prescan = None

    def _name_new_suspects(self, prescan: Prescanned) -> None:
        for frequency_mhz, margin_db in prescan.suspects:
            if all(abs(frequency_mhz - known) > 1 for known in self._suspects_mhz):
                self._suspects_mhz.append(frequency_mhz)
                where = f"{abs(margin_db):.0f} dB {'over' if margin_db < 0 else 'under'}"
                self._say(
                    f"        suspect at {frequency_mhz:.2f} MHz, so far {where} its lowest limit"
                )

    def _say(self, text: str) -> None:
        click.echo(("\r" + " " * 79 + "\r" if self._open else "") + printable(text), err=True)
        self._open = False


def _drawn(prescan: Prescanned) -> str:
    """One character for the least margin in each part of the range."""
    margins_db, frequencies_mhz = (
        prescan.limits_dbuv_m - prescan.levels_dbuv_m,
        prescan.frequencies_mhz,
    )
    firsts = [part * len(margins_db) // _COLUMNS for part in range(_COLUMNS + 1)]
    least_db = (margins_db[first : max(last, first + 1)].min() for first, last in pairwise(firsts))
    marks = "".join(_MARKS[min(max(int(margin_db // 10) + 1, 0), 3)] for margin_db in least_db)
    return f"{frequencies_mhz[0]:.0f} {marks} {frequencies_mhz[-1]:.0f} MHz"


def _discard_typed_ahead() -> None:
    """A key that was pressed before the prompt must not answer it."""
    if not sys.stdin.isatty():
        return
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error, OSError):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
