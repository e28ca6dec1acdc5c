"""`threemeter report` on a stored run."""

import subprocess
import sys
from pathlib import Path

import docx
import pytest

from tests.report.documents import fob
from tests.report.printed import text_of
from threemeter.record.folder import HEADER, RUN_FORMAT, new_folder
from threemeter.result.document import Result


@pytest.fixture
def run(tmp_path):
    folder = new_folder(tmp_path / "runs", "Key fob")
    folder.write_json(HEADER, {"format": RUN_FORMAT})
    (folder.path / "inputs").mkdir()
    (folder.path / "inputs" / "bilog.xlsx").write_bytes(b"an antenna's factors")
    folder.seal(Result({**fob(), "run_id": folder.path.name}), {}, {})
    return folder


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        ((), "exhibit.pdf"),
        (("--format", "XLSX"), "exhibit.xlsx"),
        (("--document", "test-report", "--format", "docx"), "test-report.docx"),
    ],
)
def test_the_exhibit_goes_into_the_run_and_leaves_it_whole(cli, run, flags, name):
    (run.path / name).write_bytes(b"an older exhibit")
    outcome = cli("report", run.path, *flags)
    title = "Test report" if "--document" in flags else "Exhibit"
    assert (outcome.code, outcome.out) == (0, f"{title}: {run.path / name}\n")
    assert run.hash in text_of(run.path / name)
    assert run.changed_files() == []


def test_a_lab_saves_edits_and_uses_the_template(cli, run, tmp_path):
    assert cli("report", "--save-template", "ours.docx").code == 0
    ours = docx.Document("ours.docx")
    ours.add_paragraph("Accredited for {{ device.model }}")
    ours.save("ours.docx")
    settings = 'name = "Example Lab"\nword_template = "ours.docx"'
    (tmp_path / "lab.toml").write_text(settings, encoding="utf-8")
    assert cli("report", run.path, "--lab", "lab.toml", "--out", "new/filed.docx").code == 0
    assert cli("report", run.path, "--template", "ours.docx").code == 0
    assert "Example Lab" in text_of(tmp_path / "new" / "filed.docx")
    for path in (tmp_path / "new" / "filed.docx", run.path / "exhibit.docx"):
        assert "Accredited for KF-433" in text_of(path)
    edited = (tmp_path / "ours.docx").read_bytes()
    assert cli("report", "--save-template", "ours.docx").code == 2
    assert cli("report", run.path, "--template", "ours.docx", "--out", "ours.docx").code == 2
    assert (tmp_path / "ours.docx").read_bytes() == edited


def test_the_record_of_a_bench_check_has_no_exhibit(cli):
    outcome = cli("report", Path(__file__).parents[1] / "data" / "0.1.0" / "check", "--out=a.pdf")
    assert (outcome.code, "is not a run" in outcome.err) == (2, True)


def test_a_changed_run_gets_no_exhibit(cli, run):
    result = run.path / "result.json"
    result.write_bytes(result.read_bytes().replace(b"80.78", b"70.78"))
    outcome = cli("report", run.path)
    assert outcome.code == 2
    assert "result.json" in outcome.err
    assert not (run.path / "exhibit.pdf").exists()


@pytest.mark.parametrize(
    "name", ["result.json", "SHA256SUMS", "inputs/bilog.xlsx", "inputs/a.xlsx"]
)
def test_the_hashed_files_are_never_touched(cli, run, name):
    before = run.hash
    assert cli("report", run.path, "--format", "xlsx", "--out", run.path / name).code == 2
    assert (run.hash, run.changed_files()) == (before, [])


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (("--format", "pdf", "--out", "a.docx"), "does not end in .pdf"),
        (("--out", "a.txt"), "does not end in .pdf, .docx or .xlsx"),
        (("--format", "pdf", "--template", "a.docx"), "--template is for Word"),
        (("--template", "none.docx"), "none.docx cannot be read"),
        (("--save-template", "a.docx"), "by itself"),
    ],
)
def test_flags_that_do_not_fit_are_refused(cli, run, flags, complaint):
    outcome = cli("report", run.path, *flags)
    assert outcome.code == 2
    assert complaint in outcome.err


def test_the_command_is_light_to_import():
    heavy = "{'typst', 'docx', 'xlsxwriter', 'numpy'}"
    script = f"import sys, threemeter.cli.report; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
