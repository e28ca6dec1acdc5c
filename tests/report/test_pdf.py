"""The PDF's pages, and the plots on them."""

from xml.etree import ElementTree

import pypdfium2
import pytest
from PIL import Image

from tests.report.documents import DEVICE, HASH, fob, measured, router, three_radios
from tests.report.printed import pages, write
from threemeter.errors import InputError
from threemeter.inputs.chamber import parse_chamber
from threemeter.inputs.lab import Lab
from threemeter.inputs.plan import parse_plan
from threemeter.jobs.preflight import font_fault
from threemeter.report import plots as draw
from threemeter.report.model import ACCENT, TONES
from threemeter.result.plots import CarrierSpectrum, PatternCut, PulseTrain

LONG = dict.fromkeys(("manufacturer", "pmn", "hvin", "fvin", "hmn"), "A long name " * 15)
SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="3"><path d="M0 0h9v3z"/></svg>'


@pytest.mark.parametrize(
    ("document", "most"),
    [
        (lambda: fob(DEVICE | LONG, rules=["fcc-1.1307", "kdb447498-v06"], separation_mm=150), 2),
        (lambda: router(("fcc-1.1307", "rss102-6"), 150), 3),
    ],
)
def test_the_exhibit_is_short(tmp_path, document, most):
    lab = {"name": "Example Lab", "address": "1 Road\nTown", "paper": "Letter"}
    printed = pages(write(tmp_path, document(), **lab))
    assert len(printed) <= most
    for words in (*DEVICE.values(), "Example Lab", "1 Road Town", "Margin"):
        assert words in printed[0]
    assert "Signature" in printed[-1]


def test_every_page_is_numbered_hashed_and_watermarked(tmp_path):
    document, plots = measured()
    printed = pages(write(tmp_path, document, plots=plots, which="test-report"))
    assert len(printed) > 3
    for number, page in enumerate(printed, 1):
        assert f"Page {number} of {len(printed)}" in page
        assert f"Report {document['run_id']}" in page
        assert HASH in page
        assert page.replace(" ", "").count("SIMULATED") >= 2  # the footer and the watermark


@pytest.mark.parametrize(("paper", "size_pt"), [("A4", (595, 842)), ("Letter", (612, 792))])
def test_long_names_stay_inside_the_margins(tmp_path, paper, size_pt):
    words, run_on = "A long product name " * 12, "W" * 150
    device = {"name": words, "model": run_on, "fcc_id": "M" * 60}
    document = three_radios((words, run_on, "M" * 29), device, rules=["kdb447498-v06"])
    document["report"] = {"number": run_on, "signatory": run_on, "customer": run_on}
    path = write(tmp_path, document, paper=paper, name=run_on, address=words)
    with pypdfium2.PdfDocument(path.read_bytes()) as pdf:
        for page in pdf:
            assert page.get_size() == pytest.approx(size_pt, abs=0.5)
            text = page.get_textpage()
            boxes = [text.get_rect(index) for index in range(text.count_rects())]
            assert max(box[2] for box in boxes) < size_pt[0] - 52  # 56.7 pt, less a space
            assert min(box[0] for box in boxes) > 54
            assert min(box[1] for box in boxes) > 12


def test_a_character_in_no_font_is_named(tmp_path):
    with pytest.raises(InputError, match=r"U\+0378"):
        write(tmp_path, fob({"name": "Fob \u0378"}))
    assert list(tmp_path.iterdir()) == []


def test_a_name_in_the_chamber_file_that_no_font_has_is_found_beforehand():
    keys = {"frequency_mhz": 433.92, "separation_mm": 5, "device": {"name": "Łódź\u200b ™ – “A”"}}
    plan = parse_plan(keys, "plan")
    antenna = {"kind": "antenna-factor", "value_db": 18, "name": "Bilog \u0378"}
    assert font_fault(plan, Lab()) is None
    assert "U+0378" in font_fault(plan, Lab(), parse_chamber({"correction": [antenna]}, "chamber"))


@pytest.mark.parametrize("name", ["logo.png", "logo.JPG", "logo.svg"])
def test_the_logo_is_on_the_first_page(tmp_path, name):
    logo = tmp_path / name
    if logo.suffix == ".svg":
        logo.write_text(SVG, encoding="utf-8")
    else:
        Image.new("CMYK" if logo.suffix == ".JPG" else "P", (90, 30)).save(logo)
    with pypdfium2.PdfDocument(write(tmp_path, fob(), logo=logo).read_bytes()) as pdf:
        assert sum(isinstance(one, pypdfium2.PdfImage) for one in pdf[0].get_objects()) == 1


@pytest.mark.parametrize("name", ["logo.png", "logo.svg"])
def test_a_bad_logo_is_refused(tmp_path, name):
    (tmp_path / name).write_bytes(b"not a picture")
    with pytest.raises(InputError, match="cannot be read as a picture"):
        write(tmp_path, fob(), logo=tmp_path / name)


def shapes(plot, tag, **attributes):
    found = ElementTree.fromstring(plot).findall(f"{{*}}{tag}")
    return [one for one in found if attributes.items() <= one.attrib.items()]


def points(shape):
    return [tuple(map(float, pair.split(","))) for pair in shape.get("points").split()]


def label_at(plot, text):
    [label] = [one for one in shapes(plot, "text") if one.text == text]
    return tuple(map(float, label.get("transform").split(")")[0].split("(")[1].split()))


def test_the_spectrum_and_its_bandwidth_lie_at_their_labels():
    trace = {"frequency_mhz": [433.8, 433.9, 434.2], "level_dbuv_m": [41, 70, 45]}
    plot = draw.carrier(CarrierSpectrum(**trace, low_mhz=433.85, high_mhz=434.0, rbw_khz=3))
    _, peak, _ = points(shapes(plot, "polyline", stroke=f"#{ACCENT}")[0])
    assert peak == (label_at(plot, "433.9")[0], label_at(plot, "70")[1])
    shaded = {x for x, _ in points(shapes(plot, "polygon", fill=f"#{TONES['marked'][1]}")[0])}
    assert shaded == {label_at(plot, "433.85")[0], label_at(plot, "434")[0]}


def test_a_lobe_points_at_its_azimuth():
    cut = {"polarization": "horizontal", "azimuth_deg": 90, "height_cm": 150, "height_segments": []}
    cut["azimuth_segments"] = [[[0, 60], [90, 79], [180, 60]], [[270, 60]]]
    cut["samples"] = [[0, 150, 60], [90, 150, 79]]
    plot = draw.pattern(*[[PatternCut(orientation="X", **cut)]] * 2)
    lobe = points(shapes(plot, "polyline", stroke=f"#{ACCENT}")[0])[1]
    assert lobe == pytest.approx(label_at(plot, "90°"), abs=15)


def test_the_enlarged_window_is_as_full_as_the_duty_cycle():
    shares = [float(130 <= ms < 155 or ms < 10) for ms in range(300)]
    train = {"time_ms": list(range(300)), "on_share": shares, "window_start_ms": 120}
    plot = draw.pulses(PulseTrain(**train))
    _, _, window, pulses = (points(one) for one in shapes(plot, "polygon"))
    tops = [x for x, y in pulses if y < window[0][1]]
    on_width = sum(tops[1::2]) - sum(tops[::2])
    assert on_width / (window[2][0] - window[0][0]) == pytest.approx(0.25, abs=0.001)
