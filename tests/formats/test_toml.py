import pytest

from threemeter.errors import InputError
from threemeter.inputs.toml import read_toml


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings(write, encoding):
    assert read_toml(write('name = "Küche µ"\r\n'.encode(encoding))) == {"name": "Küche µ"}


@pytest.mark.parametrize(
    "path",
    [
        r"C:\temp\new.csv",
        r"C:\Users\lab\bilog.csv",
        r"tables\bilog.csv",
        r"..\tables\u2000.csv",
        r"\\server\tables\af.csv",
        r"cal\new table",
    ],
)
def test_a_windows_path_is_read_as_typed(write, path):
    text = f'# a "quote\n[[correction]]\nfile = "{path}"  # it\'s here\n'
    assert read_toml(write(text))["correction"] == [{"file": path}]


def test_a_long_text_is_no_path(write):
    assert read_toml(write('a = "' + "\\n" * 5000 + '.csv"')) == {"a": "\n" * 5000 + ".csv"}


def test_a_paste_from_elsewhere(write):
    assert read_toml(write('a\u00a0= "Prüfgerät '.encode() + b'\xb5"')) == {"a": "Prüfgerät µ"}


def test_another_code_page_is_refused_rather_than_garbled(write):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        read_toml(write('name = "Камера"'.encode("cp1251")))


def test_escapes_that_are_meant_stay_escapes(write):
    text = (
        'file = "C:\\\\temp\\\\new.csv"\naddress = "1 Road\\nTown"\nname = "12\\" whip"\n'
        'logo = \'C:\\temp\\a.png\'\nnote = """a\\tb "c.csv" """\nend = "\\r\\n"\n'
    )
    assert read_toml(write(text)) == {
        "file": r"C:\temp\new.csv",
        "address": "1 Road\nTown",
        "name": '12" whip',
        "logo": r"C:\temp\a.png",
        "note": 'a\tb "c.csv" ',
        "end": "\r\n",
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('folder = "C:\\lab\\"', "single quotes"),
        ("frequency_mhz = 433,92", "decimal point"),
        ("name = “Fob”", "straight quotes"),
        ("due = 31.03.2027", "year-month-day"),
        ("distance_m = 3 m", "number alone"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("#" * 5_000_001, "limit is 5 MB"),
    ],
    ids=range(7),
)
def test_a_slip_gets_its_fix(write, text, message):
    with pytest.raises(InputError, match=message):
        read_toml(write(text))
