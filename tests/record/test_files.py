"""How files get into a run: copies of the inputs, whole writes, and the messages as they go."""

import io
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from PIL import ExifTags, Image

from threemeter.errors import InputError
from threemeter.formats.atomic import write_whole
from threemeter.formats.photos import read_photo
from threemeter.log import shown
from threemeter.record import hashes
from threemeter.record.inputs import load_chamber, start_run, stored_chamber
from threemeter.record.journal import Journal
from threemeter_drivers import load_dialect

DENIED = PermissionError(13, "Access is denied")


@pytest.fixture
def folder(tmp_path):
    """A run whose dialect extends a file in another folder, which extends a built-in one."""
    lab = tmp_path / "lab"
    for name, text in {
        "room/chamber.toml": '[analyzer]\ndialect = "ours.toml"',
        "room/ours.toml": 'name = "ours"\nextends = "../all/base.toml"',
        "all/base.toml": 'extends = "rigol-dsa"\nreset_s = 7',
    }.items():
        write_whole(lab / name, text.encode())
    chamber_file = load_chamber(lab / "room" / "chamber.toml")
    run = start_run(tmp_path, "fob", "measured", plan=None, chamber=chamber_file)
    shutil.rmtree(lab)
    return run


def test_a_dialects_parent_is_copied_and_hashed(folder):
    assert load_dialect(stored_chamber(folder).dialects[0]).reset_s == 7
    assert b"/base.toml\n" in hashes.list_of_hashes(folder.path)


def test_verbose_shows_each_message_and_no_control_code(folder, capsys):
    with closing(Journal(folder)) as journal:
        with shown():
            journal.exchange({"time_s": 1.5, "resource": "A", "sent": "*IDN?", "received": "\x1b"})
        journal.exchange({"time_s": 2, "resource": "A", "sent": "*RST"})
    assert capsys.readouterr().err == "1.500 A  sent '*IDN?'  received '\\x1b'\n"


@pytest.mark.parametrize("denials", [2, 100])
def test_a_denied_rename_is_tried_again(tmp_path, mocker, denials):
    path, replace, left = tmp_path / "exhibit.pdf", Path.replace, [DENIED] * denials

    def scanned(partial, target):
        if left:
            raise left.pop()
        replace(partial, target)

    path.write_bytes(b"old")
    mocker.patch("time.sleep")
    mocker.patch.object(Path, "replace", scanned)
    if denials == 2:
        write_whole(path, b"new")
    else:
        with pytest.raises(InputError, match="Access is denied"):
            write_whole(path, b"new")
    assert [one.read_bytes() for one in tmp_path.iterdir()] == [b"new" if denials == 2 else b"old"]


def phone_jpeg(path, size=(2000, 1000)):
    """Red on the left as stored. Its tag says to turn it clockwise, which puts red on top."""
    image, tags = Image.new("RGB", size, "blue"), Image.Exif()
    image.paste("red", (0, 0, size[0] // 2, size[1]))
    tags[ExifTags.Base.Orientation], tags[ExifTags.Base.Make] = 6, "Phone"
    image.save(path, "JPEG", exif=tags)
    return path


def test_a_photograph_is_printed_upright_smaller_and_without_its_tags(tmp_path):
    picture = read_photo(phone_jpeg(tmp_path / "setup.jpg"))
    image = Image.open(io.BytesIO(picture.jpeg))
    assert image.size == (picture.width_px, picture.height_px) == (800, 1600)
    assert image.getpixel((400, 100))[0] > 240 > 10 > image.getpixel((400, 1500))[0]
    assert not image.getexif()


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda data: data[: len(data) // 2], "not a whole JPEG"),
        (lambda data: b"\0\0\0\x18ftypheic", "HEIC"),
        (lambda data: data + bytes(20_000_000), "the limit is 20 MB"),
    ],
)
def test_a_bad_photograph_is_refused_before_a_folder_is_made(cli, damage, words):
    photo = phone_jpeg(Path("setup.jpg"), (200, 100))
    plan = 'frequency_mhz = 434\neirp_mw = 1\nseparation_mm = 5\n[[photo]]\nfile = "setup.jpg"'
    Path("plan.toml").write_text(plan, encoding="utf-8")
    run = Path(cli("evaluate", "plan.toml", "--out", "runs", "--json").json["run"])
    assert (run / "inputs/plan/1/setup.jpg").read_bytes() == photo.read_bytes()
    assert "inputs/plan/1/setup.jpg" in (run / "SHA256SUMS").read_text(encoding="utf-8")
    photo.write_bytes(damage(photo.read_bytes()))
    outcome = cli("evaluate", "plan.toml", "--out", "runs")
    assert (outcome.code, len(list(Path("runs").iterdir()))) == (2, 1)
    assert words in outcome.err
