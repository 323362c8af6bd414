"""Arithmetic on distributions, for the decoder's kernel.

A *distribution* has a row for each syndrome, or for each effect. Errors add by XOR, so independent
ones are convolved. That is done directly, because a Walsh transform subtracts, and would lose every
probability below 1e-16. Its size is a multiple of eight, and loops over eight rows are unrolled.
"""

from __future__ import annotations

from typing import Any

from gkp_mbqc.gkp._lanes import inner, spread, where

TINY = 1e-300
_FLOOR = 1e-100
"""The least probability of a message. Three of them multiply to a normal float."""


@inner
def copy(out: Any, x: Any, size: int) -> None:
    for start in range(0, size, 8):
        for t in range(8):
            out[start + t] = x[start + t]


@inner
def multiply(out: Any, x: Any, y: Any, size: int) -> None:
    """The product of two distributions, scaled to a sum of 1."""
    for start in range(0, size, 8):
        for t in range(8):
            out[start + t] = x[start + t] * y[start + t]
    normalise(out, size)


@inner
def normalise(x: Any, size: int) -> None:
    total = spread(TINY)
    for start in range(0, size, 8):
        y = x + start
        total += ((y[0] + y[1]) + (y[2] + y[3])) + ((y[4] + y[5]) + (y[6] + y[7]))
    scale = 1.0 / total
    for start in range(0, size, 8):
        for t in range(8):
            x[start + t] = x[start + t] * scale + _FLOOR


@inner
def make_certain(out: Any, masks: Any) -> None:
    """Put all the weight on the syndrome that has these bits. Each bit is a mask of shots."""
    out[0] = 1.0
    for check in range(len(masks)):
        for t in range(1 << check):
            out[t + (1 << check)] = where(masks[check], out[t], 0.0)
            out[t] = where(masks[check], 0.0, out[t])


@inner
def add_fault(x: Any, size: int, effect: Any, odds: Any) -> None:
    """Add a fault that has these odds, in place. Its effect is cut to the size, and is not 0."""
    effect &= size - 1
    low = (effect & -effect) - 1
    for start in range(0, size >> 1, 4):
        for k in range(start, start + 4):
            # This counts the rows that lack the effect's lowest bit.
            t = (k & low) | (k & ~low) << 1
            a, b = x[t], x[t ^ effect]
            x[t], x[t ^ effect] = a + odds * b, b + odds * a


@inner
def convolve(out: Any, x: Any, y: Any, size: int) -> None:
    """The distribution of the sum of two errors."""
    for start in range(0, size, 8):
        # Eight sums at a time stay in registers.
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = spread(0.0)
        for other in range(0, size, 8):
            near, far = x + (start ^ other), y + other
            for t in range(8):
                chance = far[t]
                s0 += chance * near[t]
                s1 += chance * near[t ^ 1]
                s2 += chance * near[t ^ 2]
                s3 += chance * near[t ^ 3]
                s4 += chance * near[t ^ 4]
                s5 += chance * near[t ^ 5]
                s6 += chance * near[t ^ 6]
                s7 += chance * near[t ^ 7]
        block = out + start
        block[0], block[1], block[2], block[3] = s0, s1, s2, s3
        block[4], block[5], block[6], block[7] = s4, s5, s6, s7
