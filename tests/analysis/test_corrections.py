"""Correction curves at their ends and limits, against figures worked by hand."""

import math

import pytest

from threemeter.analysis.corrections import Chain, Curve
from threemeter.errors import InputError


def curve(kind, *values_db, **keys):
    return Curve(index=0, kind=kind, name=kind, values_db=values_db, **keys)


def test_a_table_reaches_its_ends_despite_rounding_and_no_further():
    cable = curve("cable-loss", 1, 2, 4, 8, frequencies_mhz=(30, 100, 300, 1000))
    found = [cable.value_db(mhz) for mhz in (30 - 1e-11, 30, 65, 650, 1000, 1000 + 1e-10)]
    assert found == pytest.approx([1, 1, 1.5, 6, 8, 8])
    for mhz in (29.999, 1000.001):
        with pytest.raises(InputError, match="covers 30 to 1000 MHz"):
            cable.value_db(mhz)


def test_a_logarithmic_table_is_linear_only_up_from_zero():
    cable = curve("cable-loss", 0, 2, 4, frequencies_mhz=(0, 0.1, 10), logarithmic=True)
    assert [cable.value_db(mhz) for mhz in (0.05, 1)] == pytest.approx([1, 3])


def test_a_gain_is_plotted_as_its_factor_which_zero_hertz_has_not():
    """AF = 20 log f - G - 29.77."""
    antenna = curve("antenna-gain", 0, 0, 6, frequencies_mhz=(0, 1, 100))
    assert dict(antenna.points) == pytest.approx({1: -29.77, 100: 4.23}, abs=0.005)
    assert curve("cable-loss", 1, 2, frequencies_mhz=(0, 100)).points == ((0, 1), (100, 2))
    assert curve("cable-loss", 1).points == ()


def belief(entry, frequency_mhz):
    try:
        return "noted" if entry.notes_at(frequency_mhz) else "believed"
    except InputError:
        return "refused"


@pytest.mark.parametrize(
    ("kind", "value_db", "expected"),
    [
        ("cable-loss", -0.5, "believed"),
        ("cable-loss", -0.6, "refused"),
        ("preamp-gain", 0, "believed"),
        ("preamp-gain", -0.1, "refused"),
        ("preamp-gain", 70, "believed"),
        ("preamp-gain", 70.5, "noted"),
    ],
)
def test_which_losses_and_gains_are_believed(kind, value_db, expected):
    assert belief(curve(kind, value_db), 433.92) == expected


@pytest.mark.parametrize(
    ("frequency_mhz", "gain_dbi", "expected"),
    [
        (999, 13.9, "believed"),
        (999, 14.1, "noted"),
        (999, 23.9, "noted"),
        (999, 24.1, "refused"),
        (1000, 21.9, "believed"),
        (3999, 22.1, "noted"),
        (4000, 29.9, "believed"),
        (4000, 30.1, "noted"),
        (199, -60, "believed"),
        (200, -19.9, "believed"),
        (200, -20.1, "noted"),
    ],
)
def test_which_antennas_are_believed(frequency_mhz, gain_dbi, expected):
    factor_db = 20 * math.log10(frequency_mhz) - gain_dbi - 29.77
    assert belief(curve("antenna-factor", factor_db), frequency_mhz) == expected


def test_on_a_shared_edge_only_its_own_sort_takes_over():
    chain = Chain(
        (
            curve("antenna-factor", 24, range_mhz=(30, 1000)),
            curve("antenna-gain", 6, range_mhz=(1000, 6000)),
            curve("cable-loss", 3, range_mhz=(30, 1000)),
            curve("preamp-gain", 30, range_mhz=(1000, 6000)),
        )
    )
    assert chain.at(1000).field_dbuv_m(0) == pytest.approx(60 - 6 - 29.77 + 3 - 30, abs=0.005)


def with_cables(*ranges_mhz):
    antenna = curve("antenna-factor", 16.5, range_mhz=(30, 1000))
    return Chain((antenna, *(curve("cable-loss", 1, range_mhz=limits) for limits in ranges_mhz)))


@pytest.mark.parametrize(
    "ranges_mhz", [(None, (30, 300), (500, 1000)), ((500, 1000), (1000, 3000))]
)
def test_cables_that_share_out_the_band_must_leave_no_gap(ranges_mhz):
    with pytest.raises(InputError, match="leave a gap"):
        with_cables(*ranges_mhz).at(433.92)


def test_filters_for_other_bands_leave_the_main_cable_in_use():
    applied = with_cables(None, (500, 1000), (1000, 3000)).at(433.92)
    assert (applied.cable_loss_db, applied.notes) == (1, ())
    assert with_cables().at(433.92).notes == ()
