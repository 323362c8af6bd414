"""A CSS code foliated in time: its graph, detectors and observables, described once.

Each round has two layers. The first has a node for each qubit and each Z check, and the second for
each qubit and each X check. A check is joined to its qubits in its layer, and a qubit to itself in
the layers before and after. The last layer is joined to the first. Each edge is a Bell pair, and
each node a spider that reads it in X.

Every edge joins the two *halves* of the graph, which are decoded apart. The primal half has the
qubits of the first layers and the X checks, and the dual half has the rest.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gkp_mbqc._checks import check_integer, check_kind
from gkp_mbqc.errors import LimitError
from gkp_mbqc.fault_tolerance.foliated.codes import Bits, CSSCode, cyclic_shift

MIN_ROUNDS = 2
MAX_MODES = 2_500_000
USUAL_LEGS = 4
"""The published lattice has one kind of spider throughout, so that its borders may lie anywhere."""


class Half(NamedTuple):
    """The primal or the dual half of a block. Both matrices have a column for each of its nodes.

    Its nodes go by round, and in a round the qubits come before the checks.

    Attributes:
        name: `primal` or `dual`.
        nodes: Where its nodes are among those of the block.
        detectors: A row for each check in each round. Without errors, its nodes' parity is even.
        observables: A row for each logical qubit, whose parity is even too. No decoder sees it.
    """

    name: str
    nodes: slice
    detectors: Bits
    observables: Bits


@dataclass(frozen=True)
class Foliation:
    """A block of so many rounds of a code, periodic in time. Primal nodes are numbered first.

    Attributes:
        code: The code of each round.
        rounds: How many there are.
        min_legs: A spider with fewer edges than this has a lone GKP |+> on each spare leg.

    Raises:
        LimitError: If the block would have more than 2,500,000 modes.

    Examples:
        >>> from gkp_mbqc.fault_tolerance.foliated import surface_code
        >>> block = Foliation(surface_code(3), rounds=3)
        >>> block.num_nodes, block.primal.detectors.shape
        (114, (18, 57))
    """

    code: CSSCode
    rounds: int
    min_legs: int = USUAL_LEGS

    def __post_init__(self) -> None:
        check_kind("code", self.code, CSSCode)
        object.__setattr__(self, "rounds", check_integer("rounds", self.rounds, MIN_ROUNDS))
        object.__setattr__(self, "min_legs", check_min_legs(self.min_legs))
        if self.num_states > MAX_MODES:
            raise LimitError(
                f"{self.rounds:,} rounds of this code have {self.num_states:,} modes, past the "
                f"limit of {MAX_MODES:,}. Use fewer rounds or a smaller code."
            )

    @property
    def num_nodes(self) -> int:
        """Its spiders."""
        code = self.code
        checks = int(code.x_checks.shape[0] + code.z_checks.shape[0])
        return self.rounds * (2 * code.num_qubits + checks)

    @property
    def num_states(self) -> int:
        """Its GKP states, one for each leg of each spider. Each is one mode, and is read once."""
        in_a_round = 0
        for checks in (self.code.x_checks, self.code.z_checks):
            for edges in (checks.sum(axis=1), checks.sum(axis=0) + 2):
                in_a_round += int(np.maximum(edges, self.min_legs).sum())
        return self.rounds * in_a_round

    @cached_property
    def primal(self) -> Half:
        """The half whose detectors compare each X check with itself a round before."""
        return self._half("primal", 0, self.code.x_checks, self.code.x_logicals, step=-1)

    @cached_property
    def dual(self) -> Half:
        """The half whose detectors compare each Z check with itself a round later."""
        first = self.primal.nodes.stop
        return self._half("dual", first, self.code.z_checks, self.code.z_logicals, step=1)

    @property
    def halves(self) -> tuple[Half, Half]:
        """The primal half and the dual."""
        return self.primal, self.dual

    @cached_property
    def adjacency(self) -> Bits:
        """The graph, as a symmetric matrix."""
        x, z, qubits = self.code.x_checks, self.code.z_checks, self.code.num_qubits
        no_edges = sparse.csr_array((x.shape[0], z.shape[0]))
        to_checks = sparse.bmat([[None, z.T], [x, no_edges]])
        wires = sparse.block_diag([sparse.eye(qubits), no_edges])
        across = sparse.kron(self._later(0), to_checks + wires) + sparse.kron(
            self._later(-1), wires
        )
        return _bits(sparse.bmat([[None, across], [across.T, None]]))

    @cached_property
    def edges(self) -> NDArray[np.intp]:
        """A row for each Bell pair, with its primal node and then its dual node."""
        return np.column_stack(self.adjacency[self.primal.nodes].nonzero()).astype(np.intp)

    @property
    def legs(self) -> NDArray[np.intp]:
        """The number of modes in each node's spider."""
        return np.asarray(np.maximum(np.diff(self.adjacency.indptr), self.min_legs), np.intp)

    @cached_property
    def neighbours(self) -> NDArray[np.int32]:
        """The node at the end of each leg of each node, in rising order, and then `num_nodes`."""
        graph = self.adjacency
        table = np.full((self.num_nodes, self.legs.max()), self.num_nodes, np.int32)
        table[np.arange(table.shape[1]) < np.diff(graph.indptr)[:, None]] = graph.indices
        return table

    def _later(self, step: int) -> Bits:
        """The matrix that joins each round to the one so many steps later."""
        return cyclic_shift(self.rounds, step)

    def _half(self, name: str, first: int, checks: Bits, logicals: Bits, step: int) -> Half:
        count, qubits = checks.shape
        on_checks = sparse.hstack([sparse.csr_array((count, qubits)), sparse.eye(count)])
        in_its_round = sparse.hstack([checks, sparse.eye(count)])
        detectors = sparse.kron(self._later(0), in_its_round) + sparse.kron(
            self._later(step), on_checks
        )
        in_a_round = sparse.hstack([logicals, sparse.csr_array((logicals.shape[0], count))])
        observables = sparse.hstack([in_a_round] * self.rounds)
        nodes = slice(first, first + self.rounds * (qubits + count))
        return Half(name, nodes, _bits(detectors), _bits(observables))


def check_min_legs(min_legs: object) -> int:
    """The least number of legs of a spider, as an integer."""
    return check_integer("min_legs", min_legs, 1, USUAL_LEGS)


def parities(matrix: Bits, bits: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The parity of each row of the matrix in each shot. Shots are on the first axis of both."""
    odd: NDArray[np.bool_] = ((matrix @ bits.T.view(np.uint8)) & 1).view(np.bool_).T
    return odd


def _bits(matrix: Bits) -> Bits:
    bits = sparse.csr_array(matrix).astype(np.uint8)
    bits.eliminate_zeros()
    return bits.sorted_indices()
