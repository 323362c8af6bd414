"""The exact fate of a faulty level-1 block, from its signature.

An outcome table has shape (signatures, 2, 2, 2). It holds the probability that the block passes its
checks and that ideal correction then sees an X syndrome or not, sees a Z syndrome or not, and ends
in the state orthogonal to the ideal one or not.
"""

from __future__ import annotations

from functools import cache
from itertools import accumulate, product

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.blocks._ideal import (
    CODE_SPACE_ADVICE,
    logical_stabilizers,
    residual_weights,
)
from gkp_mbqc.fault_tolerance.blocks._signatures import FRAME_BITS, PART_BITS, PART_ROWS, Signatures
from gkp_mbqc.fault_tolerance.blocks.block_circuit import (
    MEASUREMENTS,
    PREPARATIONS,
    T_GATES,
    BlockCircuit,
)
from gkp_mbqc.gkp.steane import CODEWORDS, SIZE

Table = NDArray[np.float64]
_States = NDArray[np.complex128]

MAX_LIVE_QUBITS = 16
NEGLIGIBLE = 1e-18
_MAX_AMPLITUDES = 1 << 23
_EIGHTH_TURN = np.exp(0.25j * np.pi)
_PREPARED = {"P0": (1, 0), "P+": (0.5**0.5,) * 2, "PT": (0.5**0.5, 0.5**0.5 * _EIGHTH_TURN)}
_PHASES = {"Z": -1, "Y": -1, "S": 1j, "Sd": -1j, "T": _EIGHTH_TURN, "Td": 1 / _EIGHTH_TURN}
_WORDS = np.arange(1 << SIZE)


class OutcomeModel:
    """Evaluates signatures of one circuit: by their bits if it is Clifford, else by state vector.

    Attributes:
        weights: The residual X and Z weights for each cell of an outcome table.

    Raises:
        GKPMBQCError: If the circuit does not make a code state, or is too wide for a state vector.
    """

    def __init__(self, circuit: BlockCircuit) -> None:
        self._circuit = circuit
        if circuit.is_clifford:
            self._stabilizers = logical_stabilizers(circuit)
            self._chunk = _MAX_AMPLITUDES
        else:
            # As for an eigenstate of Y, both X_L and Z_L can make a magic state wrong.
            self._stabilizers = ("Y",)
            self._chunk = _MAX_AMPLITUDES >> _width(circuit)
            self._ideal = self._ideal_state()
        self.weights = {
            (x, z, bad): residual_weights(self._stabilizers, x + 2 * z + 4 * bad)
            for x, z, bad in product((0, 1), repeat=3)
        }

    def table(self, signatures: Signatures) -> Table:
        """The outcome table. Sorted signatures share most of the work."""
        evaluate = self._clifford_table if self._circuit.is_clifford else self._magic_table
        table = np.zeros((len(signatures), 2, 2, 2))
        for start in range(0, len(signatures), self._chunk):
            evaluate(signatures[start : start + self._chunk], table[start : start + self._chunk])
        return table

    def _clifford_table(self, signatures: Signatures, table: Table) -> None:
        (stabilizer,) = self._stabilizers
        x_part, z_part = _parts(signatures)
        x_seen, z_seen = np.minimum(x_part >> 1, 1), np.minimum(z_part >> 1, 1)
        # Correction flips one qubit if there is a syndrome, and with it the parity of all seven.
        bad = ((x_part ^ x_seen) & (stabilizer != "X")) ^ ((z_part ^ z_seen) & (stabilizer != "Z"))
        table[np.arange(len(signatures)), x_seen, z_seen, bad] = signatures >> FRAME_BITS == 0

    def _magic_table(self, signatures: Signatures, table: Table) -> None:
        alive, states = run_events(self._circuit, signatures >> FRAME_BITS)
        x_error, z_error = (_errors()[part][:, None] for part in _parts(signatures[alive]))
        states = np.take_along_axis(states, _WORDS ^ x_error, axis=1) * signs(_WORDS & z_error)
        zero, one = self._ideal
        frame = np.array([[zero.conjugate(), -one], [one.conjugate(), zero]])
        amplitudes = states @ (_decoder().reshape(-1, 2) @ frame).reshape(len(_WORDS), -1)
        probabilities = (amplitudes.real**2 + amplitudes.imag**2).reshape(-1, 8, 8, 2)
        for axis in (1, 2):
            probabilities = np.add.reduceat(probabilities, [0, 1], axis=axis)
        table[alive] = np.where(probabilities > NEGLIGIBLE, probabilities, 0)

    def _ideal_state(self) -> _States:
        name = self._circuit.name
        _, states = run_events(self._circuit, np.zeros(1, np.int64))
        if not np.isclose(passing := np.linalg.norm(states) ** 2, 1, rtol=0, atol=1e-9):
            raise GKPMBQCError(
                f"Without any fault, {name} passes its checks with probability {passing:.6g}. "
                "Mend it so that every measurement gives 0."
            )
        logical: _States = states[0] @ _decoder()[:, :2]
        if not np.isclose(np.linalg.norm(logical), 1, rtol=0, atol=1e-9):
            raise GKPMBQCError(f"{name} does not make a code state. {CODE_SPACE_ADVICE}")
        return logical


def _width(circuit: BlockCircuit) -> int:
    changes = ((op.name in PREPARATIONS) - (op.name in MEASUREMENTS) for op in circuit.operations)
    if (width := max(accumulate(changes))) > MAX_LIVE_QUBITS:
        raise LimitError(
            f"{circuit.name} holds {width} qubits at once, and a circuit with T gates may hold "
            f"{MAX_LIVE_QUBITS}. Prepare ancillas later or measure them sooner."
        )
    return width


def _parts(signatures: Signatures) -> tuple[Signatures, Signatures]:
    mask = (1 << PART_BITS) - 1
    return (signatures >> PART_BITS) & mask, signatures & mask


def signs(words: NDArray[np.int64]) -> NDArray[np.float64]:
    """+1 for each word with an even number of ones, and -1 for the others."""
    return 1.0 - 2.0 * (np.bitwise_count(words) & 1)


def word(qubits: tuple[int, ...]) -> int:
    """A set of a block's qubits as the bits of a number, with qubit 0 highest."""
    return sum(1 << (SIZE - 1 - qubit) for qubit in qubits)


CORRECTABLE = (0, *(word((qubit,)) for qubit in range(SIZE)))
"""No qubit, and then each single one, as words."""


@cache
def _errors() -> NDArray[np.int64]:
    """For each value of a signature's X or Z part, a set of qubits that has it."""
    parts = np.zeros_like(_WORDS)
    for row in PART_ROWS:
        parts = 2 * parts + (np.bitwise_count(_WORDS & word(row)) & 1)
    return np.unique(parts, return_index=True)[1]


@cache
def _decoder() -> NDArray[np.float64]:
    """The columns X_i Z_j |b_L>, for i and j each none or one of the 7 qubits, and b 0 or 1."""
    basis = np.zeros((len(_WORDS), len(CORRECTABLE), len(CORRECTABLE), 2))
    for bit, codewords in enumerate(CODEWORDS):
        words = np.array(codewords) @ CORRECTABLE[1:]
        for (i, x_error), (j, z_error) in product(enumerate(CORRECTABLE), repeat=2):
            basis[words ^ x_error, i, j, bit] = signs(words & z_error) / len(words) ** 0.5
    return basis.reshape(len(_WORDS), -1)


def run_events(circuit: BlockCircuit, events: Signatures) -> tuple[NDArray[np.intp], _States]:
    """Run the circuit with the T gates inverted and the checks flipped as each of `events` says.

    A conditional gate is an event too. Runs that agree so far share one state,
    and those that cannot pass a check are dropped.

    Returns:
        The positions in `events` that can pass, and their output states, whose squared norms are
        the probabilities of passing.
    """
    forking = T_GATES + MEASUREMENTS
    remaining = sum(op.name in forking or bool(op.condition) for op in circuit.operations)
    alive, branch = np.arange(len(events)), np.zeros(len(events), np.intp)
    states: _States = np.ones(1, np.complex128)
    live: list[int] = []
    for name, qubits, condition in circuit.operations:
        if name in PREPARATIONS:
            states = states[:, None] * np.reshape(_PREPARED[name], [2] + [1] * len(live))
            live.insert(0, qubits[0])
            continue
        axes = [1 + live.index(qubit) for qubit in qubits]
        if name not in forking and not condition:
            _apply(name, np.moveaxis(states, axes, range(len(axes))))
            continue
        remaining -= 1
        forks, branch = np.unique(
            2 * branch + (events[alive] >> remaining & 1), return_inverse=True
        )
        parents, flipped = forks >> 1, forks & 1
        if condition:
            states = states[parents]
            acted = states[flipped == 1]
            _apply(name, np.moveaxis(acted, axes, range(len(axes))))
            states[flipped == 1] = acted
            continue
        if name in T_GATES:
            states = states[parents]
            phases = _PHASES[name] ** (1 - 2 * flipped)
            np.moveaxis(states, (axes[0], 0), (0, -1))[1] *= phases
            continue
        halves = np.moveaxis(states, axes[0], 0)
        if name == "MX":
            _apply("H", halves)
        states = halves[flipped, parents]
        live.remove(qubits[0])
        possible = (np.abs(states) ** 2).sum(axis=tuple(range(1, states.ndim))) > NEGLIGIBLE
        kept = possible[branch]
        states, alive, branch = states[possible], alive[kept], (possible.cumsum() - 1)[branch[kept]]
    ordered = states.transpose(0, *(1 + np.argsort(live)))
    return alive, ordered.reshape(len(states), 1 << len(live))[branch]


def _apply(name: str, view: _States) -> None:
    """Apply a Clifford gate in place, up to a phase, to the qubits on the leading axes."""
    if name in ("CX", "CZ"):
        name, view = name[1], view[1]
    if name == "H":
        view[0], view[1] = (view[0] + view[1]) * 0.5**0.5, (view[0] - view[1]) * 0.5**0.5
    if name in _PHASES:
        view[1] *= _PHASES[name]
    if name in ("X", "Y"):
        view[0], view[1] = view[1], view[0].copy()
