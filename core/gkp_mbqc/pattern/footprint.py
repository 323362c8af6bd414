"""The size of a pattern, which is known before any vertex is built."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from gkp_mbqc.resource import ResourceState
from gkp_mbqc.resource.state import shape_counts


@dataclass(frozen=True)
class Footprint:
    """All that a pattern's cost depends on. `Pattern.footprint` and `footprint_of` give one.

    Attributes:
        resource: The state that is measured.
        qubits: The circuit's qubits.
        ccz_gates: The resource's three-vertex hyperedges that the circuit uses.
        rounds: Rounds of simultaneous measurements, when the layers are measured in order.
        catalysts: The input vertices that hold S|+> ("S") or T|+> ("T") instead of |+>.
        t_gates: The resource's T|+> vertices that the circuit uses, or None if that is not known.
        cnots: The circuit's CNOT and CZ gates, or None if that is not known. Read from a pattern,
            it includes those of catalysts and of delayed corrections.
    """

    resource: ResourceState
    qubits: int
    ccz_gates: int
    rounds: int
    catalysts: Mapping[int, str] = field(hash=False)
    t_gates: int | None = field(default=None, compare=False)
    cnots: int | None = field(default=None, compare=False)

    @property
    def resources(self) -> dict[str, int]:
        """The counts that results carry, as `Pattern.resources` describes them."""
        return {
            "qubits": self.qubits,
            **shape_counts(self.resource),
            "vertices": self.resource.num_vertices,
            "hyperedges": self.resource.num_hyperedges,
            "ccz": self.resource.num_ccz,
            "ccz_gates": self.ccz_gates,
            "rounds": self.rounds,
        }
