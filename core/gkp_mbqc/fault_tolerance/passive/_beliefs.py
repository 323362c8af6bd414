"""The kernel of belief propagation on one level of a view.

The blocks beside a block see its errors along its chains: the nearest sees its checks' error, and
each further one sees that and the differences in between. So a variable is a Markov chain, which
is summed exactly, outward from the checks and inward from the furthest edge.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.passive._distributions import (
    TINY,
    add_fault,
    convolve,
    copy,
    make_certain,
    multiply,
    normalise,
)
from gkp_mbqc.fault_tolerance.passive._frames import FrameMasks, frame
from gkp_mbqc.fault_tolerance.passive._views import Level
from gkp_mbqc.gkp._lanes import (
    empty_rows,
    inner,
    larger,
    outer,
    rows_of,
    smaller,
    spread,
    where,
)


class Scratch(NamedTuple):
    """The working memory of a level, for one group of shots.

    Attributes:
        priors: For each variable, the distribution of its checks' error.
        unexplained: For each factor, that of the effect which its wires' faults leave over.
        to_variables: For each edge, how likely its factor finds each syndrome.
        to_factors: For each edge, the distribution of the syndrome or effect that it brings.
        partial: Partial sums over a factor's edges, or over a variable's.
        syndrome: A mask of shots for each of a syndrome's bits.
    """

    priors: NDArray[np.float64]
    unexplained: NDArray[np.float64]
    to_variables: NDArray[np.float64]
    to_factors: NDArray[np.float64]
    partial: NDArray[np.float64]
    syndrome: NDArray[np.int64]
    frames: FrameMasks

    @classmethod
    def of(cls, level: Level) -> Scratch:
        size, edges = len(level.lightest_parity), len(level.variables.items)
        lists = (level.variables, level.edges)
        degree = max(int(np.diff(one.starts).max(initial=1)) for one in lists)
        return cls(
            empty_rows(len(level.check_rows) * size),
            empty_rows(len(level.wire_rows) * 2 * size),
            empty_rows(edges * size),
            empty_rows(edges * 2 * size),
            empty_rows((degree + 4) * size),
            np.empty(level.reference_rows.shape[1], np.int64),
            FrameMasks.of(level),
        )


@inner
def _weigh_checks(level: Any, variable: int, bits: Any, odds: Any, scratch: Any) -> None:
    """Work out a variable's prior, from the faults of its checks."""
    size, flips, is_odd = len(level.lightest_parity), rows_of(scratch.partial), 0
    flips[0] = 1.0
    for fault in range(len(level.check_faults)):
        effect, row = np.int64(level.check_faults[fault]), level.check_rows[variable, fault]
        if fault < level.num_checks:
            is_odd ^= bits[row]
            for t in range(effect):
                flips[t + effect] = odds[row] * flips[t]
        else:
            add_fault(flips, 1 << level.num_checks, effect, odds[row])
    prior = rows_of(scratch.priors) + variable * size
    if 1 << level.num_checks == size:
        copy(prior, flips, size)
        return
    # All the checks add up to 0. So the others' error says whether the sum check is wrong.
    for t in range(size):
        sum_is_wrong, rest = is_odd, t
        while rest:
            sum_is_wrong, rest = ~sum_is_wrong, rest & rest - 1
        prior[t] = where(sum_is_wrong, flips[size + t], flips[t])
    normalise(prior, size)


@inner
def _weigh_wires(level: Any, factor: int, bits: Any, odds: Any, scratch: Any) -> None:
    """Work out the effect that a factor has read, less the faults of its own wires."""
    size, syndrome, parity = len(level.lightest_parity), scratch.syndrome, 0
    for check in range(len(syndrome)):
        syndrome[check] = 0
    for wire in range(level.num_wires):
        bit = bits[level.wire_rows[factor, wire]]
        parity ^= bit
        for check in range(len(syndrome)):
            syndrome[check] ^= bit * (level.wire_faults[wire] >> check & 1)
    for edge in range(level.variables.starts[factor], level.variables.starts[factor + 1]):
        for check in range(len(syndrome)):
            syndrome[check] ^= bits[level.check_rows[level.variables.items[edge], check]]
    left = rows_of(scratch.unexplained) + factor * 2 * size
    make_certain(left, syndrome)
    for t in range(size):
        left[t], left[size + t] = where(parity, 0.0, left[t]), where(parity, left[t], 0.0)
    for fault in range(len(level.wire_faults)):
        wrong = odds[level.wire_rows[factor, fault]]
        add_fault(left, 2 * size, np.int64(level.wire_faults[fault]), wrong)


@inner
def _add_differences(level: Any, place: Any, x: Any, size: int, odds: Any) -> None:
    """Add the faults between an edge and the one before it. `place` is in `level.edges.items`."""
    first = np.int64(level.differences.starts[place])
    for wire in range(level.differences.starts[place + 1] - first):
        wrong = odds[level.differences.items[first + wire]]
        add_fault(x, size, np.int64(level.wire_faults[wire]), wrong)


@inner
def _look_inward(level: Any, variable: int, least: Any, odds: Any, scratch: Any) -> Any:
    """Row k, from `least` on, says how likely the edges from the kth on find each syndrome."""
    size, first = len(level.lightest_parity), np.int64(level.edges.starts[variable])
    degree, further = np.int64(level.edges.starts[variable + 1]) - first, rows_of(scratch.partial)
    for t in range(size):
        further[degree * size + t] = 1.0
    for k in range(degree - 1, least - 1, -1):
        message = rows_of(scratch.to_variables) + np.int64(level.edges.items[first + k]) * size
        multiply(further + k * size, further + (k + 1) * size, message, size)
        _add_differences(level, first + k, further + k * size, size, odds)
    return further


@inner
def _send_priors(level: Any, variable: int, odds: Any, scratch: Any) -> None:
    """Tell each of its factors the syndrome that it brings, before any has said what it sees."""
    size = len(level.lightest_parity)
    before = rows_of(scratch.priors) + variable * size
    for place in range(level.edges.starts[variable], level.edges.starts[variable + 1]):
        to_factor = rows_of(scratch.to_factors) + np.int64(level.edges.items[place]) * 2 * size
        copy(to_factor, before, size)
        _add_differences(level, np.int64(place), to_factor, size, odds)
        normalise(to_factor, size)
        before = to_factor


@inner
def _update_variable(level: Any, variable: int, odds: Any, scratch: Any) -> None:
    """Tell each of its factors the syndrome that it brings, given what the others see."""
    size, first = len(level.lightest_parity), np.int64(level.edges.starts[variable])
    degree = np.int64(level.edges.starts[variable + 1]) - first
    further = _look_inward(level, variable, np.int64(1), odds, scratch)
    nearer = further + (degree + 1) * size
    copy(nearer, rows_of(scratch.priors) + variable * size, size)
    for k in range(degree):
        edge = np.int64(level.edges.items[first + k])
        _add_differences(level, first + k, nearer, size, odds)
        to_factor = rows_of(scratch.to_factors) + edge * 2 * size
        multiply(to_factor, nearer, further + (k + 1) * size, size)
        if k < degree - 1:
            multiply(nearer, nearer, rows_of(scratch.to_variables) + edge * size, size)


@inner
def _update_factor(level: Any, factor: int, scratch: Any) -> None:
    """Send a factor's messages, by partial sums from the first of its edges and from the last."""
    size, first = len(level.lightest_parity), np.int64(level.variables.starts[factor])
    degree = np.int64(level.variables.starts[factor + 1]) - first
    before, incoming = rows_of(scratch.partial), rows_of(scratch.to_factors) + first * 2 * size
    left = rows_of(scratch.unexplained) + factor * 2 * size
    for t in range(size):
        before[t] = left[t] + left[size + t]
    for k in range(degree - 1):
        convolve(before + (k + 1) * size, before + k * size, incoming + k * 2 * size, size)

    after, spare = incoming + (degree - 1) * 2 * size, before + degree * size
    for k in range(degree - 1, -1, -1):
        message = rows_of(scratch.to_variables) + (first + k) * size
        if k == degree - 1:
            copy(message, before + k * size, size)
        else:
            convolve(message, before + k * size, after, size)
            if k:
                convolve(spare, after, incoming + k * 2 * size, size)
                after, spare = spare, after
        normalise(message, size)


@inner
def _send_effects(
    level: Any, variable: int, is_alone: bool, bits: Any, odds: Any, scratch: Any
) -> None:
    """As `_update_variable`, but with the parity of the word that the error amounts to."""
    size, first = len(level.lightest_parity), np.int64(level.edges.starts[variable])
    degree = np.int64(level.edges.starts[variable + 1]) - first
    further = _look_inward(level, variable, np.int64(0), odds, scratch)
    nearer, prior = further + (degree + 1) * size, rows_of(scratch.priors) + variable * size
    multiply(further, further, prior, size)
    frame(level, variable, further, is_alone, bits, odds, nearer, scratch.frames)
    _weigh(nearer, nearer, prior, size)
    for k in range(degree):
        edge = np.int64(level.edges.items[first + k])
        _add_differences(level, first + k, nearer, 2 * size, odds)
        to_factor = rows_of(scratch.to_factors) + edge * 2 * size
        _weigh(to_factor, nearer, further + (k + 1) * size, size)
        if k < degree - 1:
            _weigh(nearer, nearer, rows_of(scratch.to_variables) + edge * size, size)


@inner
def _weigh(out: Any, effects: Any, by_syndrome: Any, size: int) -> None:
    for start in range(0, size, 8):
        for t in range(start, start + 8):
            out[t], out[size + t] = effects[t] * by_syndrome[t], effects[size + t] * by_syndrome[t]
    normalise(out, 2 * size)


@inner
def _pass_up(level: Any, factor: int, bits: Any, odds: Any, scratch: Any) -> None:
    """Write a block's bit one level up, and the odds that it is wrong."""
    size, last = len(level.lightest_parity), np.int64(level.variables.starts[factor + 1]) - 1
    total, spare = rows_of(scratch.unexplained) + factor * 2 * size, rows_of(scratch.partial)
    for edge in range(np.int64(level.variables.starts[factor]), last):
        convolve(spare, total, rows_of(scratch.to_factors) + edge * 2 * size, 2 * size)
        total, spare = spare, total
    brought = rows_of(scratch.to_factors) + last * 2 * size
    zero = one = spread(TINY)
    for t in range(2 * size):
        zero += brought[t] * total[t]
        one += brought[t] * total[t ^ size]
    bits[level.first_result + factor] = one > zero
    odds[level.first_result + factor] = smaller(zero, one) / larger(zero, one)


@outer
def decode_level(
    level: Level,
    sweeps: int,
    is_alone: bool,
    bits: NDArray[np.uint8],
    odds: NDArray[np.float64],
    scratch: Scratch,
) -> None:
    """Propagate beliefs on one level of each group of shots, and write the factors' results.

    A vertex that `is_alone` fixes its references too.
    """
    variables, factors = len(level.check_rows), len(level.wire_rows)
    to_variables = rows_of(scratch.to_variables)
    for group in range(len(bits)):
        group_bits, group_odds = bits[group], rows_of(odds[group])
        for variable in range(variables):
            _weigh_checks(level, variable, group_bits, group_odds, scratch)
        for factor in range(factors):
            _weigh_wires(level, factor, group_bits, group_odds, scratch)
        if not sweeps:
            for t in range(len(scratch.to_variables)):
                to_variables[t] = 1.0
        for sweep in range(sweeps):
            for variable in range(variables):
                if sweep:
                    _update_variable(level, variable, group_odds, scratch)
                else:
                    _send_priors(level, variable, group_odds, scratch)
            for factor in range(factors):
                _update_factor(level, factor, scratch)
        for variable in range(variables):
            _send_effects(level, variable, is_alone, group_bits, group_odds, scratch)
        for factor in range(factors):
            _pass_up(level, factor, group_bits, group_odds, scratch)
