import json

import pytest

import gkp_mbqc as gm

LINE = gm.ResourceState(2, 1000, "compact")
TIMING = {"clock_hz": 1e9, "reaction_seconds": 1e-6, "sources": 10**6}


def test_bare_vertices_on_direct_edges_take_the_parts_that_a_count_by_hand_gives():
    protocol = "practical,edges=direct,encoder=chain,keep=0.8,magic_keep=0.4"
    found = gm.estimate(LINE, 20, protocol=protocol, level=0, **TIMING)
    gates = pytest.approx(1e6 * LINE.num_hyperedges / LINE.num_vertices, abs=1)
    parts = found.parts
    assert (parts.sources, parts.inline_gates, parts.switches) == (10**6, gates, 0)
    assert parts.squeezers / 2 == gates and parts.beam_splitters / 4 == gates
    assert parts.detectors - parts.squeezers == pytest.approx(10**6, abs=1)
    assert parts.readouts_per_second == pytest.approx(1e15)
    assert 10**found.log10_ancillas == pytest.approx(2 * LINE.num_hyperedges)
    # Two wires, each of one mode, and a tick of 1 ns is 20 cm of fibre.
    assert parts.fibre_km == pytest.approx(2 * 0.2042e-3, rel=1e-3)
    assert parts.longest_delay_seconds == pytest.approx(1e-6, rel=0.01)


@pytest.mark.parametrize("protocol", ["practical", "practical,l0=2", "lean,l0=1"])
def test_the_readouts_of_the_list_are_those_of_the_bill(protocol):
    found = gm.estimate(gm.ResourceState(6, 100), 13, protocol=protocol, level=2, **TIMING)
    for_each_state = 10 ** (found.log10_readouts - found.log10_states)
    assert found.parts.readouts_per_second == pytest.approx(1e15 * for_each_state, rel=0.01)
    assert found.parts.switches > 0
    stored = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert stored["parts"]["detectors"] == found.parts.detectors
    assert "Two-way switches" in found.explain()


def test_there_is_no_list_without_a_clock():
    found = gm.estimate(LINE, 14)
    assert found.parts is None and found.to_dict()["parts"] is None


def test_the_report_gives_the_shares_that_a_bank_really_keeps():
    found = gm.estimate(LINE, 16, protocol="practical,l0=4", level=1, machine={"bank": 4})
    assert "keep the best 25% of |+> and 25% of |pi/8>" in found.explain()
