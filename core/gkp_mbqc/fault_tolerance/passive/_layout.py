"""The rows in which a vertex's reading is kept, and the ports that each row is made from.

A row holds a bit, the odds that it is wrong, or both. Its key is one of these.

- ("wire", node): a lowest wire's X value, corrected by the differences within the vertex.
- ("wires", block, effect): the odds of a fault that flips several wires of a lowest block. The
  effect is their syndrome, with their parity as one more bit on top.
- ("checks", block, syndrome): the odds of a fault that flips those checks of a lowest block. The
  row of a single check has its bit too.
- ("shared", node, count): the odds of a fault that flips wires of several blocks: the node's
  logical legs, and the first `count` of its others.
- ("reference", depth, check): the value at which the vertex has fixed a check.
- ("z", node): a logical node's Z value.
- ("edge", edge, node): what a logical node's differences add to its neighbour across an edge.

The *public* rows come first. They depend on no port that waits for the basis.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from operator import xor
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.passive.codes import Ladder, SelfDualCode
from gkp_mbqc.fault_tolerance.passive.expansion import INSIDE, Expansion, expand

Key: TypeAlias = tuple[Any, ...]


class Lists(NamedTuple):
    """Lists of numbers, end to end. List k is `items[starts[k] : starts[k + 1]]`."""

    starts: NDArray[np.uint32]
    items: NDArray[np.uint32]

    @classmethod
    def of(cls, lists: Sequence[Sequence[int]]) -> Lists:
        starts = np.cumsum([0, *map(len, lists)]).astype(np.uint32)
        return cls(starts, np.array([item for items in lists for item in items], np.uint32))


class Terms(NamedTuple):
    """What each row of a reading is the parity of. `spider_values` numbers the terms."""

    bits: Lists
    odds: Lists


def spider_values(spider: int) -> range:
    """The numbers of a spider's decoded values: its sum, each mode's q, and its Z value."""
    return range(5 * spider, 5 * spider + 5)


def wire_effects(code: SelfDualCode) -> list[int]:
    """What a flip of each wire does: its syndrome, with the block's parity as one more bit."""
    return [syndrome | 1 << code.rank for syndrome in code.syndromes]


@dataclass(frozen=True)
class Layout:
    """The rows of a reading. Only those of the edges, which come last, depend on the degree."""

    codes: Ladder

    @cached_property
    def shape(self) -> Expansion:
        """An expansion that stands for any degree: it has every kind of fault."""
        return expand(self.codes, 2)

    @cached_property
    def logical_nodes(self) -> list[int]:
        return [number for number, node in enumerate(self.shape.nodes[-1]) if node.is_logical]

    @cached_property
    def fault_keys(self) -> list[Key]:
        return sorted({key for _, keys, _ in _faults(self.shape) for key in keys})

    @cached_property
    def joint_effects(self) -> list[int]:
        """The effects of the faults that flip several wires of a lowest block."""
        return sorted({key[2] for key in self.fault_keys if key[0] == "wires"})

    @cached_property
    def check_syndromes(self) -> list[int]:
        """The sets of a lowest block's checks that one fault flips. Single checks come first."""
        found = {key[2] for key in self.fault_keys if key[0] == "checks"}
        return sorted(found, key=lambda syndrome: (syndrome.bit_count(), syndrome))

    def references(self, depth: int, block: int) -> list[Key]:
        """The keys of a block's references. Its independent checks have one each."""
        checks = self.shape.checks(depth, block)[: self.codes[depth].rank]
        return [("reference", depth, check) for check in checks]

    @cached_property
    def public(self) -> list[Key]:
        shape, lowest = self.shape, len(self.codes) - 1
        keys: list[Key] = []
        for block, node in enumerate(shape.nodes[lowest]):
            keys += [("checks", block, syndrome) for syndrome in self.check_syndromes]
            if not node.is_logical:
                keys += [("wire", wire) for wire in shape.wires(lowest, block)]
                keys += [("wires", block, effect) for effect in self.joint_effects]
        keys += [key for key in self.fault_keys if key[0] == "shared"]
        for depth in range(len(self.codes)):
            for block in range(len(shape.nodes[depth])):
                keys += self.references(depth, block)
        return keys

    @cached_property
    def rows(self) -> dict[Key, int]:
        """The row of every key but those of the edges."""
        blocks = [number for number, node in enumerate(self.shape.nodes[-2]) if node.is_logical]
        private: list[Key] = [(kind, n) for kind in ("wire", "z") for n in self.logical_nodes]
        private += [("wires", block, effect) for block in blocks for effect in self.joint_effects]
        return {key: row for row, key in enumerate(self.public + private)}

    @property
    def logical_wire_rows(self) -> slice:
        return slice(len(self.public), len(self.public) + len(self.logical_nodes))

    def edge_rows(self, edge: int) -> slice:
        first = len(self.rows) + edge * len(self.logical_nodes)
        return slice(first, first + len(self.logical_nodes))


@lru_cache(maxsize=16)
def layout_of(codes: Ladder) -> Layout:
    return Layout(codes)


@lru_cache(maxsize=64)
def terms_of(expansion: Expansion) -> Terms:
    """How the rows of a vertex's reading follow from its spiders."""
    bits: defaultdict[Key, list[int]] = defaultdict(list)
    odds: defaultdict[Key, list[int]] = defaultdict(list)
    for number, spider in enumerate(expansion.spiders):
        total, *_, z_value = spider_values(number)
        for terms in (bits, odds):
            terms[node_key(expansion, spider.node)].append(total)
            if spider.waits_for_basis:
                terms["z", spider.node].append(z_value)
    for value, fault_keys, flipped_keys in _faults(expansion):
        for key in fault_keys:
            odds[key].append(value)
        for key in flipped_keys:
            bits[key].append(value)
    layout = layout_of(expansion.codes)
    edges = [("edge", e, node) for e in range(expansion.degree) for node in layout.logical_nodes]
    keys = [*layout.rows, *edges]
    return Terms(Lists.of([bits[key] for key in keys]), Lists.of([odds[key] for key in keys]))


def node_key(expansion: Expansion, node: int) -> Key:
    """The row that holds the X value of a node of the last depth."""
    code = expansion.codes[-1]
    block, child = divmod(node, code.size + len(code.checks))
    return ("wire", node) if child < code.size else ("checks", block, 1 << child - code.size)


def _faults(expansion: Expansion) -> Iterator[tuple[int, list[Key], list[Key]]]:
    """For the q of each mode: its value's number, the rows of its odds, and those that it flips."""
    code = expansion.codes[-1]
    width, effects = code.size + len(code.checks), wire_effects(code)
    for number, spider in enumerate(expansion.spiders):
        node, block = expansion.nodes[-1][spider.node], spider.node // width
        targets = [
            node_key(expansion, leg.node) if leg.edge == INSIDE else ("edge", leg.edge, leg.node)
            for leg in node.legs
        ]
        for value, places in zip(spider_values(number)[1:], spider.flips, strict=False):
            flipped = targets[places.start : places.stop]
            inside = [key for key in flipped if key[0] != "edge"]
            if len(flipped) == 1 or not inside:
                yield value, flipped, flipped
            elif not node.inherited:
                effect = reduce(xor, (effects[key[1] % width] for key in flipped))
                yield value, [("wires", block, effect)], flipped
            elif places.start >= node.inherited:
                yield value, [("checks", block, sum(key[2] for key in flipped))], flipped
            else:
                yield value, [("shared", spider.node, len(inside))], flipped
