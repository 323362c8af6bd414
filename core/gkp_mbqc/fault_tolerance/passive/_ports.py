"""The kernel that decodes a vertex's spiders, and sums them into the rows of its reading.

Outcomes are taken in units of the lattice spacing, sqrt(pi). `gkp.spiders` has the same decoding in
plain NumPy.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.passive._layout import Lists
from gkp_mbqc.fault_tolerance.passive.expansion import Expansion
from gkp_mbqc.gkp._lanes import (
    LANES,
    exp,
    inner,
    is_odd,
    load_floats,
    nearest,
    outer,
    rows_of,
    spread,
    where,
)

_ROOT_2, _ROOT_3, _ROOT_6 = math.sqrt(2), math.sqrt(3), math.sqrt(6)


class Spiders(NamedTuple):
    """A vertex's spiders as arrays.

    Attributes:
        starts: Each spider's first port, and at the end the number of ports.
        is_anchor: Whether its sum port may be read in q.
        stiffness: pi over the variance, for its sum port and for its others.
        least_odds: exp(-pi / (legs * variance)) for its sum port: the product of the odds of the
            two lattice points beside the nearest.
    """

    starts: NDArray[np.int64]
    is_anchor: NDArray[np.bool_]
    stiffness: NDArray[np.float64]
    least_odds: NDArray[np.float64]

    @classmethod
    def of(cls, expansion: Expansion, variances: NDArray[np.float64]) -> Spiders:
        starts = np.array([*(s.first_mode for s in expansion.spiders), expansion.num_modes])
        is_anchor = np.array([spider.waits_for_basis for spider in expansion.spiders])
        stiffness = math.pi / variances[starts[:-1, None] + [0, 1]]
        return cls(starts, is_anchor, stiffness, np.exp(-stiffness[:, 0] / np.diff(starts)))


@inner
def _flip_odds(offset: Any, stiffness: float) -> Any:
    """The odds of the next lattice point, for an outcome this far from the chosen one."""
    return exp((abs(offset) - 0.5) * stiffness)


@inner
def _three_legs(first: Any, second: Any) -> tuple[Any, Any, Any, Any]:
    """The closest lattice point (i, j, 0) to two difference ports, and two of its residuals."""
    a = 0.5 * _ROOT_6 * second + 0.5 * _ROOT_2 * first  # q_a - q_c
    b = a - _ROOT_2 * first
    i, j = nearest(a), nearest(b)
    # Rounding each difference leaves the point at most one step from the closest, along a or b.
    along_a, along_b = 2.0 * (a - i) - (b - j), 2.0 * (b - j) - (a - i)
    prefers_a = abs(along_a) > abs(along_b)
    i += where(prefers_a, nearest(0.5 * along_a), 0.0)
    j += where(prefers_a, 0.0, nearest(0.5 * along_b))
    mean = (a - i + b - j) * (1 / 3)
    return i, j, a - i - mean, b - j - mean


@outer
def read_ports(
    numbers: NDArray[np.float32],
    scales: NDArray[np.float64],
    spiders: Spiders,
    bit_terms: Lists,
    odds_terms: Lists,
    spider_bits: NDArray[np.uint8],
    spider_odds: NDArray[np.float64],
    bits: NDArray[np.uint8],
    odds: NDArray[np.float64],
) -> None:
    """Fill the rows of `bits` and `odds`, where port k read `numbers[k] * scales[k]`."""
    shots, value_odds = numbers.shape[1], rows_of(spider_odds)
    for group in range(len(bits)):
        for spider in range(len(spiders.is_anchor)):
            port, value = spiders.starts[spider], 5 * spider
            has_three = spiders.starts[spider + 1] - port == 3
            sum_stiffness, stiffness = spiders.stiffness[spider, 0], spiders.stiffness[spider, 1]
            at = port * shots + group * LANES
            sum_port = load_floats(numbers, at) * scales[port]
            first = load_floats(numbers, at + shots) * scales[port + 1]

            total = sum_port * (_ROOT_3 if has_three else _ROOT_2)
            whole = nearest(total)
            nearer = _flip_odds(total - whole, sum_stiffness * (1 / 3 if has_three else 1 / 2))
            spider_bits[value] = is_odd(whole)
            value_odds[value] = nearer + spiders.least_odds[spider] / nearer

            if not has_three:
                # The first mode defines the Z value, so the difference belongs to the second.
                gap, q = _ROOT_2 * first, (sum_port + first) * (1 / _ROOT_2)
                spider_bits[value + 1], value_odds[value + 1] = 0, spread(0.0)
                spider_bits[value + 2] = is_odd(nearest(gap))
                value_odds[value + 2] = _flip_odds(gap - nearest(gap), stiffness / 2)
                spider_bits[value + 4] = is_odd(nearest(q))
                value_odds[value + 4] = _flip_odds(q - nearest(q), sum_stiffness)
                continue

            second = load_floats(numbers, at + 2 * shots) * scales[port + 2]
            i, j, rest_a, rest_b = _three_legs(first, second)
            rest_c = 0.0 - rest_a - rest_b
            # The Z value is defined as that of the majority, so at most one mode differs from it.
            odd_a, odd_b = is_odd(i), is_odd(j)
            odd_c = odd_a & odd_b
            spider_bits[value + 1], spider_bits[value + 2] = odd_a ^ odd_c, odd_b ^ odd_c
            spider_bits[value + 3] = odd_c
            value_odds[value + 1] = exp((abs(rest_a) - 1 / 3) * stiffness)
            value_odds[value + 2] = exp((abs(rest_b) - 1 / 3) * stiffness)
            value_odds[value + 3] = exp((abs(rest_c) - 1 / 3) * stiffness)

            if spiders.is_anchor[spider]:
                common = sum_port * (1 / _ROOT_3) - (i + j) * (1 / 3)
                offset = common - nearest(common)
                a = _flip_odds(rest_a + offset, sum_stiffness)
                b = _flip_odds(rest_b + offset, sum_stiffness)
                c = _flip_odds(rest_c + offset, sum_stiffness)
                wrong, right = a * b * (1.0 + c) + (a + b) * c, 1.0 + a + b + c
                overruled = wrong > right
                spider_bits[value + 4] = is_odd(nearest(common)) ^ odd_c ^ overruled
                value_odds[value + 4] = where(overruled, right / wrong, wrong / right)

        _sum_group(bit_terms, odds_terms, spider_bits, spider_odds, bits[group], odds[group])


@outer
def sum_spiders(
    bit_terms: Lists,
    odds_terms: Lists,
    spider_bits: NDArray[np.uint8],
    spider_odds: NDArray[np.float64],
    bits: NDArray[np.uint8],
    odds: NDArray[np.float64],
) -> None:
    """Fill those rows from spiders that are decoded already. Every array goes by group first."""
    for k in range(len(bits)):
        _sum_group(bit_terms, odds_terms, spider_bits[k], spider_odds[k], bits[k], odds[k])


@inner
def _sum_group(
    bit_terms: Lists, odds_terms: Lists, spider_bits: Any, spider_odds: Any, bits: Any, odds: Any
) -> None:
    value_odds, row_odds = rows_of(spider_odds), rows_of(odds)
    for row in range(len(bit_terms.starts) - 1):
        parity = 0
        for term in range(bit_terms.starts[row], bit_terms.starts[row + 1]):
            parity ^= spider_bits[bit_terms.items[term]]
        bits[row] = parity
        even, odd = spread(1.0), spread(0.0)
        for term in range(odds_terms.starts[row], odds_terms.starts[row + 1]):
            one = value_odds[odds_terms.items[term]]
            even, odd = even + one * odd, odd + one * even
        row_odds[row] = odd / even
