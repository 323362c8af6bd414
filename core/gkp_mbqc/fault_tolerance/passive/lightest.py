"""The lightest faults that flip a vertex's X readout and that no check sees.

Such a fault shifts some sum ports by one lattice step each. A node is flipped by any one spider of
its chain, and a block by the wires of any lightest logical word. At the top, a neighbour's check
may stand in for wires too, since no other detector that the decoder reads holds it.

The decoder errs once the noise is half way to a fault. So a port counts for its Bhattacharyya
factor, exp(-step^2 / (8 variance)) in each direction, and a fault for the product of its ports'.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.curves import Reals
from gkp_mbqc.fault_tolerance.passive.codes import Ladder, SelfDualCode
from gkp_mbqc.fault_tolerance.passive.expansion import child_degrees

PORT_SLOPE = math.pi / 3 / 8
"""A sum port's lattice step, squared, over 8."""
_MOST_CHECKS_IN_A_FAULT = 3


@lru_cache(maxsize=32)
def light_words(code: SelfDualCode, *, at_top: bool) -> NDArray[np.intp]:
    """The unseen faults of a block that flip it, and weigh no more than the code's distance.

    A row lists a fault's members: wires, and after them the neighbours' checks. A lighter fault is
    filled up with -1.
    """
    stabilizers = np.zeros(1, np.int64)
    for qubits in code.checks[: code.rank]:
        stabilizers = np.append(stabilizers, stabilizers ^ sum(1 << wire for wire in qubits))
    unseen = np.append(stabilizers, stabilizers ^ (1 << code.size) - 1)
    word_with = {0: 0}
    for wire, syndrome in enumerate(code.syndromes):
        word_with = {s ^ syndrome: word | 1 << wire for s, word in word_with.items()} | word_with
    rows = []
    for count in range(_MOST_CHECKS_IN_A_FAULT + 1 if at_top else 1):
        for wrong in itertools.combinations(range(len(code.checks)), count):
            if count % 2 and not code.is_bare:
                continue
            syndrome = sum(1 << check for check in wrong if check < code.rank)
            parity, words = int(code.lightest_parity[syndrome]), unseen ^ word_with[syndrome]
            bits = words[:, None] >> np.arange(code.size) & 1
            weights = bits.sum(axis=1)
            for word in bits[((weights + parity) % 2 == 1) & (weights + count <= code.distance)]:
                members = [*np.flatnonzero(word), *(code.size + check for check in wrong)]
                rows.append(members + [-1] * (code.distance - len(members)))
    return np.array(rows, np.intp)


def lightest_slope(codes: Ladder) -> float:
    """How fast ln(rate) falls against 1 / variance in the end: a fault's squared length over 8.

    Examples:
        >>> from gkp_mbqc.fault_tolerance.passive.codes import STEANE
        >>> [round(lightest_slope((STEANE,) * level), 2) for level in (1, 2, 3)]
        [0.39, 1.18, 3.53]
    """
    top, *lower = codes
    members = int((light_words(top, at_top=True) >= 0).sum(axis=1).min())
    return members * math.prod(code.distance for code in lower) * PORT_SLOPE


def log_fault_sum(codes: Ladder, degree: int, plain: Reals, basis: Reals, vertex: Reals) -> Reals:
    """ln of the sum of the lightest faults' factors, for the variances of `PortVariances`.

    The two ports of a node that wait are taken to be different ones. They are the same only at
    level 1, on a vertex of degree 2 or less.
    """
    both_ways = math.log(2)
    plain_port, basis_port, vertex_port = (
        both_ways - PORT_SLOPE / variance for variance in (plain, basis, vertex)
    )
    # A difference in a neighbour's first spider flips the node too, with twice the squared step.
    # That counts only once the spider has lost much light.
    differences = math.log(degree) + both_ways - 2 * PORT_SLOPE / vertex
    waiting = np.logaddexp(np.logaddexp(basis_port, vertex_port), differences)

    @cache
    def of_node(depth: int, legs: int, is_logical: bool) -> Reals:
        if depth == len(codes):
            plain_spiders = legs - 4 if is_logical else legs - 2
            if plain_spiders <= 0:
                return np.asarray(waiting if is_logical else plain_port)
            plain_ports = plain_port + math.log(plain_spiders)
            return np.asarray(np.logaddexp(plain_ports, waiting) if is_logical else plain_ports)
        kinds, powers, log_counts = _polynomial(codes[depth], at_top=depth == 0)
        members = [
            of_node(depth + 1, added, False) + math.log(legs)
            if is_check
            else of_node(depth + 1, legs + added, is_logical)
            for is_check, added in kinds
        ]
        return log_sum(powers @ np.stack(np.broadcast_arrays(*members)) + log_counts[:, None])

    return of_node(0, degree, True)


@lru_cache(maxsize=32)
def _polynomial(code: SelfDualCode, *, at_top: bool) -> tuple[list[tuple[bool, int]], Reals, Reals]:
    """The light words, with members of one kind taken together.

    Returns:
        The kinds, each as whether it is a check and its legs within the block. Then each term's
        power of each kind, and ln of how many words give that term.
    """
    members = [(child >= code.size, legs) for child, legs in enumerate(child_degrees(code, 0))]
    words = [[members[k] for k in word if k >= 0] for word in light_words(code, at_top=at_top)]
    kinds = sorted({kind for word in words for kind in word})
    terms = Counter(tuple(map(word.count, kinds)) for word in words)
    return kinds, np.array(list(terms), float), np.log(list(terms.values()))


def log_sum(terms: Reals) -> Reals:
    """The logarithm of a sum over the first axis, from those of its terms."""
    largest = terms.max(axis=0)
    return np.asarray(largest + np.log(np.exp(terms - largest).sum(axis=0)))
