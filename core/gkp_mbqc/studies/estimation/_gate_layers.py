"""Every constant of the model that turns counts into layers.

The central layers of each gate are a least-squares fit, in the logarithm, to the compiled layers of
the fitting set of benchmarks/workloads.py: the public corpus, an adder, two lookups and two Trotter
circuits. `python benchmarks/workloads.py --fit` fits them again.

The ends are not fitted. At the low end, gates fill all three ports of each slot. At the high end,
each takes a layer of its own, and more for the H gates around it. The same script checks the ranges
on circuits that set no constant.
"""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

End: TypeAlias = Literal["central", "low", "high"]
ENDS: tuple[End, ...] = ("central", "low", "high")


class Range(NamedTuple):
    """A likeliest value, and those that give the fewest and the most layers."""

    central: float
    low: float
    high: float

    def at(self, end: End) -> float:
        return self[ENDS.index(end)]


class GateLayers(NamedTuple):
    """The layers that one gate of each kind takes, with the one-qubit Clifford gates around it."""

    toffoli: Range
    t_gate: Range
    t_in_rotation: Range
    cnot: Range
    measurement: Range


ONE_SLOT = GateLayers(
    toffoli=Range(1.1, 1, 1.5),
    t_gate=Range(1 / 3, 1 / 3, 2),
    t_in_rotation=Range(0.33, 0.3, 1.2),
    cnot=Range(0.61, 1 / 3, 1),
    measurement=Range(0.79, 1 / 3, 2),
)
# In a full layer, only the gates of the longest chain add layers. A T gate commutes with a CZ, so
# a chain of them can be shorter than it looks.
FULL_LAYER = GateLayers(
    toffoli=Range(1.4, 1, 2),
    t_gate=Range(1.3, 0.5, 2),
    t_in_rotation=Range(0.9, 0.5, 1.2),
    cnot=Range(0.93, 0, 1.5),
    measurement=Range(0.6, 0, 2),
)
# The paper's design makes each T gate from its one catalyst.
CATALYSED_T = Range(5, 4, 6.5)

# What is assumed for a count that is not given. An adder has 7 CNOTs for each Toffoli, and a lookup
# of 33-bit words has 19. Both undo each Toffoli by a measurement. Four T gates can make one AND.
CNOTS_PER_TOFFOLI = Range(10, 0, 20)
CNOTS_PER_PHASE_GATE = Range(1, 0, 5)
MEASUREMENTS_PER_TOFFOLI = Range(1, 0, 1)
MEASUREMENTS_PER_T_GATE = Range(0, 0, 1 / 4)
# In arithmetic nearly every Clifford gate is a CNOT, but elsewhere most may be H gates or Paulis.
CNOTS_PER_CLIFFORD = Range(0.9, 0, 1)
