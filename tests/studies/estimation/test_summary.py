"""What an estimate prints is short, and still holds all that would change its answer."""

import re
import textwrap

import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.registry import all_presets

LOAD = gm.Workload(qubits=1399, toffolis=7.07e8, rotations=100, runs=9.2)
PROTOCOLS = [name for name, kind in all_presets().items() if kind.shipped_tables]
NOISY = gm.read_machine("far_future").replace(phase_noise=0.002, bank=4)


def lines_of(text):
    return [line for part in text.splitlines() for line in textwrap.wrap(part, 100) or [""]]


@pytest.fixture(scope="module")
def circuit():
    circuit = gm.Circuit(4)
    circuit.h(0)
    circuit.ccx(0, 1, 2)
    circuit.t(3)
    return circuit


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize(
    "options",
    [{}, {"squeezing_db": 5}, {"machine": "target"}, {"machine": NOISY, "squeezing_db": "least"}],
    ids=["least", "too little", "target", "least with phase noise"],
)
def test_an_answer_or_a_refusal_fits_in_25_lines(circuit, protocol, options):
    for subject in (circuit, LOAD):
        try:
            found = gm.estimate(subject, protocol=protocol, **options)
        except gm.GKPMBQCError as error:
            assert len(lines_of(f"Error: {error}")) <= 25
            assert "surface" not in protocol or not re.search(r"level|wires|vert", str(error))
            continue
        text = str(found)
        assert len(text.splitlines()) <= 25 and max(map(len, text.splitlines())) <= 100
        assert all(f"\n{title} " in text for title in ("Parts", "Limits", "Assumed"))
        first_lines = " ".join(text.split("\n\n")[0].split())
        assert all(caveat in first_lines for caveat in found.caveats)
        assert ("taken as ideal" in first_lines) == ("machine" not in options)
        assert all(note in " ".join(found.explain().split()) for note in found.notes)
        if found.logical is not None:
            assert "with distance" in text
            assert not re.search(r"[Vv]ert(ex|ices)|[Ll]ayers|[Ww]ires", found.explain())


def test_the_limit_is_the_term_that_sets_the_upper_end(circuit):
    found = gm.estimate(circuit, protocol="passive", machine="target")
    assert sum(found.budget_high.values()) == pytest.approx(found.failure_high, rel=1e-6)
    share = max(found.budget_high.values()) / found.failure_high
    assert f"{share:.0%} of the failure's upper end" in str(found)


def test_modes_in_delay_lines_are_those_that_the_fibre_holds(circuit):
    found = gm.estimate(circuit, protocol="passive", machine="target")
    ticks = found.parts.fibre_km / gm.machine.fibre.FIBRE_KM_PER_SECOND * found.runtime.clock_hz
    assert found.runtime.delay_modes == pytest.approx(ticks, rel=0.1)


@pytest.mark.parametrize("protocol", ["practical", "surface"])
def test_a_worthwhile_squeezing_keeps_its_rule(circuit, protocol):
    least = gm.estimate(circuit, protocol=protocol)
    bills = {least.squeezing_db: least.log10_states}
    for db in (step / 2 for step in range(18, 41) if step / 2 > least.squeezing_db):
        bills[db] = gm.estimate(circuit, db, protocol=protocol).log10_states
    best = min(bills, key=lambda db: db + bills[db])
    assert (least.worthwhile.squeezing_db, least.worthwhile.log10_states) == (best, bills[best])
    assert f"{least.squeezing_db:g} dB is the least that works" in str(least)
    assert gm.estimate(circuit, 13, protocol=protocol).worthwhile is None
