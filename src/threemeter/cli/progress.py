"""A run's progress on standard error, and the operator's prompts."""

import sys

import click

from threemeter.analysis.readings import PeakRead
from threemeter.report.terminal import printable
from threemeter.sequence.events import Began, Connected, Event, Moved, Noted

_YES = ("", "y", "yes", "ok", "done")


class Progress:
    """One line for each step. On a terminal, the axes' positions run beneath it."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._started_s: float | None = None
        self._open = False

    def listen(self, event: Event) -> None:
        match event:
            case Connected(simulated=True):
                self._say("SIMULATED instruments: nothing real is being measured.")
            case Began():
                if self._started_s is None:
                    self._started_s = event.time_s
                minutes, seconds = divmod(round(event.time_s - self._started_s), 60)
                where = ", ".join(filter(None, (event.orientation, event.polarization)))
                self._say(f"{minutes:3}:{seconds:02}  {event.title} ({where})")
            case PeakRead():
                self._say(
                    f"        strongest at {event.azimuth_deg:.0f}°, {event.height_cm:.0f} cm"
                )
            case Noted():
                self._say(f"        {event.text}")
            case Moved() if self._live:
                text = f"\r        {event.azimuth_deg:4.0f}°  {event.height_cm:3.0f} cm"
                click.echo(text, err=True, nl=False)
                self._open = True

    def ask(self, text: str) -> bool:
        """Enter goes on. With no more input the answer is no. A word that is neither a yes nor
        a no is asked about, since the motors may move next."""
        for line in text.splitlines():
            self._say(line)
        hint = "[Y/n] " if text.endswith("?") else "Press Enter when done. "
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
            if word in _YES:
                return True
            hint = "Press Enter to go on, or type n to decline. "

    def _say(self, text: str) -> None:
        click.echo(("\r" + " " * 24 + "\r" if self._open else "") + printable(text), err=True)
        self._open = False
