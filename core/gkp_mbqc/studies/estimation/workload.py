"""An algorithm known only by its counts of qubits and gates."""

from __future__ import annotations

from dataclasses import asdict, dataclass, fields
from typing import Any

from gkp_mbqc._checks import check_choice, check_count, check_real
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.studies.estimation._foreign_counts import counts_of, is_foreign

_MOST_QUBITS, _MOST_GATES, _MOST_RUNS = 10**9, 10**24, 1e24


@dataclass(frozen=True, init=False)
class Workload:
    """An algorithm's logical counts, which `estimate` takes in place of a circuit.

    Every count is that of one run. A count may be written as a float, such as 6.5e9.

    Attributes:
        qubits: The logical qubits, ancillas included.
        toffolis: Toffoli and CCZ gates.
        t_gates: T gates and their inverses, apart from those that make the other gates.
        rotations: Rotations of one qubit by an angle that is no multiple of pi/4.
        depth: The most gates of those three kinds that must follow one another. None takes them
            all to be in one chain.
        cnots: CNOT and CZ gates, if they are known. None takes them from `cliffords`, or else to be
            as many as in real arithmetic.
        cliffords: Clifford gates of every kind, if they are known. `cnots` tells more, and is used
            in its place.
        measurements: Measurements of one qubit, if they are known. None takes each Toffoli to be
            undone by one.
        runs: How many times the algorithm is run. It may be an expected number, such as 9.2. An
            estimate allows its failure for each run, and gives the totals too.

    Raises:
        GKPMBQCError: If a count is negative, missing or not whole, or no circuit has these counts.

    >>> Workload(qubits=95, toffolis=31, cliffords=214, measurements=31).gates
    31
    """

    qubits: int
    toffolis: int
    t_gates: int
    rotations: int
    depth: int | None
    cnots: int | None
    cliffords: int | None
    measurements: int | None
    runs: float

    def __init__(
        self,
        qubits: float | None = None,
        toffolis: float = 0,
        t_gates: float = 0,
        rotations: float = 0,
        depth: float | None = None,
        cnots: float | None = None,
        cliffords: float | None = None,
        measurements: float | None = None,
        runs: float = 1,
    ) -> None:
        if qubits is None:
            raise GKPMBQCError(
                "A workload needs its number of qubits. Give qubits, or --qubits. For counts that "
                "lack it, write Workload.of(counts, qubits=...)."
            )
        repeats = check_real("runs", runs, 1, _MOST_RUNS)
        counts = {
            "qubits": check_count("qubits", qubits, 1, _MOST_QUBITS),
            "toffolis": check_count("toffolis", toffolis, 0, _MOST_GATES),
            "t_gates": check_count("t_gates", t_gates, 0, _MOST_GATES),
            "rotations": check_count("rotations", rotations, 0, _MOST_GATES),
            "depth": None if depth is None else check_count("depth", depth, 1),
            "cnots": _if_known("cnots", cnots),
            "cliffords": _if_known("cliffords", cliffords),
            "measurements": _if_known("measurements", measurements),
            "runs": int(repeats) if repeats.is_integer() else repeats,
        }
        self.__dict__.update(counts)
        self._check_that_a_circuit_exists()

    @staticmethod
    def of(counts: Any, **changes: float | None) -> Workload:
        """Read the counts of Qualtran, PennyLane or the `qdk` package.

        A controlled swap, a logical AND and a CCiX each count as one Toffoli. The depth of the
        rotations is read only if there are no other gates.

        A count that a tool may omit is read as unknown. Many of Qualtran's bloqs list no Clifford
        gates, so that holds for fewer than one for each Toffoli. It also holds for the Clifford
        gates of `qdk`, for its `measurementCount` of 0, and for the measurements of PennyLane's
        estimator, which counts none by default.

        Args:
            counts: Qualtran's bloq, `AlgorithmSummary` or `GateCounts`; PennyLane's specs, their
                resources, or those of its estimator; or qdk's `LogicalCounts` or estimate. It may
                also be one of those counts as a dictionary, or the path of its JSON file.
            **changes: Fields to add or replace, such as `runs`, or the `qubits` that a
                `GateCounts` lacks.

        Raises:
            GKPMBQCError: If `counts` is none of those, a count is symbolic or out of range, or
                the cost of a gate cannot be told from its name.

        >>> Workload.of({"numQubits": 96, "cczCount": 31, "measurementCount": 31}, runs=2)
        Workload(qubits=96, toffolis=31, measurements=31, runs=2)
        """
        for name in changes:
            check_choice("count", name, [field.name for field in fields(Workload)])
        given = asdict(counts) if isinstance(counts, Workload) else counts_of(counts)
        given.update(changes)
        return Workload(**given)

    @property
    def gates(self) -> int:
        """The Toffolis, T gates and rotations together."""
        return self.toffolis + self.t_gates + self.rotations

    def __repr__(self) -> str:
        usual = {"toffolis": 0, "t_gates": 0, "rotations": 0, "runs": 1}
        shown = (f"{name}={n}" for name, n in asdict(self).items() if n != usual.get(name))
        return f"Workload({', '.join(shown)})"

    def _check_that_a_circuit_exists(self) -> None:
        if not self.gates:
            raise GKPMBQCError(
                "A workload needs gates. Give toffolis, t_gates or rotations (--toffolis, "
                "--t-gates or --rotations). For Clifford gates alone, give wires and layers."
            )
        for count, width, name in ((self.toffolis, 3, "Toffoli"), (self.cnots, 2, "CNOT")):
            if count and self.qubits < width:
                raise GKPMBQCError(
                    f"A {name} acts on {width} qubits, and the workload has {self.qubits}. "
                    "Count every qubit, ancillas included."
                )
        if self.depth is None:
            return
        if self.depth > self.gates:
            raise GKPMBQCError(
                f"The depth, {self.depth:,}, is more than the {self.gates:,} Toffolis, T gates and "
                "rotations. It is the longest chain of those gates, and counts no Clifford gates. "
                "Correct it, or leave it out."
            )
        least = -(-(self.gates + 2 * self.toffolis) // self.qubits)
        least = max(least, -(-self.toffolis // max(self.qubits // 3, 1)))
        if self.depth < least:
            raise GKPMBQCError(
                f"A depth of {self.depth:,} is too small: on {self.qubits:,} qubits, these gates "
                f"need a depth of at least {least:,}. Correct the counts, or leave out the depth."
            )


def holds_counts(value: object) -> bool:
    """Whether `Workload.of` knows its kind."""
    return isinstance(value, Workload) or is_foreign(value)


def _if_known(name: str, count: float | None) -> int | None:
    return None if count is None else check_count(name, count, 0, _MOST_GATES)
