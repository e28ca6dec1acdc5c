"""A sample of `benchmarks.habits`, and proof that its judge can fail."""

import pytest

from benchmarks import ablation, habits


@pytest.mark.slow(quick=1)
@pytest.mark.parametrize(
    "seed",
    [
        517,
        505,
        pytest.param(4005, id="a burst in the attenuator step"),
        pytest.param(5123, id="a flat battery where both polarizations read alike"),
        pytest.param(5327, id="a battery that runs down after the end check"),
        pytest.param(5419, id="a neighbour between two tones"),
        pytest.param(31375, id="a neighbour's weak bursts that look like dense frames"),
        pytest.param(31053, id="one burst in two captures of a start"),
        pytest.param(31521, id="a preamble between two tones that is no neighbour"),
        pytest.param(31860, id="a steady neighbour on the channel of rare bursts"),
        pytest.param(42262, id="a neighbour's bursts among rare ones"),
        pytest.param(42249, id="pauses that are hardly longer than the keying's gaps"),
        pytest.param(31652, id="a first spectrum that meets only the skirt"),
        pytest.param(40003, id="a second channel on a narrow filter's skirt"),
        pytest.param(40076, id="a burst while the channels are told apart"),
        pytest.param(40094, id="a battery that fades in a noisy end check"),
        pytest.param(5827, id="a neighbour's bursts that sweeps seldom meet"),
        pytest.param(10588, id="a neighbour over a second channel"),
        pytest.param(41002, id="a neighbour over a second channel, with no ambient sweep"),
        pytest.param(30270, id="an overshoot on one of two tones"),
        pytest.param(5554, id="a dead device beside a keyed neighbour"),
        pytest.param(43162, id="a weak preamble between two tones"),
        pytest.param(45398, id="a drift that noise hides in the early samples"),
        pytest.param(42142, id="a drift that noise feigns"),
        pytest.param(43330, id="a leak under the noise"),
        pytest.param(42543, id="a neighbour opposite a device that is off its channel"),
        pytest.param(43089, id="a burst in a polarization that is silent"),
        pytest.param(45132, id="a first pause during the duty cycle"),
        pytest.param(45394, id="a shallow pattern under a sag"),
        pytest.param(50010, id="bursts that take turns on two channels"),
        pytest.param(51190, id="a weak neighbour that adds to the noise's lift"),
        pytest.param(51216, id="a neighbour that keeps a second channel out of the filter"),
    ],
)
def test_a_drawn_device_gets_right_figures_or_the_true_cause(seed):
    assert habits.trial(seed).failures == {}


@pytest.mark.slow
def test_the_campaign_finds_a_wrong_peak_when_no_start_is_waited_for():
    found = ablation.first_wrong_figure(ablation.CHECKS["transmission-start"], most=3)
    assert "wrong peak" in found
