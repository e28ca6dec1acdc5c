"""`threemeter verify`: is a stored run what it was, and does its result follow from its data?"""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from threemeter.cli import common
from threemeter.cli.main import print_json
from threemeter.report.terminal import printable

_MOST_LISTED = 20


@click.command("verify")
@click.argument("run", type=common.FOLDER)
@common.json_option
def command(run: Path, as_json: bool) -> int:
    """Check every hash of a run, and compute its result again from the raw data.

    The exit code is 1 if a file or a figure differs.

    \b
    Example:
      threemeter verify runs/2026-12-21-key-fob
    """
    from threemeter.jobs.verify import verify

    report = verify(run)
    if as_json:
        print_json(report)
    else:
        click.echo("\n".join(map(printable, _lines(report))))
    return 0 if report["ok"] else 1


def _lines(report: Mapping[str, Any]) -> Iterator[str]:
    yield f"Run folder: {report['run']}"
    if report["hash"]:
        yield f"Run hash: {report['hash']}"
    if report["made_by"] not in (None, report["verified_by"]):
        yield f"Made by {report['made_by']}, and checked by {report['verified_by']}."
    yield "These files are not as they were:" if report["files"] else "Every file has its hash."
    yield from (f"  {one['file']} {one['cause']}." for one in report["files"])
    if report["not_recomputed"]:
        yield "The result cannot be computed again:"
        yield from (f"  {line}" for line in report["not_recomputed"].splitlines())
    elif report["differences"]:
        yield "These do not follow from the raw data:"
        yield from _listed(report["differences"])
    elif report["revised"]:
        yield "Every figure and verdict follows from the data as the earlier version read them."
    else:
        yield "Every figure and verdict follows from the raw data."
    if report["revised"]:
        yield "This version knowingly computes these otherwise, which is no mismatch:"
        yield from _listed(report["revised"])
        yield from (f"Why: {reason}" for reason in report["reasons"])
    if report["reworded"]:
        yield f"It adds or rewords {len(report['reworded'])} entries, which --json lists."
        notes = [one for one in report["reworded"] if re.search(r"notes\[\d+\]$", one["key"])]
        yield from _listed(notes)
    yield "Verified. Compare the run hash with the exhibit's." if report["ok"] else "NOT VERIFIED."


def _listed(differences: Sequence[Mapping[str, str]]) -> Iterator[str]:
    for one in differences[:_MOST_LISTED]:
        yield f"  {one['file']}, {one['key']}: {one['stored']} stored, {one['recomputed']} now"
    if len(differences) > _MOST_LISTED:
        yield f"  and {len(differences) - _MOST_LISTED} more, which --json lists"
