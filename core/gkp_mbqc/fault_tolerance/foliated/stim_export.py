"""A block as a Stim circuit of qubits, with each node's mean chance of a flip."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
import stim
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.foliated.codes import Bits
from gkp_mbqc.fault_tolerance.foliated.foliation import Foliation
from gkp_mbqc.fault_tolerance.foliated.noise import SpiderNoise
from gkp_mbqc.gkp.homodyne import misread_probability
from gkp_mbqc.gkp.spiders import decode_differences
from gkp_mbqc.gkp.uneven import check_even
from gkp_mbqc.machine.machine import Machine

_SAMPLED_LEGS = 400_000


def block_circuit(block: Foliation, flip_rates: NDArray[np.float64] | None = None) -> stim.Circuit:
    """Make the block's graph state, flip each node at its rate, and read them all in X.

    Qubit k and measurement k are node k. The primal half's detectors and observables come first.
    A detector's coordinates are its half, its check and its round.

    Examples:
        >>> from gkp_mbqc.fault_tolerance.foliated import surface_code
        >>> circuit = block_circuit(Foliation(surface_code(3), rounds=3))
        >>> circuit.num_detectors, circuit.num_observables
        (36, 2)
    """
    nodes = _words(np.arange(block.num_nodes))
    lines = [f"RX {nodes}", f"CZ {_words(block.edges.ravel())}"]
    if flip_rates is not None:
        # Four digits are all that is known, and they keep the text the same on every processor.
        lines += [
            f"Z_ERROR({rate:.4g}) {_words(np.flatnonzero(flip_rates == rate))}"
            for rate in np.unique(flip_rates)
        ]
    lines.append(f"MX {nodes}")
    observables = []
    for side, half in enumerate(block.halves):
        first_record = half.nodes.start - block.num_nodes
        checks = half.detectors.shape[0] // block.rounds
        for row, records in enumerate(_records(half.detectors, first_record)):
            lines.append(f"DETECTOR({side}, {row % checks}, {row // checks}) {records}")
        observables += _records(half.observables, first_record)
    lines += [f"OBSERVABLE_INCLUDE({k}) {records}" for k, records in enumerate(observables)]
    return stim.Circuit("\n".join(lines))


def mean_flip_rates(block: Foliation, machine: Machine, squeezing_db: float) -> NDArray[np.float64]:
    """Each node's chance of being wrong, through its own sum or its neighbours' differences."""
    check_even(machine, "A Stim circuit", "Export its analog shots, or sample it in a sweep.")
    sizes, kinds = np.unique(block.legs, return_inverse=True)
    noises = {legs: SpiderNoise.of(machine, squeezing_db, legs) for legs in sizes.tolist()}
    own = misread_probability([legs * noise.p for legs, noise in noises.items()])
    passed_on = np.array([_leg_error(legs, noise.q) for legs, noise in noises.items()])
    neighbours_of_each_kind = block.adjacency @ np.eye(len(sizes))[kinds]
    # Independent flips multiply their biases 1 - 2p. Logarithms keep the digits of a small p.
    log_bias = _log_bias(own)[kinds] + neighbours_of_each_kind @ _log_bias(passed_on)
    return np.asarray(-np.expm1(log_bias) / 2)


def _log_bias(rates: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.log1p(-2 * rates.clip(max=0.5 - 1e-12)))


@lru_cache(maxsize=256)
def _leg_error(legs: int, variance: float) -> float:
    """The chance that a spider flips one given neighbour.

    It has no closed form, so it is sampled, with a fixed seed. For four legs and equal variances it
    makes up about a twentieth of a node's rate at 10 dB, and less above.
    """
    if legs == 1:
        return 0.0
    shape = (legs - 1, _SAMPLED_LEGS // legs)
    outcomes = np.random.default_rng(0).normal(0, math.sqrt(variance), shape)
    odd = decode_differences(outcomes, variance)[0].sum(axis=0)
    return float(np.minimum(odd, legs - odd).mean() / legs)  # Flipping them all is no error.


def _words(numbers: NDArray[np.intp]) -> str:
    return " ".join(map(str, numbers.tolist()))


def _records(parities: Bits, first_record: int) -> list[str]:
    rows = np.split(parities.indices, parities.indptr[1:])[:-1]
    return [" ".join(f"rec[{first_record + node}]" for node in row.tolist()) for row in rows]
