"""The footprint of a circuit that is too long to pack whole, from samples that are packed.

A sample has fewer rounds of each loop, and if need be shorter words for its rotations. Counts grow
along a line with either, so two samples give the whole circuit's. `gkp_mbqc.synthesis` states the
method, and benchmarks/long_circuits.py checks it against circuits that are compiled in full.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.circuit.circuit import Circuit, Operation
from gkp_mbqc.circuit.loops import SAMPLED_ROUNDS, LongCircuit
from gkp_mbqc.circuit.rotations import is_exact_angle
from gkp_mbqc.circuit.thinning import Mismatch, Sample, Thinner
from gkp_mbqc.errors import LimitError
from gkp_mbqc.limits import MAX_GATES
from gkp_mbqc.pattern.compiler import Count, count_layers, writes_a_bit
from gkp_mbqc.pattern.footprint import Footprint
from gkp_mbqc.pattern.instructions import Instructions
from gkp_mbqc.pattern.options import CompileOptions
from gkp_mbqc.synthesis.assembly import merged
from gkp_mbqc.synthesis.lowering import lower_around_words
from gkp_mbqc.synthesis.native import count_inexact
from gkp_mbqc.synthesis.stand_ins import Words, shortened

# What the range allows for words that are borrowed, and for a line that bends.
_MARGIN = 0.02
# What it allows for layers that idle in stores more or less often than a sample's do.
_STRETCH_MARGIN = 1.25
# A typical word has an H and a T gate for each of about 100 T gates.
_WORD_GATES = 200
_SHORTEST_WORD = 8
_LOOPS_OVER_REST = 32
# The most layers that one operation takes, which for "paper" is a T gate from a catalyst.
_MOST_LAYERS_EACH = {"paper": 6, "compact": 2}

_Totals = NDArray[np.float64]
"""Layers, rounds, CCZ gates, the ports that gates take, T gates and CNOTs."""


class Budget(NamedTuple):
    """The most that is packed at once. Tests and benchmarks lower it, to compare with the whole."""

    whole_operations: int = 2_000_000
    sampled_operations: int = 200_000
    gates: int = 8_000_000


class Bounds(NamedTuple):
    """The likeliest counts, and the ends of their range."""

    central: _Totals
    low: _Totals
    high: _Totals


class Extrapolation:
    """A long circuit's samples, which can be packed in any design.

    Attributes:
        notes: What is not compiled exactly, in sentences. With none, the footprint is exact.
    """

    def __init__(self, circuit: Circuit, epsilon: float, budget: Budget | None = None) -> None:
        budget = budget or Budget()
        long = circuit if isinstance(circuit, LongCircuit) else LongCircuit.of(circuit)
        self._thinner = thinner = Thinner(long.body(), _weight)
        self._samples = _samples(thinner, long.size, budget)
        lists = [sample.operations() for sample in self._samples]
        if long.loops:
            lists = _merged_alike(lists)

        rotations = list(map(count_inexact, lists))
        steps = thinner.steps_beyond(*self._samples) if len(self._samples) > 1 else 0.0
        self._rotations = round(rotations[-1] + steps * (rotations[-1] - rotations[0]))
        angles = Counter(op.angle for ops in lists for op in ops if op.name == "rz")
        self._words = Words(angles, (long.epsilon or epsilon) / max(self._rotations, 1))
        self._sources = [_Source(long, ops, self._words, budget.gates) for ops in lists]
        self.notes = tuple(self._notes())

    def footprints(self, options: CompileOptions) -> tuple[Footprint, Footprint, Footprint]:
        """The likeliest footprint, and those with the fewest and the most layers."""
        model, bounds = self._sources[-1].count(options)
        stretch = _with_whole_words(model, bounds.central[0])
        if not self.notes:
            return model.footprint, model.footprint, model.footprint
        if len(self._sources) > 1:
            smaller = self._sources[0].count(_as_chosen(options, model))[1]
            bounds = self._across_loops(smaller, bounds, options.design)
        central, low, high = bounds
        margin = _MARGIN + self._thinner.uncertain_work() / self._thinner.work
        fewest, most = _stretches(model)
        return (
            _with_counts(model.footprint, central, central, stretch),
            _with_counts(model.footprint, low * max(1 - margin, 0), central, fewest),
            _with_counts(model.footprint, high * (1 + margin), central, most),
        )

    def _across_loops(self, small: Bounds, large: Bounds, design: str) -> Bounds:
        thinner, steps = self._thinner, self._thinner.steps_beyond(*self._samples)
        line = _along_line(small.central, large.central, steps)
        if not (growth := line - large.central).any():
            return large
        # A loop may be hidden beside a longer chain of gates, but never grows faster than this.
        scaled = large.central * thinner.work / thinner.work_in(self._samples[1])
        each, mismatches = _MOST_LAYERS_EACH[design], list(thinner.mismatches(*self._samples))
        # Each sample's end falls on a whole layer.
        rounding = steps * (growth > 0)
        over = rounding + _effect([m for m in mismatches if m.work < 0], growth, each)
        under = rounding + _effect([m for m in mismatches if m.work > 0], growth, each)
        unseen = thinner.unseen_work(*self._samples) * each
        low_share, high_share = (
            end / np.maximum(large.central, 1) for end in (large.low, large.high)
        )
        return Bounds(
            line,
            np.maximum(line - over, large.central) * low_share,
            (np.maximum(line, scaled) + under + unseen) * high_share,
        )

    def _notes(self) -> Iterator[str]:
        if len(self._samples) > 1:
            share = self._thinner.work_in(self._samples[1]) / self._thinner.work
            yield (
                "Extrapolated, not compiled: the loops are too long to write out. Two samples of "
                f"them were compiled, the larger {100 * share:.2g}% of the circuit."
            )
        if not self._thinner.has_every_round:
            yield (
                f"A loop whose angles change is known by {SAMPLED_ROUNDS} of its rounds. Rare "
                "rounds that differ from those are not counted."
            )
        if self._words.borrowed:
            yield (
                f"Sampled, not compiled: the circuit has about {self._rotations:,} rotations, and "
                f"{self._words.borrowed:,} of their angles take the word of a like angle."
            )
        if any(source.is_shortened for source in self._sources):
            yield (
                "Extrapolated, not compiled: the rotations' words are too long to write out. The "
                "circuit was compiled with shorter words of two lengths."
            )


class _Source:
    """A sample's instructions, with its words whole if they fit, or else at two shorter lengths."""

    def __init__(
        self, circuit: Circuit, operations: list[Operation], words: Words, most_gates: int
    ) -> None:
        self._circuit, self._words = circuit, words.words
        clbits = circuit.num_clbits
        if not writes_a_bit(operations):
            every = range(circuit.num_qubits)
            operations = operations + [Operation("measure", (q,), clbit=clbits + q) for q in every]
            clbits += circuit.num_qubits
        lowered = lower_around_words(operations, circuit.num_qubits, words.index)
        self._instructions = Instructions(lowered, clbits)
        self._uses = self._instructions.word_uses(len(self._words))
        self._cuts = self._choose_cuts(most_gates)
        self.is_shortened = len(self._cuts) > 1

    def count(self, options: CompileOptions) -> tuple[Count, Bounds]:
        """The footprint of the longest form that is packed, and the counts with whole words."""
        model, longer = self._pack(self._cuts[0], options)
        if not self.is_shortened:
            return model, Bounds(longer, longer, longer)
        shorter = self._pack(self._cuts[1], _as_chosen(options, model))[1]
        whole, long, short = (self._gates(cut) for cut in (0, *self._cuts))
        line = _along_line(shorter, longer, (whole - long) / (long - short))
        # Short words may be hidden beside other gates, but nothing grows faster than the words.
        most, slack = np.maximum(line, longer * whole / long), _MARGIN * (line - longer)
        return model, Bounds(line, line - slack, most + slack)

    def _gates(self, cut: int) -> int:
        return int(self._uses @ [len(shortened(word, cut)) for word in self._words])

    def _choose_cuts(self, most_gates: int) -> tuple[int, ...]:
        """The T gates to take out of every word: none, or enough to fit and then half the rest."""
        searched = [len(word) // 2 if "h" in word else 0 for word in self._words]
        if not (rotations := int(self._uses @ np.sign(searched))):
            return (0,)
        mean = int(self._uses @ searched) // rotations
        kept = max(most_gates // (2 * rotations), _SHORTEST_WORD)
        return (0,) if kept >= mean else (mean - kept, mean - kept // 2)

    def _pack(self, cut: int, options: CompileOptions) -> tuple[Count, _Totals]:
        source = self._instructions.with_words([shortened(word, cut) for word in self._words])
        count = count_layers(self._circuit, source, options)
        found = count.narrow
        shape = [found.resource.layers, found.rounds, found.ccz_gates, count.ports]
        return count, np.array([*shape, found.t_gates, found.cnots], float)


def _weight(operation: Operation) -> int:
    return _WORD_GATES if operation.name == "rz" and not is_exact_angle(operation.angle) else 1


def _samples(thinner: Thinner, operations: int, budget: Budget) -> list[Sample]:
    """The whole circuit if it fits, or else two samples, the second about twice the first."""
    if operations <= budget.whole_operations and thinner.work <= budget.gates:
        return [thinner.sample(1)]
    share = min(budget.sampled_operations / operations, budget.gates / 2 / thinner.work) / 2
    # The part that is not thinned must be small beside the rest, as far as there is room.
    least = thinner.sample(0)
    room = min(budget.whole_operations / 2 / operations, budget.gates / thinner.work) / 2
    share = max(share, min(_LOOPS_OVER_REST * thinner.work_in(least) / thinner.work, room))
    small = thinner.sample(share)
    while True:
        share *= 2
        large = thinner.sample(share)
        if sum(map(len, large.stretches)) > MAX_GATES:
            raise LimitError(
                "An estimate compiles at least two rounds of the circuit's loops, and those pass "
                f"the limit of {MAX_GATES:,} operations. Estimate its cost from its counts."
            )
        if share >= 1:
            return [large]
        if large.uses != small.uses:
            return [small, large]


def _merged_alike(samples: Sequence[list[Operation]]) -> list[list[Operation]]:
    """Add up rotations. If a loop only adds to their angles, that must not read as growth."""
    lists = [merged(operations) for operations in samples]
    first, last = ([op._replace(angle=0.0) for op in ops] for ops in (lists[0], lists[-1]))
    return [lists[-1]] * len(lists) if first == last else lists


def _effect(mismatches: list[Mismatch], growth: _Totals, layers_each: int) -> _Totals:
    """The most that these can change the growth. Any one loop may account for all of it."""
    total = np.zeros_like(growth)
    for work, share in mismatches:
        total += np.minimum(growth * abs(share), layers_each * abs(work))
    return np.minimum(total, growth * max((abs(m.share) for m in mismatches), default=0))


def _along_line(small: _Totals, large: _Totals, steps: float) -> _Totals:
    return large + steps * np.maximum(large - small, 0)


def _as_chosen(options: CompileOptions, model: Count) -> CompileOptions:
    """The options with the model's slots. The lines are those of the layers before any stores."""
    return replace(options, slots=model.narrow.resource.slots, stores=None)


def _with_whole_words(model: Count, layers: float) -> float:
    """The stretch once longer words bring the sample to so many layers. Fan-outs spare none."""
    packed = model.narrow.resource.layers
    return max(model.stretch, 1 - (1 - min(model.stretch, 1)) * packed / layers)


def _stretches(model: Count) -> tuple[float, float]:
    """The range of the whole circuit's layers with stores, for each layer without."""
    ladder = model.footprint.resource.ladder
    if ladder is None or (ladder.stays is None and ladder.fan_out is None):
        return model.stretch, 1
    # Longer words idle less, and gain less from a fan-out.
    fewest = min(model.stretch, 1) / (1 if ladder.fan_out is None else _STRETCH_MARGIN)
    return fewest, max(model.stretch, 1) * _STRETCH_MARGIN


def _with_counts(model: Footprint, counts: _Totals, central: _Totals, stretch: float) -> Footprint:
    layers, rounds, _, ports, _, cnots = counts
    _, _, ccz_gates, _, t_gates, _ = central
    resource = model.resource
    # Gates that fill the gaps in a short sample need layers of their own in the end.
    gadgets = resource.slots or max(resource.wires // 3, 1)
    layers = max(math.ceil(layers), math.ceil(ports / (3 * gadgets)), 1)
    resource = resource.with_layers(layers if stretch == 1 else math.ceil(layers * stretch))
    return replace(
        model,
        resource=resource,
        ccz_gates=min(round(ccz_gates), resource.num_ccz),
        rounds=max(round(rounds), 1),
        t_gates=min(round(t_gates), resource.num_magic_vertices),
        cnots=round(cnots),
    )
