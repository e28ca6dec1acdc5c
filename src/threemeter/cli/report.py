"""`threemeter report`: write a stored run's exhibit or test report again."""

from pathlib import Path

import click

from threemeter import report
from threemeter.cli.common import FILE, json_option
from threemeter.cli.main import print_json
from threemeter.errors import InputError
from threemeter.formats.atomic import write_whole
from threemeter.inputs.lab import Lab, load_lab
from threemeter.record.folder import HEADER, open_folder
from threemeter.report import DOCUMENTS, FORMATS
from threemeter.report.terminal import printable


@click.command("report")
@click.argument("run", type=click.Path(path_type=Path), required=False)
@click.option(
    "--document",
    "kind",
    type=click.Choice(list(DOCUMENTS), case_sensitive=False),
    help="Default: exhibit.",
)
@click.option(
    "--format",
    "chosen_format",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="Default: as --out ends; docx with --template; else pdf.",
)
@click.option("--out", type=FILE, help="Default: in the run folder, as exhibit.pdf or the like.")
@click.option("--lab", "lab_file", type=FILE, help="The lab's settings: name, logo, paper.")
@click.option("--template", type=FILE, help="The lab's own Word template.")
@click.option("--save-template", type=FILE, help="Save the shipped Word template, to edit it.")
@json_option
def command(
    run: Path | None,
    kind: str | None,
    chosen_format: str | None,
    out: Path | None,
    lab_file: Path | None,
    template: Path | None,
    save_template: Path | None,
    as_json: bool,
) -> int:
    """Write the exhibit or the test report of the run folder RUN, as PDF, Word or xlsx.

    \b
    Example:
      threemeter report runs/2026-12-21-key-fob --format docx
      threemeter report runs/2026-12-21-key-fob --document test-report
      threemeter report --save-template our-lab.docx
    """
    from threemeter.jobs.verify import open_run

    lab = load_lab(lab_file)
    if save_template and not (run or kind or chosen_format or out or template or as_json):
        return _save_template(save_template, lab)
    if save_template or not run:
        raise click.UsageError("Give a run folder, or --save-template FILE by itself.")
    exhibit_format = _format(chosen_format, out, template)
    if template:
        lab = lab.model_copy(update={"word_template": template})
    folder = open_folder(run)
    if changed := folder.changed_files():
        raise InputError(
            f"Nothing is written: {folder.path} has changed since the run, in "
            f"{', '.join(changed)}.",
            "Restore the folder from a backup. `threemeter verify` says what differs.",
        )
    kind = kind or "exhibit"
    path = out or folder.path / f"{kind}.{exhibit_format}"
    _refuse_harm(path, lab.word_template)
    report.write_exhibit(
        open_run(run).document, folder.plots, folder.hash, lab, path, exhibit_format, kind
    )
    if as_json:
        print_json({"format": 1, "ok": True, "file": str(path)})
    else:
        click.echo(f"{DOCUMENTS[kind].capitalize()}: {printable(path)}")
    return 0


def _format(chosen: str | None, out: Path | None, template: Path | None) -> str:
    suffix = out.suffix.lower().removeprefix(".") if out else None
    if suffix is not None and suffix not in ([chosen] if chosen else FORMATS):
        endings = f".{chosen}" if chosen else ".pdf, .docx or .xlsx"
        raise InputError(f"--out {out} does not end in {endings}.", "Give it that ending.")
    exhibit_format = chosen or suffix or ("docx" if template else "pdf")
    if template and exhibit_format != "docx":
        raise InputError(
            f"--template is for Word, but the format is {exhibit_format}.",
            "Use --format docx, or leave out --template.",
        )
    return exhibit_format


def _refuse_harm(path: Path, template: Path | None = None) -> None:
    """At the top of a run, no hashed file ends as an exhibit does; below it, any file may."""
    if template and template.exists() and path.exists() and path.samefile(template):
        raise InputError(f"{path} is the Word template.", "Choose another name with --out.")
    for folder in path.resolve().parents[1:]:
        if (folder / HEADER).is_file() and (folder / "inputs").is_dir():
            raise InputError(
                f"{path} lies among the hashed files of the run {folder}.",
                "Write it at the top of the run folder, or outside it.",
            )


def _save_template(path: Path, lab: Lab) -> int:
    from threemeter.report.word_template import shipped_template

    if path.exists() or path.suffix.lower() != ".docx":
        raise InputError(
            f"{path} {'exists already' if path.exists() else 'does not end in .docx'}.",
            "Give --save-template a new name that ends in .docx.",
        )
    _refuse_harm(path)
    write_whole(path, shipped_template(lab.paper))
    click.echo(f"Template: {printable(path)}")
    return 0
