import datetime

import pytest

from threemeter.errors import InputError
from threemeter.inputs.corrections import CorrectionEntry
from threemeter.inputs.schema import parse

ANTENNA = {"kind": "antenna-factor", "value_db": 16.5}


def fixed(kind, value_db, **keys):
    return {"kind": kind, "value_db": value_db, **keys}


def test_field_is_reading_plus_factor_plus_losses_less_gain(chain_of):
    preamp = fixed("Preamp Gain", 20, name="LNA", serial=77, max_output_dbm=5)
    chain = chain_of(ANTENNA, fixed("cable-loss", 2), fixed("cable-loss", 0.3), preamp)
    applied = chain.at(433.92, "horizontal")
    assert applied.field_dbuv_m(88.03) == pytest.approx(86.83)
    last = applied.parts[-1]
    assert (last.index, last.name, last.serial, last.max_output_dbm) == (3, "LNA", "77", 5)
    assert applied.notes == ()


@pytest.mark.parametrize(
    "text",
    [
        "MHz,AF horizontal (dB/m),AF vertical (dB/m)\n400,16,18\n500,17,19\n",
        "MHz,AF (H),AF (V)\n400,16,18\n500,17,19\n",
        "MHz,Pol,AF\n400,H,16\n400,V,18\n500,H,17\n500,V,19\n",
        ";Horizontal;Vertical\nMHz;AF (dB/m);AF (dB/m)\n400;16;18\n500;17;19\n",
    ],
)
def test_a_table_for_each_polarization(chain_of, write, text):
    chain = chain_of({"kind": "antenna-factor", "file": write(text).name})
    assert chain.at(450, "horizontal").antenna_factor_db == pytest.approx(16.5)
    assert chain.at(450, "vertical").antenna_factor_db == pytest.approx(18.5)
    assert chain.curves[1].points == ((400, 18), (500, 19))
    with pytest.raises(InputError, match="polarization"):
        chain.at(450, None)


def test_ranges_pick_and_a_shared_edge_counts_once(chain_of):
    low, high = {"range_mhz": [30, 1000]}, {"range_mhz": [1000, 6000]}
    chain = chain_of(
        ANTENNA | low,
        fixed("antenna-factor", 25, **high),
        fixed("cable-loss", 2, **low),
        fixed("cable-loss", 4, **high),
        fixed("preamp-gain", 30, **high),
    )
    totals = [chain.at(mhz, "vertical").field_dbuv_m(0) for mhz in (30, 999, 1000, 6000)]
    assert totals == [18.5, 18.5, -1, -1]


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([], "no antenna"),
        ([ANTENNA | {"polarization": "Vertical"}], "no antenna for 433.92 MHz, horizontal"),
        ([ANTENNA | {"range_mhz": [30, 300]}], "30 to 300 MHz"),
        ([ANTENNA, fixed("antenna-gain", 6)], "More than one antenna"),
        (
            [
                ANTENNA,
                fixed("cable-loss", 1, range_mhz=[30, 300]),
                fixed("cable-loss", 2, range_mhz=[1000, 3000]),
            ],
            "gap at 433.92 MHz",
        ),
        ([fixed("antenna-factor", -16.5)], "implausible"),
        ([fixed("antenna-factor", 165)], "implausible"),
    ],
)
def test_no_value_without_one_believable_path(chain_of, entries, message):
    with pytest.raises(InputError, match=message):
        chain_of(*entries).at(433.92, "horizontal")


def test_a_doubtful_factor_and_an_unused_cable_are_noted(chain_of):
    chain = chain_of(fixed("antenna-factor", 6), fixed("cable-loss", 1, range_mhz=[1000, 3000]))
    notes = " ".join(chain.at(433.92, "horizontal").notes)
    assert "gain of 17.0 dBi" in notes
    assert "No cable loss is applied" in notes


def test_every_faulty_entry_is_named_at_once(chain_of, write):
    write("1,2\n3,4\n", "bare.csv")
    files = [{"kind": "cable-loss", "file": name} for name in ("none.csv", "bare.csv")]
    with pytest.raises(InputError) as caught:
        chain_of(files[0], ANTENNA, files[1])
    assert [fault.where for fault in caught.value.faults] == ["correction[1]", "correction[3]"]


@pytest.mark.parametrize(
    "due",
    ["2027-03-31", "31.03.2027", "3/31/2027", "31 März 2027", "March 31st, 2027", "20270331"],
)
def test_dates_as_text(due):
    entry = parse(CorrectionEntry, ANTENNA | {"calibration_due": due}, "chamber")
    assert entry.calibration_due == datetime.date(2027, 3, 31)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"calibration_due": "01/02/2027"}, "2027-01-02 or 2027-02-01"),
        ({"calibration_due": "31.02.2027"}, "not a full date"),
        ({"calibration_due": "March 2027"}, "not a full date"),
        ({"file": "a.csv"}, "either file or value_db"),
        ({"range_mhz": [1000, 30]}, "lowest, highest"),
        ({"max_output_dbm": 5}, "preamp-gain only"),
        ({"column": 2}, "only for a file"),
        ({"kind": "cable-loss", "value_db": -2.3}, "positive numbers"),
    ],
)
def test_faulty_entries(keys, message):
    with pytest.raises(InputError, match=message):
        parse(CorrectionEntry, ANTENNA | keys, "chamber")
