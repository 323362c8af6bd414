"""The loop of time, waits, loss and level."""

import math
import random
from functools import cache

import pytest

import gkp_mbqc as gm
from benchmarks import _arithmetic
from gkp_mbqc.studies import TooFewSourcesError, fibre_loss
from tests.studies.estimation.event_machine import EventMachine

MACHINE = gm.Machine(squeezing_db=14, clock_hz=1e9, reaction_seconds=2e-8, fibre_db_per_km=0.2)
CHOICE = {"protocol": "practical,edges=direct,encoder=chain,keep=0.8,magic_keep=0.4", "level": 2}
RSA = gm.Workload(qubits=1400, toffolis=6.5e9)


@cache
def pattern(name):
    if name == "adder":
        return gm.compile_pattern(_arithmetic.adder(16), "compact", slots=1)
    chain = gm.Circuit(45)
    for qubit in range(43):
        chain.ccx(qubit, qubit + 1, qubit + 2)
    return gm.compile_pattern(chain, "compact", slots=1 if name == "chain" else None)


def seconds_for_a_vertex(subject, sources):
    """From a bill with no clock, which the loop has no part in."""
    bill = gm.estimate(subject, 14, hardware=MACHINE.hardware, **CHOICE)
    return 10**bill.log10_states / bill.resource.num_vertices / (sources * MACHINE.clock_hz)


def seconds_for_a_refresh(sources):
    return 2 * seconds_for_a_vertex(gm.ResourceState(2, 100, "compact"), sources)


def simulate(subject, sources, run, unrefreshed=0):
    """The event machine's run, with wires refreshed as often as in the estimate's `run`."""
    return EventMachine(
        subject.resource.wires,
        vertex_seconds=seconds_for_a_vertex(subject, sources),
        teleport_seconds=seconds_for_a_refresh(sources),
        reaction=MACHINE.reaction_seconds,
        refresh_every=run.longest_wait_seconds if run.refreshes else math.inf,
        unrefreshed=unrefreshed,
    ).run(subject)


@pytest.mark.parametrize("name", ["chain", "adder", "full layers"])
@pytest.mark.parametrize(
    ("share", "of"),
    [(0.5, "sources"), (0.8, "sources"), (1, "sources"), (3, "sources"), (1, "useful_sources")],
)
def test_an_event_simulation_has_the_same_time_and_waits(name, share, of):
    free = gm.estimate(pattern(name), machine=MACHINE, **CHOICE).runtime
    sources = round(share * getattr(free, of))
    found = gm.estimate(pattern(name), machine=MACHINE, sources=sources, **CHOICE)
    run = found.runtime
    assert bool(run.refreshes) == (share < 1)
    simulated = simulate(pattern(name), sources, run)
    assert simulated.seconds == pytest.approx(run.seconds, rel=0.2)
    assert simulated.mean_wait == pytest.approx(run.wait_seconds, rel=0.2)
    assert simulated.refreshes == pytest.approx(run.refreshes, rel=0.2)
    # No wait is shorter than a round, which a held vertex waits and the simulation does not time.
    longest = max(simulated.longest_wait, MACHINE.reaction_seconds)
    assert longest == pytest.approx(run.longest_wait_seconds, rel=0.2)
    assert fibre_loss(simulated.longest_wait) <= 1.01 * found.machine.wait_loss


@cache
def stored_pattern(name):
    if name == "fan-outs":
        return gm.compile_pattern(_arithmetic.lookup(64, 120), "compact", slots=1, stores="auto")
    circuit, rng = gm.Circuit(400), random.Random(1)
    for _ in range(400):
        circuit.ccx(*rng.sample(range(400), 3))
    return gm.compile_pattern(circuit, "compact", slots=1, stores=(108, 36, 12))


@pytest.mark.parametrize(
    ("name", "sources"),
    [("Toffolis", n) for n in (6000, 20_000, 60_000, 10**6)]
    + [("fan-outs", n) for n in (2500, 9000)],
)
def test_an_event_simulation_with_stores_has_the_same_time_and_waits(name, sources):
    stored = stored_pattern(name)
    found = gm.estimate(stored, machine=MACHINE, sources=sources, **CHOICE)
    run, wires = found.runtime, found.resource.wires
    refreshed = round(run.refreshes * run.longest_wait_seconds / run.seconds)
    simulated = simulate(stored, sources, run, unrefreshed=wires - refreshed)
    assert simulated.seconds == pytest.approx(run.seconds, rel=0.1)
    assert simulated.refreshes == pytest.approx(run.refreshes, rel=0.1)
    assert simulated.longest_wait <= 1.2 * run.longest_wait_seconds


@pytest.mark.parametrize("fibre", [None, 0.2])
def test_the_sources_for_a_time_allow_for_the_stores_fetches(fibre):
    machine = gm.Machine(
        squeezing_db=14, clock_hz=1e9, reaction_seconds=2e-8, fibre_db_per_km=fibre
    )
    options = {"circuit": stored_pattern("Toffolis"), "machine": machine, **CHOICE}
    shortest = gm.estimate(**options).runtime.shortest_seconds
    for allowed in (shortest, 1.5 * shortest):
        sources = gm.estimate(seconds=allowed, **options).sources
        seconds = gm.estimate(sources=sources, **options).seconds
        assert seconds == pytest.approx(allowed, rel=0.01) and seconds <= allowed * (1 + 1e-9)


def test_refreshing_is_billed_in_states_and_in_failure():
    free = gm.estimate(pattern("chain"), machine=MACHINE, **CHOICE)
    slow = gm.estimate(pattern("chain"), machine=MACHINE, sources=free.sources // 2, **CHOICE)
    one = seconds_for_a_refresh(1) * MACHINE.clock_hz
    added = 10**slow.log10_states - 10**free.log10_states
    assert added == pytest.approx(one * slow.runtime.refreshes, rel=0.01)
    assert "refreshes" not in free.budget
    assert slow.budget["refreshes"].sites == math.ceil(4 * slow.runtime.refreshes)
    total = sum(item.failure for item in slow.budget.values())
    assert total == pytest.approx(slow.failure, rel=1e-4)


def test_the_fewest_sources_work_and_fewer_are_refused_with_that_number():
    found = gm.estimate(pattern("chain"), machine=MACHINE)
    fewest = found.runtime.fewest_sources
    assert gm.estimate(pattern("chain"), machine=MACHINE, sources=fewest).meets_target
    with pytest.raises(TooFewSourcesError, match=f"fewer than {fewest:,}") as caught:
        gm.estimate(pattern("chain"), machine=MACHINE, sources=fewest - 2)
    assert caught.value.fewest == fewest
    # The sources that it chose are the fewest that give the least bill.
    more, fewer = (
        gm.estimate(pattern("chain"), machine=MACHINE, sources=found.sources + change)
        for change in (10**9, -1)
    )
    assert more.log10_states == found.log10_states < fewer.log10_states


def test_an_estimates_own_machine_gives_it_again():
    found = gm.estimate(gm.Workload(100, toffolis=1e6), machine=MACHINE)
    again = gm.estimate(found.workload, machine=found.machine)
    assert (again.failure, again.log10_states) == (found.failure, found.log10_states)
    assert again.seconds == found.seconds


def test_a_time_allowed_is_met_with_its_refreshes():
    free = gm.estimate(pattern("chain"), machine=MACHINE, **CHOICE)
    for allowed in (free.seconds / 2, 20 * free.seconds):
        found = gm.estimate(pattern("chain"), machine=MACHINE, seconds=allowed, **CHOICE)
        assert found.meets_target and found.seconds <= allowed
        assert found.runtime.longest_wait_seconds <= 1.1 * free.runtime.longest_wait_seconds


def test_wires_that_would_lose_all_their_light_do_not_meet_the_target():
    timing = {"clock_hz": 1e9, "reaction_seconds": 3e-7, "sources": 1e6}
    assert gm.estimate(RSA, 12, **timing).meets_target
    with pytest.raises(gm.GKPMBQCError, match=r"too few|no level"):
        gm.estimate(RSA, 12, fibre_db_per_km=0.2, **timing)


def test_the_least_squeezing_counts_the_waits():
    options = {"machine": MACHINE, "sources": 3000, **CHOICE}
    least = gm.estimate(pattern("chain"), "least", **options)
    assert least.meets_target and least.squeezing_db < 14
    with pytest.raises(TooFewSourcesError):
        gm.estimate(pattern("chain"), least.squeezing_db - 0.01, **options)


def test_more_time_never_takes_more_sources():
    resource, options = gm.ResourceState(100, 10**6, "compact", slots=1), {"machine": MACHINE}
    free = gm.estimate(resource, **options)
    runs = [gm.estimate(resource, seconds=n * free.seconds, **options) for n in (1, 30, 1e3, 1e6)]
    sources = [found.sources for found in runs]
    assert sources == sorted(sources, reverse=True)
    assert sources[-1] == free.runtime.fewest_sources
    assert all(found.meets_target for found in runs)


def test_sources_for_the_most_layers_do_not_leave_the_likeliest_to_be_refreshed():
    counts = gm.Workload(qubits=100, toffolis=1e6)
    found = gm.estimate(counts, machine="far_future", design="compact", slots=1)
    assert found.resource.stores is None and not found.runtime.refreshes


def test_a_delay_loss_with_no_reaction_time_is_not_guessed_at():
    size = {"wires": 30, "layers": 100, "squeezing_db": 13, "clock_hz": 1e9, "seconds": 1}
    found = gm.estimate(hardware="delay=0.1%", **size)
    assert "waits are taken as ideal" in str(found).split("\n\n")[0]
    with pytest.raises(gm.GKPMBQCError, match="Give its reaction time"):
        gm.estimate(machine={"delay_loss": "0.1%"}, **size)
    assert "that was given, 0.1%" in gm.estimate(machine={"wait_loss": "0.1%"}, **size).notes[-1]
