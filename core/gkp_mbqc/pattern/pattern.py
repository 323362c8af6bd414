"""A measurement pattern: a resource state, and how to measure each of its vertices."""

from __future__ import annotations

import os
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import stim

from gkp_mbqc._files import PathLike, decode_text, read_bytes
from gkp_mbqc._html import COUNT_LABELS, html_table
from gkp_mbqc.limits import MAX_FILE_BYTES
from gkp_mbqc.pattern.data import Branch, PatternData, Pauli, Readout
from gkp_mbqc.pattern.footprint import Footprint
from gkp_mbqc.pattern.program import program_of
from gkp_mbqc.pattern.rounds import adaptive_depth, rounds_in_order
from gkp_mbqc.pattern.stim_export import pattern_to_stim
from gkp_mbqc.pattern.storage import parse_pattern, save_pattern
from gkp_mbqc.resource.state import design_text

# Pickles from the first release look for all four here.
__all__ = ["Branch", "Pattern", "Pauli", "Readout"]


@dataclass(frozen=True, eq=False, repr=False)
class Pattern(PatternData):
    """A circuit as X and Z measurements on a `ResourceState`. `compile_pattern` makes one.

    In every condition here, `Bit(k)` is the value of `records[k]`.

    Attributes:
        resource: The state that is measured.
        bases: For each vertex, 0 for Z, 1 for X, or 2 or 3 for a basis that outcomes choose.
        qubits: The circuit's qubits. The resource's other wires are ancillas and catalysts.
        registers: The size of each classical register.
        clbits: The value of each classical bit.
        records: What the controller remembers: readouts, and formulas of earlier records.
        paulis: The circuit's Pauli gates, which only change the by-product record.
        branches: The circuit's classically controlled gates.
        catalysts: The input vertices that hold S|+> ("S") or T|+> ("T") instead of |+>.
        schedule: One of `SCHEDULES`.

    Examples:
        >>> import gkp_mbqc as gm
        >>> circuit = gm.Circuit(1)
        >>> circuit.x(0)
        >>> gm.sample(gm.compile_pattern(circuit), shots=5).counts
        {'1': 5}
    """

    @property
    def resources(self) -> dict[str, int]:
        """The counts that results carry.

        `ccz` is the resource's three-vertex hyperedges, each of which must be prepared, and
        `ccz_gates` is those that the circuit uses. Narrow layers add `slots`, and stores add
        their number as `stores` and the layers of a `period`.
        """
        return self.footprint.resources

    @property
    def footprint(self) -> Footprint:
        """Its size, read back from its bases."""
        program = program_of(self)
        ccz_gates, t_gates = program.count("ccz", "raw_ccz"), program.count("t", "tdg")
        cnots = program.count("cz")
        return Footprint(
            self.resource, self.qubits, ccz_gates, self.rounds, self.catalysts, t_gates, cnots
        )

    @cached_property
    def rounds(self) -> int:
        """Rounds of simultaneous measurements, when the layers are measured in order."""
        return rounds_in_order(program_of(self))

    @cached_property
    def adaptive_depth(self) -> int:
        """The rounds needed if a vertex may wait for its basis while later layers are measured."""
        return adaptive_depth(program_of(self))

    @property
    def is_clifford(self) -> bool:
        """Whether it does no CCZ and no T, so that Stim can run it."""
        return program_of(self).is_clifford

    def vertex_states(self) -> list[str]:
        """Each vertex's state before the hyperedges act: "+", "S" for S|+> or "T" for T|+>."""
        states = self.resource.vertex_states()
        for vertex, state in self.catalysts.items():
            states[vertex] = state
        return states

    def save(self, path: PathLike) -> None:
        """Write the pattern, atomically, to a versioned file that `load` and the command read."""
        save_pattern(self, path)

    @staticmethod
    def load(path: PathLike) -> Pattern:
        """Read a saved pattern.

        Raises:
            GKPMBQCError: If the file is missing, cut off, altered or from a later release.
        """
        return parse_pattern(
            Pattern, decode_text(read_bytes(path, MAX_FILE_BYTES)), os.fspath(path)
        )

    def to_stim(self) -> stim.Circuit:
        """A Clifford pattern as a Stim circuit, whose last measurements are the classical bits.

        Raises:
            GKPMBQCError: If the pattern has CCZ or T, or a basis that depends on a condition.
        """
        return pattern_to_stim(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pattern) and all(
            np.array_equal(mine, theirs) if isinstance(mine, np.ndarray) else mine == theirs
            for mine, theirs in zip(_values(self), _values(other), strict=True)
        )

    def __hash__(self) -> int:
        return hash((self.resource, self.clbits))

    def __reduce__(self) -> tuple[type[Pattern], tuple[object, ...]]:
        return Pattern, _values(self)

    def __repr__(self) -> str:
        resource = self.resource
        network = resource.network if resource.slots is None else f"slots={resource.slots}"
        if resource.ladder is not None:
            network += f", stores={resource.ladder}"
        return (
            f"<Pattern of {self.qubits} qubits on {resource.wires} wires x {resource.layers} "
            f"layers ({resource.design}, {network}): {resource.num_vertices:,} vertices>"
        )

    def _repr_html_(self) -> str:
        caption = f"Pattern ({design_text(self.resource)})"
        rows = [(COUNT_LABELS[name], count) for name, count in self.resources.items()]
        return html_table(caption, rows, note="gkp_mbqc.drawing.plot_pattern draws it.")


def _values(pattern: Pattern) -> tuple[Any, ...]:
    return tuple(getattr(pattern, item.name) for item in fields(pattern))
