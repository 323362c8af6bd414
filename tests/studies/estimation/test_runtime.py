import json
import re

import pytest

import gkp_mbqc as gm
from gkp_mbqc._units import read_seconds
from gkp_mbqc.drawing import plot_frontier
from gkp_mbqc.studies import fibre_loss

RESOURCE = gm.ResourceState(30, 999)
ROUNDS = 1000


def on(subject=RESOURCE, **machine):
    return gm.estimate(subject, 14, **machine)


def test_the_sources_or_the_rounds_limit_the_time():
    states = 10 ** on().log10_states
    few = on(clock_hz=1e6, sources=2, reaction_seconds=1e-5)
    assert few.seconds == pytest.approx(states / 2e6) and few.runtime.limited_by == "sources"
    many = on(clock_hz=1e6, sources=1e30, reaction_seconds=1e-5).runtime
    assert (many.seconds, many.limited_by) == (pytest.approx(ROUNDS * 1e-5), "reaction")
    ticking = on(clock_hz=1e6, sources=1e30, reaction_seconds=1e-9).runtime
    assert (ticking.seconds, ticking.limited_by) == (pytest.approx(ROUNDS * 1e-6), "clock")
    assert on().runtime is on().seconds is on().sources is None


def test_a_time_gives_the_fewest_sources_that_meet_it():
    found = on(clock_hz=1e6, seconds=0.5)
    assert on(clock_hz=1e6, sources=found.sources).seconds == found.seconds <= 0.5
    assert on(clock_hz=1e6, sources=found.sources - 1).seconds > 0.5
    idle = on(clock_hz=1e12, seconds=1e20)
    assert (idle.sources, idle.seconds) == (1, pytest.approx(10**idle.log10_states / 1e12))


def test_a_reaction_alone_gives_the_fastest_machine_and_its_delay_lines():
    found = on(clock_hz=1e6, reaction_seconds=1e-3)
    assert found.seconds == pytest.approx(ROUNDS * 1e-3)
    slower = on(clock_hz=1e6, reaction_seconds=1e-3, sources=found.sources - 1)
    assert slower.seconds > found.seconds
    # Each round's states are made, and wait, during one reaction.
    held = 30 * 7**found.level + 10**found.log10_states / ROUNDS
    assert found.runtime.delay_modes == pytest.approx(held, abs=1)


def test_a_workloads_range_reaches_its_time_and_its_picture():
    found = on(gm.Workload(1400, toffolis=6.5e9), clock_hz=1e9, sources=1e6)
    low, high = found.runtime.seconds_range
    assert low < found.seconds < high
    assert high == pytest.approx(10**found.log10_states_high / 1e15)
    assert "at 1 GHz, limited by the sources" in str(found).splitlines()[2]
    stored = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert (stored["seconds"], stored["sources"]) == (found.seconds, 10**6)

    curve, machine = plot_frontier(found).axes[0].lines
    assert machine.get_xydata().tolist() == [[1e6, found.seconds]]
    for sources, seconds in curve.get_xydata()[::133]:
        other = on(found.workload, clock_hz=1e9, sources=round(sources))
        assert seconds == pytest.approx(other.seconds, rel=1e-3)
    with pytest.raises(gm.GKPMBQCError, match="clock_hz"):
        plot_frontier(on())


def test_fifteen_kilometres_of_fibre_lose_half_the_light():
    assert fibre_loss(15.05e3 / 2.042e8) == pytest.approx(0.5, abs=1e-3)
    assert fibre_loss(0) == fibre_loss(1, db_per_km=0) == 0


@pytest.mark.parametrize(
    ("machine", "message"),
    [
        ({"clock_hz": 1e9}, "needs a number of sources or a time"),
        ({"sources": 5}, "needs a clock"),
        ({"reaction_seconds": 1e-6}, "needs a clock"),
        ({"clock_hz": 1e9, "sources": 5, "seconds": 5}, "Give one of them"),
        ({"clock_hz": 0, "sources": 5}, "above 0"),
        ({"clock_hz": 1e9, "sources": 0}, "sources must be"),
        ({"clock_hz": 1e9, "seconds": -1}, "above 0"),
        ({"clock_hz": 1e9, "reaction_seconds": -1}, "reaction time"),
        ({"clock_hz": 1e9, "reaction_seconds": 1, "seconds": 60}, "1,000 rounds .* 17 minutes"),
        ({"clock_hz": 1e9, "sources": 5, "protocol": "paper,l0=4", "level": 3}, "no machine"),
    ],
)
def test_a_machine_that_cannot_be_is_refused(machine, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        on(**machine)


def test_a_slow_clock_or_too_few_sources_cannot_hide_the_loss_of_waiting():
    options = {"clock_hz": 1e7, "reaction_seconds": 1e-9, "fibre_db_per_km": 0.2}
    fast = gm.estimate(gm.ResourceState(10, 100), 14, sources=1e12, **options)
    assert fast.hardware.delay_loss == pytest.approx(fibre_loss(1e-7))
    assert fast.machine.wait_loss >= fast.hardware.delay_loss
    with pytest.raises(gm.studies.TooFewSourcesError):
        gm.estimate(gm.ResourceState(10, 100), 14, sources=1, **options)


@pytest.mark.parametrize("reaction", [1.04e-3, 3.3333e-7, 2.449, 1e-6, 4e7])
def test_the_shortest_time_is_allowed_as_it_is_printed(reaction):
    text = on(clock_hz=1e9, reaction_seconds=reaction).explain()
    for pattern in (r"Shortest run +(.*), from", r"It takes (.*) on "):
        printed = read_seconds(re.search(pattern, text)[1])
        assert printed < 1.1 * ROUNDS * reaction
        found = on(clock_hz=1e9, reaction_seconds=reaction, seconds=printed)
        assert found.seconds <= printed


def test_a_fibre_that_loses_too_much_is_named_as_the_cause():
    with pytest.raises(gm.GKPMBQCError, match="fibre of 1000 dB/km loses all the light"):
        on(clock_hz=1e9, reaction_seconds=1e-6, fibre_db_per_km=1000)
    with pytest.raises(gm.GKPMBQCError, match="with fibre 100 dB/km, reaction 1 us"):
        on(clock_hz=1e9, reaction_seconds=1e-6, fibre_db_per_km=100)
