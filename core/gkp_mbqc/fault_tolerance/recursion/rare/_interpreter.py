"""Runs a stage's program on a tile of blocks at a time. A register holds one number of each."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import Any

import numpy as np

from gkp_mbqc.fault_tolerance.recursion._confidence import hidden
from gkp_mbqc.fault_tolerance.recursion.rare import _vectors
from gkp_mbqc.fault_tolerance.recursion.rare._vectors import SQUARE
from gkp_mbqc.gkp import _node
from gkp_mbqc.gkp._float32 import exp2, f32, lane, loop
from gkp_mbqc.gkp.kernels import TILE, climb, descend, weigh_modes

u64 = np.uint64


class Code(IntEnum):
    """An instruction is (code, t, a, b, c, count, x, y, z), where t, a, b and c are registers.

    Most act on `count` registers in a row. k is the table of constants.
    """

    ADD = 0  # t += k[x...] a
    READ = 1  # Decode t with the y priors at a and the variances from x. Wrong: b. Its chance: c.
    # If x is `WEIGHED`, its variances are those that the last WEIGH worked out.
    MERGE = 2  # t = the chance that one of t and a happens. For bits that is their sum.
    OWN = 3  # t = sigma times the block's own numbers
    LOAD = 4  # t = the state of the input x, which is of the kind z
    COPY = 5  # t = a
    FILL = 6  # t = k[x]
    PRODUCT = 7  # t += k[x] a b
    STORE = 8  # The block's state = a
    SPREAD = 9  # t += k[x] a, where each register of a serves y of t
    COIN = 10  # t = whether a exceeds k[x]
    FLOOR = 11  # t = max(t, k[x])
    ODDS = 12  # t = the odds of the chance t
    CHANCE = 13  # t = the chance with the odds t, up to 1/2
    HIDE = 14  # t = `hidden(t, a)`
    NEAREST = 15  # t = the bit of the codeword nearest to seven bits at a, or with x, seven shifts
    EVENT = 16  # Append the bit a to the block's events
    SCORE = 17  # The block's error score = a
    LARGEST = 18  # t = max(t, k[x] a)
    TURN = 19  # t += k[x] a b / sigma, where a and b each hold sigma times normal numbers
    QUALITY = 20  # t = exp(k[x] a / sigma - k[x]^2 / 2) - 1
    STRETCH = 21  # t *= sqrt(k[x] + a)
    OVERWRITE = 22  # t = k[x] where the bit a is 1
    WEIGH = 23  # The variances from x, plus sigma^2 a, and at least k[y] of what they were


WEIGHED = -1


@lane
def _decide(evidence: Any, outcome: Any) -> tuple[Any, Any]:
    """Whether the bit is wrong, and the chance of that. A far digit settles a tie."""
    odds = exp2(-abs(evidence))
    coin = f32(np.int32(outcome * f32(1 << 14)) & 1)
    return (coin if evidence == 0 else f32(evidence < 0)), odds / (f32(1) + odds)


@lane
def _read_mode(values: Any, variance: Any, wrong: Any, chance: Any) -> None:
    lanes = len(values)
    weight = _node.PEAK_EVIDENCE / variance
    for shot in range(lanes):
        folded = _node.fold(values[shot])
        evidence = _node.leaning(folded) * weight
        odds = exp2(-abs(evidence))
        wrong[shot], chance[shot] = f32(evidence < 0), odds / (f32(1) + odds)
        values[shot] = _node.deviation(folded, f32(-1) if evidence < 0 else f32(1))


@loop
def _read_block(
    values: Any, variance: Any, priors: Any, scratch: Any, wrong: Any, chance: Any, deviations: bool
) -> None:
    modes, lanes = values.shape
    weigh_modes(values, variance, scratch, 0, lanes)
    climb(modes, priors, scratch, 0, lanes)
    root, first = scratch[0, 7 * (modes - 1) // 6 * TILE :], values[0]
    for shot in range(lanes):
        wrong[shot], chance[shot] = _decide(root[shot], first[shot])
    if deviations:
        above = priors.shape[0] if priors.shape[0] > modes else 0
        for mode in range(min(modes, above)):
            for shot in range(lanes):
                priors[mode, shot] = 0
        descend(values, priors[:above], scratch, 0, lanes, values)


@lane
def _sign(value: Any, shift: bool) -> Any:
    return _node.binned_sign(_node.fold(value)) if shift else f32(1) - f32(2) * value


@loop
def _nearest(rows: Any, shift: bool, out: Any) -> None:
    for shot in range(len(out)):
        s = (
            _sign(rows[0, shot], shift),
            _sign(rows[1, shot], shift),
            _sign(rows[2, shot], shift),
            _sign(rows[3, shot], shift),
            _sign(rows[4, shot], shift),
            _sign(rows[5, shot], shift),
            _sign(rows[6, shot], shift),
        )
        # Mending a broken check flips one bit, and with it the parity of all seven.
        odd = s[0] * s[1] * s[2] * s[3] * s[4] * s[5] * s[6] < 0
        out[shot] = f32(odd != _node.read_signs(s)[1])


@loop
def _load(r: Any, t: int, count: int, rows: Any, blocks: Any, factor: Any) -> None:
    for shot in range(0, TILE, SQUARE):
        for column in range(0, count, SQUARE):
            _vectors.gather(r, t + column, shot, rows, blocks, column, factor)


@loop
def _other(code: int, t: Any, a: Any, constant: Any, scores: Any, events: Any) -> None:
    """The rarer instructions, on one register."""
    if code == Code.COIN:
        for shot in range(len(t)):
            t[shot] = f32(a[shot] > constant)
    elif code == Code.STRETCH:
        for shot in range(len(t)):
            t[shot] *= math.sqrt(max(constant + a[shot], f32(0)))
    elif code == Code.OVERWRITE:
        for shot in range(len(t)):
            t[shot] = constant if a[shot] > 0 else t[shot]
    elif code == Code.FLOOR:
        for shot in range(len(t)):
            t[shot] = max(t[shot], constant)
    elif code == Code.ODDS:
        for shot in range(len(t)):
            t[shot] /= max(f32(1) - t[shot], f32(0.5))
    elif code == Code.CHANCE:
        for shot in range(len(t)):
            t[shot] = min(t[shot] / (f32(1) + t[shot]), f32(0.5))
    elif code == Code.HIDE:
        for shot in range(len(t)):
            t[shot] = hidden(t[shot], a[shot])
    elif code == Code.EVENT:
        for shot in range(len(t)):
            events[shot] = 2 * events[shot] + (a[shot] > 0)
    else:
        for shot in range(len(t)):
            scores[shot] = a[shot]


@loop
def _quality(t: Any, numbers: Any, spread: Any, sigma: Any) -> None:
    for shot in range(len(t)):
        exponent = spread * (numbers[shot] / sigma - spread * f32(0.5))
        factor = exp2(-abs(exponent) * f32(1 / math.log(2)))
        t[shot] = (f32(1) / factor if exponent > 0 else factor) - f32(1)


@loop
def _weigh(excess: Any, means: Any, unit: Any, least_share: Any, out: Any) -> None:
    for mode in range(len(excess)):
        mean, own, variances = means[mode, 0], excess[mode], out[mode]
        for shot in range(TILE):
            variances[shot] = max(mean + unit * own[shot], least_share * mean)


@loop
def run_program(
    program: Any,
    constants: Any,
    variances: Any,
    sigma: Any,
    store: Any,
    lower: Any,
    blocks: Any,
    memory: Any,
    scores: Any,
    events: Any,
) -> None:
    """Work out the state of each of `blocks`, which are rows of `store`, from its inputs.

    `store` is (own numbers, inputs, states), and `lower` has the states of each kind of input.
    `blocks` fills whole tiles.
    """
    own, inputs, states = store
    r, scratch, taken, weighed = memory
    one = f32(1)
    for start in range(0, len(blocks), TILE):
        tile = blocks[start:]
        for line in range(program.shape[0]):
            code, count, x = program[line, 0], program[line, 5], program[line, 6]
            t, a, b = program[line, 1], program[line, 2], program[line, 3]
            if code == Code.ADD:
                for row in range(count):
                    _vectors.add(r, t + row, a + row, 0, constants[u64(x + row)])
            elif code == Code.MERGE:
                for row in range(count):
                    _vectors.merge(r, t + row, a + row, 0, one)
            elif code == Code.LARGEST:
                _vectors.largest(r, t, a, 0, constants[u64(x)])
            elif code == Code.COPY:
                for row in range(count):
                    _vectors.copy(r, t + row, a + row, 0, one)
            elif code == Code.PRODUCT:
                for row in range(count):
                    _vectors.add_product(r, t + row, a + row, b, constants[u64(x)])
            elif code == Code.FILL:
                for row in range(count):
                    _vectors.fill(r, t + row, 0, 0, constants[u64(x)])
            elif code == Code.SPREAD:
                for row in range(count):
                    _vectors.add(r, t + row, a + row // program[line, 7], 0, constants[u64(x)])
            elif code == Code.READ:
                chance, known = r[program[line, 4]], program[line, 7]
                if count == 1 and known == 0 and x != WEIGHED:
                    _read_mode(r[t], variances[x, 0], r[b], chance)
                else:
                    variance = weighed[:count] if x == WEIGHED else variances[x : x + count]
                    values, fed = r[t : t + count], program[line, 8] > 0
                    _read_block(values, variance, r[a : a + known], scratch, r[b], chance, fed)
            elif code == Code.OWN:
                _load(r, t, count, own, tile, sigma)
            elif code == Code.LOAD:
                for shot in range(TILE):
                    taken[shot] = inputs[u64(tile[shot]), u64(x)]
                _load(r, t, count, lower[program[line, 8]], taken, one)
            elif code == Code.STORE:
                for shot in range(0, TILE, SQUARE):
                    for column in range(0, count, SQUARE):
                        _vectors.scatter(r, a + column, shot, states, tile, column, one)
            elif code == Code.TURN:
                for row in range(count):
                    _vectors.add_product(r, t + row, a + row, b + row, constants[u64(x)] / sigma)
            elif code == Code.QUALITY:
                for row in range(count):
                    _quality(r[t + row], r[a + row], constants[u64(x)], sigma)
            elif code == Code.WEIGH:
                least_share = constants[u64(program[line, 7])]
                _weigh(r[a : a + count], variances[x:], sigma * sigma, least_share, weighed)
            elif code == Code.NEAREST:
                _nearest(r[a:], x > 0, r[t])
            else:
                for row in range(count):
                    target, source = r[t + row], r[a + row]
                    _other(code, target, source, constants[x], scores[start:], events[start:])
