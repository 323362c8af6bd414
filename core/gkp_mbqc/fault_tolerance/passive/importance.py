"""Rare failures by importance sampling over the lightest faults.

Each shot picks one of those faults, and centres its noise about half way to it. The shot's weight
is its likelihood over that of the whole mixture, which sums over every such fault level by level.
It all but misses a failure of another kind, so it reads low where those matter.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.curves import Reals
from gkp_mbqc.fault_tolerance.draws import normal_source
from gkp_mbqc.fault_tolerance.passive.expansion import expand
from gkp_mbqc.fault_tolerance.passive.lightest import light_words, log_sum
from gkp_mbqc.fault_tolerance.passive.sampling import Neighbourhood, batch_shots

_REACH = 0.48
"""The share of a fault that the noise is shifted by. Other faults nearby make up the half."""


def importance_rate(hood: Neighbourhood, shots: int, rng: np.random.Generator) -> float:
    """An unbiased estimate of how often a readout in X is wrong, from so many shots."""
    mixture, step, total = FaultMixture(hood), batch_shots(hood.decoder.codes), 0.0
    for first in range(0, shots, step):
        normals = normal_source(rng, min(step, shots - first))(hood.size)
        mixture.shift(normals, rng)
        if (is_wrong := hood.log_odds(normals) < 0).any():
            total += float(np.exp(mixture.log_weights(normals)[is_wrong]).sum())
    return total / shots


class FaultMixture:
    """The noise of a neighbourhood, shifted toward one of its lightest faults.

    The faults' ports are kept as a table. It has a row for each place in a node's chain, and a
    column for each lowest wire: those under the vertex's wires, and then those under each
    neighbour's top checks. A fault is picked in proportion to its Bhattacharyya factor.
    """

    def __init__(self, hood: Neighbourhood) -> None:
        self._top, *self._lower = hood.decoder.codes
        chains = [chain for member in range(len(hood.members)) for chain in _chains(hood, member)]
        shape = (max(map(len, chains)), len(chains))
        self._rows, steps = np.zeros(shape, np.intp), np.zeros(shape)
        for node, chain in enumerate(chains):
            places = slice(len(chain))
            self._rows[places, node], steps[places, node] = zip(*chain, strict=True)
        self._shifts = _REACH * steps
        self._log_factors = np.where(steps > 0, math.log(2) - steps**2 / 8, -np.inf)
        self._log_sums = self._summed_up(log_sum(self._log_factors)[:, None])

    @property
    def log_fault_sum(self) -> float:
        """ln of the sum of all the faults' factors."""
        return float(self._log_sums[-1][0, 0])

    def shift(self, normals: NDArray[np.float32], rng: np.random.Generator) -> None:
        """Move each shot toward a fault of its own, in place."""

        def pick(log_chances: Reals) -> NDArray[np.intp]:
            return np.asarray((log_chances + rng.gumbel(size=log_chances.shape)).argmax(axis=0))

        top, words = self._top, light_words(self._top, at_top=True)
        terms = _word_terms(words, self._top_members(self._log_sums[-2]))
        members = words[pick(terms.repeat(normals.shape[1], axis=1))]
        shots, nodes = np.nonzero(members >= 0)[0], members[members >= 0]
        by_neighbour = self._log_sums[-2][top.size :].reshape(-1, len(top.checks))
        is_check = nodes >= top.size
        nodes[is_check] += len(top.checks) * pick(by_neighbour[:, nodes[is_check] - top.size])
        for code, sums in zip(self._lower, self._log_sums[-3::-1], strict=True):
            words, wires = light_words(code, at_top=False), sums.reshape(-1, code.size)[nodes].T
            nodes = (nodes[:, None] * code.size + words[pick(_word_terms(words, wires))]).ravel()
            shots = shots.repeat(code.distance)
        places, signs = pick(self._log_factors[:, nodes]), rng.choice([-1, 1], len(nodes))
        normals[self._rows[places, nodes], shots] += signs * self._shifts[places, nodes]

    def log_weights(self, normals: NDArray[np.float32]) -> Reals:
        """ln of each shot's likelihood under the true noise, over that under the mixture."""
        pulls = np.cosh(normals[self._rows] * self._shifts[..., None])
        factors = np.exp(self._log_factors - self._shifts**2 / 2)
        nodes = np.log(np.einsum("pn,pns->ns", factors, pulls))
        return np.asarray(self.log_fault_sum - self._summed_up(nodes)[-1][0])

    def _summed_up(self, nodes: Reals) -> list[Reals]:
        """From a logarithm for each lowest node, the sums over the light words of each level."""
        sums = [nodes]
        for code in reversed(self._lower):
            wires = sums[-1].reshape(-1, code.size, nodes.shape[1]).swapaxes(0, 1)
            sums.append(log_sum(_word_terms(light_words(code, at_top=False), wires)))
        terms = _word_terms(light_words(self._top, at_top=True), self._top_members(sums[-1]))
        return [*sums, log_sum(terms)[None]]

    def _top_members(self, nodes: Reals) -> Reals:
        """The top wires, and each check summed over the neighbours."""
        wires, checks = np.split(nodes, [self._top.size])
        by_neighbour = checks.reshape(-1, len(self._top.checks), nodes.shape[1])
        return np.vstack([wires, log_sum(by_neighbour)])


def _chains(hood: Neighbourhood, member: int) -> list[list[tuple[int, float]]]:
    """For each of a member's nodes, the row and the step in deviations of each of its sum ports."""
    vertex = expand(hood.decoder.codes, hood.degrees[member])
    variances = hood.decoder.variances.by_port(vertex)
    nodes = list(vertex.checks(0, 0) if member else vertex.wires(0, 0))
    for depth in range(1, len(vertex.codes)):
        nodes = [wire for block in nodes for wire in vertex.wires(depth, block)]
    chains: dict[int, list[tuple[int, float]]] = {node: [] for node in nodes}
    for spider in vertex.spiders:
        if spider.node in chains:
            step = math.sqrt(math.pi / len(spider.holds) / variances[spider.first_mode])
            chains[spider.node].append((hood.members[member].start + spider.first_mode, step))
    return list(chains.values())


def _word_terms(words: NDArray[np.intp], members: Reals) -> Reals:
    """ln of each word's product, from that of each member. Both are on the first axis."""
    filled = np.concatenate([members, np.zeros_like(members[:1])])
    return np.asarray(filled[words].sum(axis=1))
