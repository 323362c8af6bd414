"""The part of the expanded graph that one decoding sees, as tables for belief propagation.

At each level, a *variable* is the error of one block's checks. A *factor* is a block whose wires
have been read: their syndrome must equal the sum of its neighbouring blocks' checks. A view has the
variables of a vertex and of its neighbours, and the factors of all their blocks that are not
logical. The vertex's own logical blocks are factors too once its basis is known, and whatever is
not joined to them is then left out.

A view's rows are the vertex's own, each neighbour's public ones, and then each level's doubts and
results.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.passive._layout import Key, Lists, layout_of, wire_effects
from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.expansion import INSIDE

Block = tuple[int, int]
"""A member of the view, which is 0 for the vertex itself, and a node of that member."""


class Level(NamedTuple):
    """One level of a view. An *effect* is a syndrome, with a flip of the parity as one more bit.

    Attributes:
        lightest_parity: For each syndrome, the parity of the lightest word that has it. An error of
            the checks, relative to the reference, counts as that word.
        check_faults: The checks that each fault of a block's checks flips, as bits. Single checks
            come first.
        num_checks: The checks of a block, with its sum check if it has one.
        wire_faults: The effect of each fault of a block's wires. Single wires come first.
        num_wires: The wires of a block.
        check_rows: For each variable, the row of each of `check_faults`.
        reference_rows: For each variable, the row of each check's reference.
        wire_rows: For each factor, the row of each of `wire_faults`.
        doubt_rows: For each variable, the row of each wire's doubt, which `_frames` explains.
            Only a logical block has any, since an X on a check is a stabilizer of its block.
        is_top: Whether its one factor is the readout.
        first_doubt: The row of the first variable's own doubt. The others follow.
        first_result: The row of the first factor's result. The others follow.
        variables: The variables of each factor. A place in its `items` is an *edge*.
        edges: The edges of each variable, in their order along its chains, from its checks outward.
        differences: Beside each of those, the row of each wire's fault that flips that edge and all
            after it. Only the lowest level has any.
    """

    lightest_parity: NDArray[np.uint32]
    check_faults: NDArray[np.uint32]
    num_checks: int
    wire_faults: NDArray[np.uint32]
    num_wires: int
    check_rows: NDArray[np.uint32]
    reference_rows: NDArray[np.uint32]
    wire_rows: NDArray[np.uint32]
    doubt_rows: Lists
    is_top: bool
    first_doubt: int
    first_result: int
    variables: Lists
    edges: Lists
    differences: Lists


class View(NamedTuple):
    """The levels from the lowest up, and the number of rows. The last row is the readout."""

    levels: tuple[Level, ...]
    num_rows: int


@lru_cache(maxsize=64)
def view_of(codes: Ladder, basis: str | None, neighbours: int, own_rows: int) -> View:
    """The view for a readout in "X", "Y" or "Z", or with None for the vertex alone.

    Args:
        codes: The ladder.
        basis: How the vertex's logical nodes are read.
        neighbours: How many neighbours are seen. A readout in Z sees none.
        own_rows: The rows that come before the first neighbour's.
    """
    builder = _Builder(codes, basis, neighbours, own_rows)
    levels = tuple(builder.level(depth) for depth in reversed(range(len(codes))))
    return View(levels, builder.num_rows)


class _Builder:
    def __init__(self, codes: Ladder, basis: str | None, neighbours: int, own_rows: int) -> None:
        self.layout, self.basis = layout_of(codes), basis
        self.shape, self.lowest = self.layout.shape, len(codes) - 1
        public = len(self.layout.public)
        self.offsets = [0, *(own_rows + public * k for k in range(neighbours))]
        self.num_rows = own_rows + public * neighbours
        self.results: dict[Block, int] = {}
        """The row of each factor of the level below."""
        self.doubts: dict[Block, int] = {}
        """That of each of its variables."""
        self.needed: list[tuple[list[Block], list[Block]]] = []
        """The variables and the factors of each depth."""
        for depth in range(len(codes)):
            self.needed.append(self._needed_at(depth))

    def level(self, depth: int) -> Level:
        code, (blocks, factors) = self.shape.codes[depth], self.needed[depth]
        number = {block: k for k, block in enumerate(blocks)}
        beside = [self._beside(depth, factor) for factor in factors]
        variables = Lists.of([[number[block] for block in some] for some in beside])
        # Each variable's edges, each with its place along the variable's chains.
        edges: dict[Block, list[tuple[int, int]]] = {block: [] for block in blocks}
        ends = [(f, block) for f, some in zip(factors, beside, strict=True) for block in some]
        for edge, (factor, block) in enumerate(ends):
            edges[block].append((self._place(depth, block, factor), edge))
        for some in edges.values():
            some.sort(reverse=True)
        differences = [
            self._difference_rows(depth, block, place)
            for block in blocks
            for place, _ in edges[block]
        ]

        checks, is_lowest = len(code.checks), depth == self.lowest
        check_faults = self.layout.check_syndromes if is_lowest else 1 << np.arange(checks)
        wire_faults = wire_effects(code) + (self.layout.joint_effects if is_lowest else [])
        references = [
            [self._row(member, key) for key in self.layout.references(depth, u)]
            for member, u in blocks
        ]
        wire_rows = [self._wire_rows(depth, factor) for factor in factors]
        level = Level(
            _table(code.lightest_parity),
            _table(check_faults),
            checks,
            _table(wire_faults),
            code.size,
            _table([self._check_rows(depth, block) for block in blocks]),
            _table(references),
            _table(wire_rows).reshape(len(factors), len(wire_faults)),
            Lists.of([self._doubt_rows(depth, block) for block in blocks]),
            depth == 0,
            self.num_rows,
            self.num_rows + len(blocks),
            variables,
            Lists.of([[edge for _, edge in edges[block]] for block in blocks]),
            Lists.of(differences),
        )
        self.doubts = {block: level.first_doubt + k for k, block in enumerate(blocks)}
        self.results = {factor: level.first_result + k for k, factor in enumerate(factors)}
        self.num_rows = level.first_result + len(factors)
        return level

    def _needed_at(self, depth: int) -> tuple[list[Block], list[Block]]:
        """A vertex alone needs everything. A readout needs only what is joined to it."""
        nodes = self.shape.nodes[depth]
        blocks = [(member, u) for member in range(len(self.offsets)) for u in range(len(nodes))]
        factors = [(member, u) for member, u in blocks if not nodes[u].is_logical]
        if self.basis is None:
            return blocks, factors
        factors += [(0, u) for u, node in enumerate(nodes) if node.is_logical]
        variables, joined = self._read_from_above(depth)
        beside = {factor: set(self._beside(depth, factor)) for factor in factors}
        has_grown = True
        while has_grown:
            size = len(variables) + len(joined)
            joined.update(factor for factor in factors if beside[factor] & variables)
            variables.update(*(beside[factor] for factor in joined))
            has_grown = len(variables) + len(joined) > size
        return [b for b in blocks if b in variables], [f for f in factors if f in joined]

    def _read_from_above(self, depth: int) -> tuple[set[Block], set[Block]]:
        """The variables whose doubts the level above reads, and the factors whose results."""
        if depth == 0:
            return set(), {(0, 0)}
        above, (variables, factors) = depth - 1, self.needed[depth - 1]
        logical = [(m, u) for m, u in variables if self.shape.nodes[above][u].is_logical]
        doubts = {(m, wire) for m, u in logical for wire in self.shape.wires(above, u)}
        wires = {(m, wire) for m, u in factors for wire in self.shape.wires(above, u)}
        checks = {(m, check) for m, u in variables for check in self.shape.checks(above, u)}
        return doubts, wires | checks

    def _row(self, member: int, key: Key) -> int:
        return self.offsets[member] + self.layout.rows[key]

    @property
    def _no_fault(self) -> int:
        """A row whose odds are zero, as those of every reference are."""
        return self._row(0, self.layout.references(0, 0)[0])

    def _is_read_in_z(self, depth: int, block: int) -> bool:
        return self.basis == "Z" and self.shape.nodes[depth][block].is_logical

    def _beside(self, depth: int, factor: Block) -> list[Block]:
        """The blocks whose checks enter a factor's detectors."""
        member, block = factor
        if self._is_read_in_z(depth, block):
            return [factor]
        node = self.shape.nodes[depth][block]
        across = range(1, len(self.offsets) if node.is_logical else 0)
        inside = [(member, leg.node) for leg in node.legs if leg.edge == INSIDE]
        own = [factor] if self.basis == "Y" and node.is_logical else []
        return [(neighbour, block) for neighbour in across] + inside + own

    def _check_rows(self, depth: int, variable: Block) -> list[int]:
        member, block = variable
        if depth < self.lowest:
            return [self.results[member, check] for check in self.shape.checks(depth, block)]
        return [self._row(member, ("checks", block, s)) for s in self.layout.check_syndromes]

    def _doubt_rows(self, depth: int, variable: Block) -> list[int]:
        member, block = variable
        if depth == self.lowest or not self.shape.nodes[depth][block].is_logical:
            return []
        return [self.doubts[member, wire] for wire in self.shape.wires(depth, block)]

    def _wire_rows(self, depth: int, factor: Block) -> list[int]:
        member, block = factor
        wires, effects = self.shape.wires(depth, block), self.layout.joint_effects
        if depth < self.lowest:
            return [self.results[member, wire] for wire in wires]
        if self._is_read_in_z(depth, block):
            return [self._row(0, ("z", wire)) for wire in wires] + [self._no_fault] * len(effects)
        keys: list[Key] = [("wire", wire) for wire in wires]
        keys += [("wires", block, effect) for effect in effects]
        return [self._row(member, key) for key in keys]

    def _place(self, depth: int, variable: Block, factor: Block) -> int:
        """Which of a variable's legs within its vertex leads to a factor, counted from 1.

        A logical edge comes before them all, and the variable's own readout after.
        """
        legs = [leg.node for leg in self.shape.nodes[depth][variable[1]].legs if leg.edge == INSIDE]
        if factor == variable:
            return len(legs) + 1
        return legs.index(factor[1]) + 1 if factor[0] == variable[0] else 0

    def _difference_rows(self, depth: int, variable: Block, place: int) -> list[int]:
        """The legs that a view does not see always come first, so no fault is lost."""
        member, block = variable
        keys = [("shared", wire, place) for wire in self.shape.wires(depth, block)]
        if depth < self.lowest or keys[0] not in self.layout.rows:
            return []
        return [self._row(member, key) for key in keys]


def _table(values: object) -> NDArray[np.uint32]:
    return np.array(values, np.uint32)
