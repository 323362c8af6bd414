"""Stim checks the foliation's parities, and the exported rates are those of the analog shots."""

import numpy as np
import pytest
import stim

from gkp_mbqc import Machine
from gkp_mbqc.fault_tolerance.foliated import surface_code
from gkp_mbqc.fault_tolerance.foliated.families import bivariate_bicycle_code, colour_code
from gkp_mbqc.fault_tolerance.foliated.foliation import Foliation
from gkp_mbqc.fault_tolerance.foliated.shots import ShotSource
from gkp_mbqc.fault_tolerance.foliated.stim_export import block_circuit, mean_flip_rates

CODES = {
    "surface": surface_code(3),
    "colour": colour_code(5),
    "bicycle": bivariate_bicycle_code(6, 6, [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)]),
}


@pytest.mark.parametrize("rounds", [2, 3, 6])
@pytest.mark.parametrize("name", CODES)
def test_stim_finds_every_detector_and_observable_deterministic(name, rounds):
    code = CODES[name]
    block = Foliation(code, rounds)
    circuit = block_circuit(block, np.full(block.num_nodes, 0.01))
    model = circuit.detector_error_model()  # It raises for any that is not deterministic.
    assert model.num_detectors == rounds * (code.x_checks.shape[0] + code.z_checks.shape[0])
    assert model.num_observables == 2 * code.num_logicals
    # Without noise each parity is even, while each node alone is random.
    outcomes = block_circuit(block).compile_sampler(seed=1).sample(64).astype(int)
    assert outcomes.any(axis=0).all()
    for half in block.halves:
        for rows in (half.detectors, half.observables):
            assert not (rows @ outcomes[:, half.nodes].T % 2).any()


def test_stim_would_notice_a_wrong_detector():
    circuit = block_circuit(Foliation(CODES["colour"], 3)) + stim.Circuit("DETECTOR rec[-1]")
    with pytest.raises(ValueError, match="non-deterministic"):
        circuit.detector_error_model()


@pytest.mark.parametrize("distance", [3, 5])
def test_the_circuit_keeps_the_distance_of_the_surface_code(distance):
    block = Foliation(surface_code(distance), distance)
    circuit = block_circuit(block, mean_flip_rates(block, Machine(), 20))
    assert len(circuit.shortest_graphlike_error()) == distance


@pytest.mark.parametrize(("name", "squeezing_db"), [("surface", 8), ("colour", 12), ("bicycle", 9)])
def test_the_rates_are_the_means_of_the_analog_shots(name, squeezing_db):
    block, machine = Foliation(CODES[name], 3), Machine(gate_loss=0.002)
    rates = mean_flip_rates(block, machine, squeezing_db)
    source = ShotSource.on(block, machine, squeezing_db)
    flips = source.draw(400_000 // block.num_nodes, np.random.default_rng(2)).flips
    for rate in np.unique(rates):
        alike = flips[:, rates == rate]
        assert abs(alike.mean() - rate) < 4 * np.sqrt(rate / alike.size)
