"""Unsigned numbers whose bits are formulas over measured bits, least significant bit first."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import TypeAlias

from gkp_mbqc.circuit.circuit import too_many_gates
from gkp_mbqc.circuit.conditions import FALSE, TRUE, Condition, all_of, select
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.limits import MAX_GATES

Word: TypeAlias = tuple[Condition, ...]
Keep: TypeAlias = Callable[[Condition], Condition]
"""Stores a formula in a bit. Carries go through it, so that formulas stay shallow."""

_BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}


def constant(value: int, width: int = 0) -> Word:
    """A known number in `width` bits, or in as few as it needs."""
    if value < 0 or value != int(value):
        raise GKPMBQCError(
            f"Measured bits cannot be combined with {value}. Use whole numbers, 0 or more."
        )
    digits = reversed(f"{int(value):b}")
    word = tuple(TRUE if digit == "1" else FALSE for digit in digits)
    return resized(word, width or len(word))


def resized(word: Word, width: int, fill: Condition = FALSE) -> Word:
    """The word cut to `width` bits, or extended with `fill`."""
    return word[:width] + (fill,) * (width - len(word))


def is_true(word: Word) -> Condition:
    """Holds where the number is not zero."""
    return word[0] if len(word) == 1 else ~all_of(~bit for bit in word)


def is_known(word: Word) -> bool:
    """Whether no bit depends on a measurement."""
    return not any(bit.bits for bit in word)


def known_value(word: Word, what: str = "An index") -> int:
    """The number in a known word. `what` names it in the error for any other."""
    if not is_known(word):
        raise GKPMBQCError(f"{what} cannot depend on measured bits. Use a constant.")
    return int("".join("01"[bit.evaluate(()) & 1] for bit in reversed(word)), 2)


def chosen(condition: Condition, if_true: Word, if_false: Word, keep: Keep) -> Word:
    """`if_true` where the condition holds, and `if_false` elsewhere."""
    return tuple(
        new if new == old else keep(select(condition, new, old))
        for new, old in zip(if_true, if_false, strict=True)
    )


def negated_if(condition: Condition, word: Word, keep: Keep) -> Word:
    """The two's complement of `word` where `condition` holds."""
    flipped = tuple(bit ^ condition for bit in word)
    return _sum(flipped, (FALSE,) * len(word), condition, keep)[:-1]


def shifted(symbol: str, word: Word, amount: Word, keep: Keep, fill: Condition = FALSE) -> Word:
    """`<<` or `>>` within the word's width. A shift to the right brings in `fill`."""
    width = len(word)
    for place, bit in enumerate(amount):
        if bit != FALSE:
            step = min(1 << place, width)
            moved = (FALSE,) * step + word if symbol == "<<" else word[step:]
            word = chosen(bit, resized(moved, width, fill), word, keep)
    return word


def combine(symbol: str, left: Word, right: Word, keep: Keep) -> Word:
    """Apply a binary operator, written as in C. Arithmetic wraps at the wider operand's width."""
    if symbol in ("&&", "||"):
        return (_BITWISE[symbol[0]](is_true(left), is_true(right)),)
    if symbol in ("<<", ">>"):
        return shifted(symbol, left, right, keep)
    width = max(len(left), len(right))
    left, right = resized(left, width), resized(right, width)
    match symbol:
        case "&" | "|" | "^":
            return tuple(map(_BITWISE[symbol], left, right))
        case "==" | "!=":
            differ = is_true(tuple(map(operator.xor, left, right)))
            return (differ if symbol == "!=" else ~differ,)
        case "+":
            return _sum(left, right, FALSE, keep)[:-1]
        case "-":
            return _difference(left, right, keep)[:-1]
        case ">=" | "<":
            return (_difference(left, right, keep)[-1] ^ (symbol == "<"),)
        case "<=" | ">":
            return (_difference(right, left, keep)[-1] ^ (symbol == ">"),)
        case "*":
            return _product(left, right, keep)
        case "/" | "%":
            quotient, remainder = _division(left, right, keep)
            return quotient if symbol == "/" else remainder
    raise GKPMBQCError(f"The operator {symbol} cannot be applied to measured bits.")


def _difference(left: Word, right: Word, keep: Keep) -> Word:
    """left - right, and then a bit that is 1 if nothing was borrowed."""
    return _sum(left, tuple(~bit for bit in right), TRUE, keep)


def _sum(left: Word, right: Word, carry: Condition, keep: Keep) -> Word:
    digits = []
    for first, second in zip(left, right, strict=True):
        differ = first ^ second
        digits.append(differ ^ carry)
        carry = keep((first & second) ^ (carry & differ))
    return (*digits, carry)


def _product(left: Word, right: Word, keep: Keep) -> Word:
    width = len(left)
    if left.count(FALSE) > right.count(FALSE):
        left, right = right, left
    _check_work(width * (width - right.count(FALSE)) // 2)
    total: Word = (FALSE,) * width
    for place, factor in enumerate(right):
        if factor != FALSE:
            row = tuple(bit & factor for bit in left[: width - place])
            total = total[:place] + tuple(map(keep, _sum(total[place:], row, FALSE, keep)[:-1]))
    return total


def _division(left: Word, right: Word, keep: Keep) -> tuple[Word, Word]:
    """The quotient and remainder. The divisor must be known: a shot cannot report a zero."""
    value = known_value(right, "A divisor")
    if not value:
        raise GKPMBQCError("This is a division by zero. Use another divisor.")
    divisor = constant(value, value.bit_length() + 1)
    _check_work(2 * len(left) * len(divisor))
    quotient: list[Condition] = []
    remainder: Word = (FALSE,) * len(divisor)
    for bit in reversed(left):
        remainder = (bit, *remainder[:-1])
        *reduced, fits = _difference(remainder, divisor, keep)
        remainder = chosen(fits, tuple(reduced), remainder, keep)
        quotient.append(fits)
    return tuple(reversed(quotient)), resized(remainder, len(left))


def _check_work(carries: int) -> None:
    if carries > MAX_GATES:
        raise too_many_gates()
