"""Typed classical values, with the casts and promotions of OpenQASM 3.

One set of rules gives each result its type. Its bits are then worked out as a number if the
operands are known, and as a `Word` of formulas if one depends on a measurement.
"""

from __future__ import annotations

import math
import operator
import struct
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from gkp_mbqc.circuit import words
from gkp_mbqc.circuit.budget import Budget
from gkp_mbqc.circuit.conditions import FALSE, TRUE, Condition
from gkp_mbqc.circuit.words import Keep, Word
from gkp_mbqc.errors import GKPMBQCError, LimitError

MAX_INTEGER_BITS = 1 << 16
MACHINE_WIDTH = 64
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
BITWISE = ("&", "|", "^")

_FLOAT_CODES = {16: "e", 32: "f"}
_NARROWEST_C_INT = 32
_MAX_FORMULA_DEPTH = 6
_BITS_PER_STEP = 2048
_STEPS_PER_FORMULA = 3


class Type(NamedTuple):
    """`kind` is bool, bit, int, uint, float or angle. An int with no width never overflows."""

    kind: str
    width: int | None = None

    @property
    def size(self) -> int:
        """The width in bits, whether stated or not."""
        return self.width or (1 if self.kind in ("bool", "bit") else MACHINE_WIDTH)

    def __str__(self) -> str:
        return self.kind if self.width is None else f"{self.kind}[{self.width}]"


BOOL, BIT, INT, FLOAT = Type("bool"), Type("bit"), Type("int"), Type("float")


class Value(NamedTuple):
    """`data` is an int, a float or a `Word`. An angle's is its share of a turn, times 2**size.

    `bound`, if not 0, is the most that a measured int can be in size. It keeps long sums narrow.
    """

    type: Type
    data: Any
    bound: int = 0

    @property
    def measured(self) -> bool:
        """Whether it depends on a measurement."""
        return isinstance(self.data, tuple)

    def word(self, width: int) -> Word:
        """The lowest `width` bits in two's complement."""
        if not self.measured:
            return words.constant(self.data % (1 << width), width)
        return words.resized(self.data, width, self.data[-1] if self.type.kind == "int" else FALSE)

    def truth(self) -> Condition:
        """Holds where the value is not zero."""
        if self.measured:
            return words.is_true(self.data)
        return TRUE if self.data else FALSE

    def real(self) -> float:
        """A known value as a float, with an angle in radians."""
        if self.measured:
            raise GKPMBQCError(
                "A float or a gate's angle cannot depend on measured bits. Put a gate with a "
                "fixed angle under an if for each bit."
            )
        if self.type.kind == "angle":
            return float(self.data / (1 << self.type.size) * math.tau)
        if self.type == Type("uint") and self.data >> MACHINE_WIDTH - 1:
            raise GKPMBQCError(
                "A uint with no width fell below zero, so its value differs from one machine to "
                "the next. Make it an int."
            )
        return float(self.data)


def _quotient(left: int, right: int) -> int:
    return abs(left) // abs(right) * (-1 if (left < 0) != (right < 0) else 1)


_COMMON: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "==": operator.eq, "!=": operator.ne,
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_ON_FLOATS = _COMMON | {"/": operator.truediv, "%": math.fmod, "**": math.pow}
_ON_INTEGERS = _COMMON | {
    "&": operator.and_, "|": operator.or_, "^": operator.xor,
    "/": _quotient, "%": lambda left, right: left - right * _quotient(left, right),
}  # fmt: skip


class Evaluator:
    """Applies operators and casts, and charges their work to `budget`.

    `keep` stores a formula in a bit of the circuit.
    """

    def __init__(self, keep: Keep, budget: Budget) -> None:
        self._keep, self.budget = keep, budget

    def make(self, target: Type, data: int | Word, bound: int = 0) -> Value:
        """A value of any type but float, from a number to wrap or a word of the type's size."""
        if isinstance(data, tuple):
            self.budget.spend(_STEPS_PER_FORMULA * len(data))
            if not words.is_known(data):
                while target == INT and len(data) > 1 and data[-1] == data[-2]:
                    data = data[:-1]
                shallow = (self._keep(b) if b.depth > _MAX_FORMULA_DEPTH else b for b in data)
                return Value(target, tuple(shallow), bound if target == INT else 0)
            number = words.known_value(data)
            data = _wrapped(number, len(data), True) if target == INT else number
        if target == INT:
            _check_bits(data.bit_length())
            return Value(INT, data)
        return Value(target, _wrapped(data, target.size, target.kind == "int"))

    def kept(self, value: Value) -> Value:
        """The value as it is now, whatever is measured later."""
        return value._replace(data=tuple(map(self._keep, value.data))) if value.measured else value

    def cast(self, value: Value, target: Type) -> Value:
        """The value converted to `target`. An integer wraps, and an angle is rounded."""
        source = value.type
        if source == target:
            return value
        if target.kind == "bool":
            return self.make(BOOL, (value.truth(),))
        if target.kind == "float":
            return Value(target, _rounded(value.real(), target))
        if target.kind == "angle":
            return self._as_angle(value, target)
        if (source.kind == "angle" and (target.kind, target.size) != ("bit", source.size)) or (
            source.kind == "float" and target.kind == "bit"
        ):
            raise _no_cast(source, target)
        if not value.measured:
            return self.make(target, int(value.data))
        width = _signed_width(value) if target == INT else target.size
        return self.make(target, value.word(width), _bound(value))

    def choose(self, condition: Condition, if_true: Value, if_false: Value) -> Value:
        """One of two values of the same type."""
        target = if_true.type
        if if_true == if_false:
            return if_true
        if target.kind == "float":
            raise GKPMBQCError(
                "A float cannot be set under a condition on measured bits. Use an integer, or "
                "put the gates that need it under the condition."
            )
        width = max(map(_signed_width, (if_true, if_false))) if target == INT else target.size
        word = words.chosen(condition, if_true.word(width), if_false.word(width), self._keep)
        return self.make(target, word, max(_bound(if_true), _bound(if_false)))

    def bits(self, value: Value, places: Sequence[int], single: bool) -> Value:
        """The bits at `places`: a `bit` if `single`, and otherwise a register."""
        target = BIT if single else Type("bit", len(places))
        self.budget.spend(len(places))
        if not value.measured:
            return Value(target, sum((value.data >> at & 1) << k for k, at in enumerate(places)))
        word = value.word(value.type.size)
        return self.make(target, tuple(word[place] for place in places))

    def with_bits(self, value: Value, places: Sequence[int], part: Value) -> Value:
        """The value with the bits of `part` put at `places`."""
        word = list(value.word(value.type.size))
        for place, bit in zip(places, part.word(len(places)), strict=True):
            word[place] = bit
        return self.make(value.type, tuple(word))

    def unary(self, symbol: str, value: Value) -> Value:
        """Apply `!`, `~` or `-`."""
        if symbol == "!":
            return self.make(BOOL, (~value.truth(),))
        if value.type.kind == "float":
            if symbol != "-":
                raise _no_operator(symbol, value)
            return Value(value.type, -value.data)
        if symbol == "~":
            flipped = tuple(~bit for bit in value.data) if value.measured else ~value.data
            return self.make(value.type, flipped)
        return self.binary("-", Value(_promoted(value.type), 0), value)

    def binary(self, symbol: str, left: Value, right: Value) -> Value:
        """Apply a binary operator, written as in OpenQASM 3, converting the operands first."""
        kinds = left.type.kind, right.type.kind
        if symbol in ("&&", "||"):
            logic = operator.and_ if symbol == "&&" else operator.or_
            return self.make(BOOL, (logic(left.truth(), right.truth()),))
        if symbol in ("<<", ">>"):
            return self._shift(symbol, left, right)
        if "angle" in kinds:
            return self._angles(symbol, left, right)
        if "float" in kinds or (symbol == "**" and not right.measured and right.data < 0):
            return _floats(symbol, left, right)
        if symbol == "**":
            return self._power(left, right)
        if symbol in BITWISE or symbol in COMPARISONS:
            if left.type in (BOOL, BIT) and right.type in (BOOL, BIT):
                return self._integers(symbol, left, right, left.type)
            if symbol in COMPARISONS and "bit" in kinds:
                return self._integers(symbol, left, right, INT)
        return self._integers(symbol, left, right, _common(left, right))

    def rotated(self, value: Value, distance: int) -> Value:
        """The bits moved `distance` places towards the highest, and round from the lowest."""
        if value.type.kind == "float" or value.type.width is None:
            raise _no_operator("rotl or rotr", value)
        word = value.word(value.type.size)
        split = -distance % len(word)
        return self.make(value.type, word[split:] + word[:split])

    def popcount(self, value: Value) -> Value:
        """How many bits are 1, as a `uint`."""
        if value.type.kind == "float":
            raise _no_operator("popcount", value)
        size = max(value.type.size, _signed_width(value)) if value.type == INT else value.type.size
        total = Value(INT, 0)
        for bit in value.word(size):
            total = self.kept(self._integers("+", total, self.make(BIT, (bit,)), INT))
        return self.cast(total, Type("uint"))

    def _integers(self, symbol: str, left: Value, right: Value, target: Type) -> Value:
        """Apply an operator to operands that are first converted to `target`."""
        left, right = self.cast(left, target), self.cast(right, target)
        result = BOOL if symbol in COMPARISONS else target
        if not (left.measured or right.measured):
            # Long multiplication and division take the square of the numbers' length.
            length = left.data.bit_length() + right.data.bit_length()
            self.budget.spend(1 + (length // _BITS_PER_STEP) ** 2)
            return self.make(result, int(_ON_INTEGERS[symbol](left.data, right.data)))
        width, bound = target.size, 0
        if target == INT:
            if symbol in ("+", "-", "*"):
                bound = _COMMON["*" if symbol == "*" else "+"](_bound(left), _bound(right))
            width = max(_signed_width(left), _signed_width(right), bound.bit_length() + 1)
            width += symbol == "/"
            _check_bits(width)
        self.budget.spend(width)
        first, second = left.word(width), right.word(width)
        if target.kind == "int" and symbol in ("/", "%"):
            sign = first[-1] if symbol == "%" else first[-1] ^ second[-1]
            first, second = (words.negated_if(w[-1], w, self._keep) for w in (first, second))
            word = words.combine(symbol, first, second, self._keep)
            return self.make(result, words.negated_if(sign, word, self._keep))
        if target.kind == "int" and symbol in COMPARISONS:
            first, second = (*first[:-1], ~first[-1]), (*second[:-1], ~second[-1])
        return self.make(result, words.combine(symbol, first, second, self._keep), bound)

    def _shift(self, symbol: str, value: Value, amount: Value) -> Value:
        if value.type.kind == "float" or amount.type.kind in ("float", "angle"):
            raise _no_operator(symbol, value, amount)
        steps = amount.word(_signed_width(amount))
        if steps[-1] != FALSE:
            raise GKPMBQCError("This shift can be negative. Cast its distance to a uint[n].")
        value = self.cast(value, _promoted(value.type))
        target, most = value.type, _bound(amount)
        width = _signed_width(value) + most * (symbol == "<<") if target == INT else target.size
        if target == INT:
            _check_bits(width)
        if not (value.measured or amount.measured):
            shift = operator.lshift if symbol == "<<" else operator.rshift
            return self.make(target, shift(value.data, min(most, width)))
        word = value.word(width)
        fill = word[-1] if target.kind == "int" else FALSE
        return self.make(target, words.shifted(symbol, word, steps, self._keep, fill))

    def _power(self, base: Value, exponent: Value) -> Value:
        if exponent.measured:
            raise GKPMBQCError("An exponent cannot depend on measured bits. Use a constant, or <<.")
        # As in the function pow, an unsigned exponent does not make the result unsigned.
        target = INT if base.type == INT else _common(base, exponent)
        result = Value(target, 1)
        for digit in f"{exponent.data:b}":
            result = self._integers("*", result, result, target)
            if digit == "1":
                result = self._integers("*", result, base, target)
        return result

    def _angles(self, symbol: str, left: Value, right: Value) -> Value:
        sizes = [value.type for value in (left, right) if value.type.kind == "angle"]
        target = max(sizes, key=lambda angle: angle.size)
        raw = Type("uint", target.size)
        other = right if left.type.kind == "angle" else left
        if len(sizes) == 1 and (symbol == "*" or (symbol == "/" and other is right)):
            if other.type.kind == "float":
                return _floats(symbol, left, right)
            # A whole number, which keeps its own width and sign, scales the angle's bits.
            left, right = (v if v is other else Value(raw, v.data) for v in (left, right))
            scaled = self._integers(symbol, left, right, INT if symbol == "/" else raw)
            return Value(target, self.cast(scaled, raw).data)
        if symbol == "**" or (len(sizes) == 1 and symbol in ("/", "%")):
            return _floats(symbol, left, right)
        if symbol in ("*", "%") or (len(sizes) == 1 and symbol in BITWISE):
            raise _no_operator(symbol, left, right)
        left, right = (Value(raw, self.cast(value, target).data) for value in (left, right))
        result = self._integers(symbol, left, right, raw)
        return result if symbol == "/" or symbol in COMPARISONS else Value(target, result.data)

    def _as_angle(self, value: Value, target: Type) -> Value:
        source = value.type
        if (source.kind, source.size) == ("bit", target.size):
            return Value(target, value.data)
        if source.kind in ("bit", "bool"):
            raise _no_cast(source, target)
        if source.kind != "angle":
            turn = _rounded(math.tau, source) if source.kind == "float" else math.tau
            return self.make(target, round(Fraction(value.real() / turn) * (1 << target.size)))
        raw, extra = Type("uint", max(source.size, target.size)), target.size - source.size
        number = self.cast(Value(Type("uint", source.size), value.data), raw)
        if extra >= 0:
            return Value(target, self._shift("<<", number, Value(INT, extra)).data)
        # Round to the nearest, and a tie to the even one.
        odd = self.bits(number, [-extra], single=True)
        for term in (Value(raw, (1 << -extra - 1) - 1), odd):
            number = self._integers("+", number, term, raw)
        return Value(target, self.bits(number, range(-extra, raw.size), single=False).data)


def _floats(symbol: str, left: Value, right: Value) -> Value:
    if symbol not in _ON_FLOATS:
        raise _no_operator(symbol, left, right)
    types = [value.type for value in (left, right) if value.type.kind == "float"]
    target = max(types, key=lambda each: each.size, default=FLOAT)
    result = _ON_FLOATS[symbol](_rounded(left.real(), target), _rounded(right.real(), target))
    if symbol in COMPARISONS:
        return Value(BOOL, int(result))
    return Value(target, _rounded(result, target))


def _rounded(number: float, target: Type) -> float:
    if target.size >= MACHINE_WIDTH:
        return number
    if target.size not in _FLOAT_CODES:
        raise GKPMBQCError(f"{target} is not supported. Use a width of 16, 32 or 64.")
    code = "<" + _FLOAT_CODES[target.size]
    return float(struct.unpack(code, struct.pack(code, number))[0])


def _promoted(source: Type) -> Type:
    return INT if source in (BOOL, BIT) else source


def _common(left: Value, right: Value) -> Type:
    """The wider type, and of two as wide the unsigned one. Bit registers count as unsigned."""
    first, second = _promoted(left.type), _promoted(right.type)
    if first == second:
        return first
    if (first.kind == "int") != (second.kind == "int"):
        narrow = max(first.size, second.size) < _NARROWEST_C_INT
        # An int never overflows, so it holds every value of the machine's uint.
        if narrow or {first, second} == {INT, Type("uint")}:
            return INT
        # As in C, a number too large for the machine's int is of a wider type.
        for value, other in ((left, second), (right, first)):
            width = max(other.size, MACHINE_WIDTH)
            if value.type == INT and not value.measured and abs(value.data) >> width:
                return INT
    return max(first, second, key=lambda t: (t.size, t.kind != "int", t.kind == "uint", t == INT))


def _wrapped(number: int, width: int, signed: bool) -> int:
    half = signed << width - 1
    return (number + half) % (1 << width) - half


def _signed_width(value: Value) -> int:
    if value.measured:
        return len(value.data) + (value.type.kind != "int")
    return int(value.data.bit_length()) + 1


def _bound(value: Value) -> int:
    if not value.measured:
        return abs(int(value.data))
    top = 1 << _signed_width(value) - 1
    return min(value.bound or top, top - (value.type.kind != "int"))


def _check_bits(count: int) -> None:
    if count > MAX_INTEGER_BITS:
        raise LimitError(
            f"An integer is past the limit of {MAX_INTEGER_BITS:,} bits. Use smaller numbers."
        )


def _no_cast(source: Type, target: Type) -> GKPMBQCError:
    return GKPMBQCError(
        f"There is no cast from {source} to {target}. Go through an int, or between an angle and "
        "an integer through bits of the same width."
    )


def _no_operator(symbol: str, *operands: Value) -> GKPMBQCError:
    types = " and ".join(str(operand.type) for operand in operands)
    return GKPMBQCError(f"{symbol} is not defined for {types}. Cast to a uint with a width first.")
