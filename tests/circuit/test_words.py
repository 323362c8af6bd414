import operator

import pytest

from gkp_mbqc.circuit import Bit
from gkp_mbqc.circuit.words import combine, constant

OPERATORS = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "<<": operator.lshift,
    ">>": operator.rshift, "<": operator.lt, ">=": operator.ge, "==": operator.eq,
    "/": operator.floordiv, "%": operator.mod,
}  # fmt: skip


@pytest.mark.parametrize("symbol", OPERATORS)
def test_every_pair_of_three_bit_numbers(symbol):
    left = tuple(map(Bit, range(3)))
    for b in range(symbol in "/%", 8):
        right = constant(b, 3) if symbol in "/%" else tuple(map(Bit, range(3, 6)))
        word = combine(symbol, left, right, lambda formula: formula)
        for a in range(8):
            bits = [-((a + 8 * b) >> k & 1) for k in range(6)]
            found = sum((bit.evaluate(bits) & 1) << k for k, bit in enumerate(word))
            assert found == OPERATORS[symbol](a, b) % 8
