"""What an error of a block's checks does to the parities of the blocks beside it.

The error amounts to an X on a word of the block's wires. Two words have its syndrome, an even and
an odd one, and they differ by an X on the whole block. Every neighbour must take the same, so all
agree on the lightest word relative to the block's reference.

Where a reference is wrong, a slight doubt about the error then flips all the blocks beside it at
once. The next level would take that for many independent faults, though it is one, and harmless by
itself. So words are counted from the error that this decoding finds likeliest. The odds that the
agreed word differs go up as the block's *doubt*, which the next level takes as one X on that wire.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.passive._distributions import TINY, add_fault
from gkp_mbqc.fault_tolerance.passive._views import Level
from gkp_mbqc.gkp._lanes import inner, larger, spread, where


class FrameMasks(NamedTuple):
    """Working memory. Each entry is a mask of shots.

    Attributes:
        likeliest: The bits of the likeliest error of the checks as they were read.
        reference: Those of the error that the reference stands for.
        is_odd: For each error, whether its word is odd.
    """

    likeliest: NDArray[np.int64]
    reference: NDArray[np.int64]
    is_odd: NDArray[np.int64]

    @classmethod
    def of(cls, level: Level) -> FrameMasks:
        bits, errors = level.reference_rows.shape[1], len(level.lightest_parity)
        return cls(*(np.empty(length, np.int64) for length in (bits, bits, errors)))


@inner
def _count_from(level: Any, origin: Any, is_odd: Any) -> None:
    """Mark the errors whose lightest word, relative to the error `origin`, is odd."""
    for t in range(len(is_odd)):
        is_odd[t] = 0xFF * level.lightest_parity[t]
    for check in range(len(origin)):
        for t in range(len(is_odd) if origin[check] else 0):
            if t >> check & 1:
                change = (is_odd[t] ^ is_odd[t ^ 1 << check]) & origin[check]
                is_odd[t] ^= change
                is_odd[t ^ 1 << check] ^= change


@inner
def _find_likeliest(belief: Any, size: int, error: Any) -> None:
    best = spread(-1.0)
    for t in range(size):
        is_better, best = belief[t] > best, larger(belief[t], best)
        for check in range(len(error)):
            error[check] = error[check] & ~is_better | is_better * (t >> check & 1)


@inner
def _at(masks: Any, error: Any) -> int:
    """In each shot, the entry of that shot's error."""
    found = 0
    for t in range(len(masks)):
        here = masks[t]
        for check in range(len(error)):
            here &= error[check] if t >> check & 1 else ~error[check]
        found |= here
    return found


@inner
def frame(
    level: Any,
    variable: int,
    belief: Any,
    is_alone: bool,
    bits: Any,
    odds: Any,
    out: Any,
    masks: Any,
) -> None:
    """Write the chance of each parity given each error, as a distribution of effects, to `out`.

    Below the top, write the variable's doubt too. A vertex that is alone fixes its reference.
    """
    size, is_odd = len(level.lightest_parity), masks.is_odd
    _find_likeliest(belief, size, masks.likeliest)
    for check in range(len(masks.reference)):
        read, row = bits[level.check_rows[variable, check]], level.reference_rows[variable, check]
        if is_alone:
            bits[row] = read ^ masks.likeliest[check]
        masks.reference[check] = read ^ bits[row]
    _count_from(level, masks.reference, is_odd)
    for t in range(size):
        out[t], out[size + t] = where(is_odd[t], 0.0, 1.0), where(is_odd[t], 1.0, 0.0)
    if is_alone:
        odds[level.first_doubt + variable] = 0.0
        return

    first = np.int64(level.doubt_rows.starts[variable])
    for wire in range(level.doubt_rows.starts[variable + 1] - first):
        doubt = odds[level.doubt_rows.items[first + wire]]
        add_fault(out, 2 * size, np.int64(level.wire_faults[wire]), doubt)
    if level.is_top:
        return

    likeliest_is_odd = _at(is_odd, masks.likeliest)
    _count_from(level, masks.likeliest, is_odd)
    agrees, differs = spread(TINY), spread(0.0)
    for t in range(size):
        odd = is_odd[t] ^ likeliest_is_odd
        agrees += belief[t] * where(odd, out[size + t], out[t])
        differs += belief[t] * where(odd, out[t], out[size + t])
        out[t], out[size + t] = where(odd, 0.0, 1.0), where(odd, 1.0, 0.0)
    odds[level.first_doubt + variable] = differs / agrees
