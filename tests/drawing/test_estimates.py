import math

import pytest

import gkp_mbqc as gm
from gkp_mbqc.drawing import plot_estimate, plot_frontier
from tests.drawing.support import note


def widths(ax):
    return [bar.get_width() for bar in ax.patches]


def test_the_bars_are_the_budget_and_the_bill():
    estimate = gm.estimate(wires=3, layers=1, squeezing_db=11, level=0)
    figure = plot_estimate(estimate)
    budget, bill = figure.axes
    faults = [item.failure for item in estimate.budget.values()]
    assert widths(budget) == pytest.approx([fault / sum(faults) for fault in faults])
    states = [estimate.log10_zero_states, estimate.log10_magic_states, estimate.log10_readouts]
    assert widths(bill) == pytest.approx([math.log10(39), *states])
    assert "95% interval" in note(figure)
    assert not budget.patches[0].get_hatch()


def test_an_extrapolation_is_marked_and_a_bill_without_magic_states_draws():
    figure = plot_estimate(gm.estimate(wires=2, layers=10**20, squeezing_db=13))
    assert "Extrapolated" in note(figure)
    assert figure.axes[0].patches[0].get_hatch()
    assert widths(figure.axes[1])[2] == 0


@pytest.mark.parametrize("hardware", [None, "source=0.1%"])
def test_the_titles_say_when_there_is_loss(hardware):
    machine = {"hardware": hardware, "clock_hz": 1e9, "sources": 1000}
    estimate = gm.estimate(wires=3, layers=1, squeezing_db=13, level=1, **machine)
    frontier = plot_frontier(estimate).axes[0].get_title("left")
    for title in (plot_estimate(estimate).get_suptitle(), frontier):
        assert ("13 dB with loss" in title) == bool(hardware)


def test_anything_else_is_refused():
    with pytest.raises(gm.GKPMBQCError, match="not a ResourceState"):
        plot_estimate(gm.ResourceState(1, 1))
