import io
import zipfile

import pytest
import xlsxwriter

from tests.formats.samples import workbook
from threemeter.errors import InputError
from threemeter.formats.grid import parse_grid, read_grid
from threemeter.formats.numbers import AmbiguousNumber, NumberError, find_decimal_mark, read_number


def cells(data, **options):
    data = data.encode("utf-8") if isinstance(data, str) else data
    return [list(row.cells) for row in parse_grid(data, "t", **options).rows]


@pytest.mark.parametrize(
    ("cell", "mark", "expected"),
    [
        ("433,92", None, (433.92, "")),
        ("1.234,5 MHz", None, (1234.5, "MHz")),
        ("1,234.5", None, (1234.5, "")),
        ("1\u00a0000\u00a0000", None, (1e6, "")),
        ("1'000.5", None, (1000.5, "")),
        ("0,125", None, (0.125, "")),
        ("1,000", "point", (1000, "")),
        ("1,000", "comma", (1, "")),
        ("−3,5dBµV", None, (-3.5, "dBuV")),
        ("80.78 dB(μV/m)", None, (80.78, "dBuV/m")),
        ("4,339E+02", None, (433.9, "")),
        ("-098.7", None, (-98.7, "")),
        ("33 %", None, (33, "%")),
    ],
)
def test_numbers_as_typed(cell, mark, expected):
    assert read_number(cell, mark) == expected


@pytest.mark.parametrize("cell", ["nan", "inf", "1e999", "1_000", "", "1,2,3", "12 apples", "1-2"])
def test_what_is_no_number(cell):
    with pytest.raises(NumberError):
        read_number(cell)


@pytest.mark.parametrize("cell", ["1,000", "1.000", "433,920 MHz"])
def test_one_or_a_thousand_is_asked(cell):
    with pytest.raises(AmbiguousNumber):
        read_number(cell, find_decimal_mark([cell, "20"], ";"))


def test_other_cells_prove_the_mark():
    assert find_decimal_mark(["1.000", "2,5"]) == "comma"
    assert find_decimal_mark(["1.000", "16,500"], small=["16,500"]) == "comma"
    assert find_decimal_mark(["1.000", "20"], ",") == "point"
    assert find_decimal_mark(["1.5", "2,5"]) is None


@pytest.mark.parametrize(
    "text",
    [
        "Name,MHz,Level\nFob 1,433.92,80.78\n",
        "Name;MHz;Level\r\nFob 1;433.92;80.78;;\r\n;;\r\n",
        "Name\tMHz\tLevel\rFob 1\t433.92\t80.78",
        'sep=|\nName|MHz|Level\n"Fob 1"| 433.92 |80.78\n',
        "Name    MHz      Level\nFob 1   433.92   80.78\n",
    ],
)
def test_text_among_numbers(text):
    assert cells(text) == [["Name", "MHz", "Level"], ["Fob 1", "433.92", "80.78"]]


def test_rows_keep_their_lines_past_a_cell_of_two_lines_and_a_stray_quote():
    grid = parse_grid(b'"12 inch whip\n\nMHz,"Loss\n(dB)"\n1,2\n3,4\n', "t")
    assert [row.line for row in grid.rows] == [1, 3, 5, 6]
    assert grid.rows[1].cells == ("MHz", "Loss\n(dB)")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    assert cells("f;dBµV\n1;2\n".encode(encoding)) == [["f", "dBµV"], ["1", "2"]]


def test_a_stated_encoding():
    assert cells("Tłumienie;1".encode("cp1250"), encoding="cp1250") == [["Tłumienie", "1"]]
    with pytest.raises(InputError, match="--encoding"):
        cells("a;1", encoding="klingon")


def test_a_workbook_gives_its_one_table_with_row_numbers():
    grid = parse_grid(workbook(Cover=[["Report"]], Data=[[], ["", 1.234, 5]]), "t")
    assert (grid.sheet, grid.rows[0]) == ("Data", (2, ("", "1.234", "5")))
    assert read_number(grid.rows[0].cells[1], "comma") == (1.234, "")


def test_two_sheets_are_asked_about():
    data = workbook(H=[[1, 2]], V=[[3, 4]])
    with pytest.raises(InputError, match=r'(?s)"H", "V".*--sheet'):
        cells(data)
    assert cells(data, sheet="v") == [["3", "4"]]


def test_a_csv_file_saved_whole_in_column_a():
    assert cells(workbook(A=[["f;loss"], ["1;2,5"]])) == [["f", "loss"], ["1", "2,5"]]


def sparse_workbook():
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(400_000, 16_000, 1)
    return data.getvalue()


def test_a_stray_cell_far_out_is_refused_before_it_takes_the_memory():
    with pytest.raises(InputError, match="cells in its used range"):
        cells(sparse_workbook())


def test_unpacked_size(mocker):
    mocker.patch("threemeter.formats.workbook.MAX_UNPACKED_BYTES", 100_000)
    data = io.BytesIO(workbook(A=[[1, 2]]))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 100_000)
    with pytest.raises(InputError, match="when unpacked"):
        cells(data.getvalue())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"%PDF-1.7", "is a PDF"),
        (b"\xd0\xcf\x11\xe0", r"old \.xls"),
        (bytes(range(1, 128)) * 20, "not text"),
        (b"PK\x03\x04broken", "damaged workbook"),
        (b"1,2\n" * 500_002, "500,000 rows"),
        (b"1," * 50_001, "100,000 characters"),
        ((b"1," * 1000 + b"\n") * 4000, "4,000,000 cells"),
    ],
    ids=range(8),
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=message):
        cells(data)


def test_paths_that_give_no_table(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(40_000_001)
    for name, message in [("big.csv", "40 MB"), ("none.csv", "cannot be read"), ("", "not a file")]:
        with pytest.raises(InputError, match=message):
            read_grid(tmp_path / name)
