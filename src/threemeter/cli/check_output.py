"""A check of the bench as plain text, item by item as it is found."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import click

from threemeter.jobs.check import Item
from threemeter.report.terminal import printable, wrapped

_COLOURS = {"ok": "green", "warning": "yellow", "failed": "red", "skipped": "cyan"}
_MARGIN = 11


class ItemPrinter:
    def __init__(self) -> None:
        self._group = ""

    def __call__(self, item: Item) -> None:
        if item.group != self._group:
            self._group = item.group
            click.secho(item.group.capitalize(), bold=True)
        status = item.status.upper() if item.status == "failed" else item.status
        label = click.style(f"  {status}".ljust(_MARGIN), fg=_COLOURS[item.status])
        click.echo(label + wrapped(f"{item.name}: {item.detail}", _MARGIN).lstrip())
        if item.remedy:
            click.echo(wrapped(f"To fix: {item.remedy}", _MARGIN))


def show_summary(report: Mapping[str, Any]) -> None:
    counts = Counter(item["status"] for item in report["items"])
    tally = ", ".join(f"{counts[status]} {status}" for status in _COLOURS if counts[status])
    verdict = "Nothing failed" if report["ok"] else "The bench is NOT READY"
    click.secho(f"\n{verdict}: {tally}.", bold=True)
    if report["simulated"]:
        click.echo("SIMULATED instruments: this says nothing of a real bench.")
    click.echo(f"Transcript: {printable(report['transcript'])}")
