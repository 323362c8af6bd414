"""Eight shots at once, as one value of a Numba kernel.

A `Lanes` value holds a float64 for each of eight shots and has the usual arithmetic, so a kernel
reads as if it handled one shot. A bit of the eight shots is an ordinary integer, a *mask*, whose
bit k belongs to shot k. Comparisons give masks, and `where` takes one. `rows_of(array)` views an
array as a list of such values, and `rows + k` is the same list from row k on. No index is checked.

LLVM's own vectoriser would need every loop over shots to be innermost, and so every partial
result in memory. Here they stay in registers.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from gkp_mbqc._jit import kernel

LANES = 8

inner = kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True, cache=False, _nrt=False)
"""Compiles a function that only other kernels call."""
outer = kernel(_nrt=False)
"""Compiles a kernel that Python calls. It may not allocate."""

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)
_FUSE = ("contract",)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


class _Rows(types.Type):  # type: ignore[misc]
    pass


_LANES, _ROWS = _Lanes("Lanes"), _Rows("RowsOfLanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_Rows)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR.as_pointer())
)


def empty_rows(*shape: int) -> NDArray[np.float64]:
    """An array of this shape and a last axis of lanes, whose rows do not straddle cache lines."""
    size = math.prod(shape) * LANES
    memory = np.empty(size + LANES)
    start = -memory.__array_interface__["data"][0] // 8 % LANES
    return memory[start : start + size].reshape(*shape, LANES)


def _define(function: Any, result: Any, *forms: tuple[Any, ...]) -> Callable[[Any], Any]:
    """Give `function` a meaning in kernels, for arguments of any of these kinds.

    The decorated function writes its instructions. It gets a builder and the arguments, with a
    float spread over the lanes, an integer as an int64 and an array as the address of its data.
    """

    def typer(*given: Any) -> Any:
        fits = (len(form) == len(given) and all(map(isinstance, given, form)) for form in forms)
        return result if any(fits) else None

    # Numba reads the number of arguments from the signature.
    typers = [lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c)]
    type_callable(function)(lambda context: typers[len(forms[0]) - 1])

    def decorate(write: Any) -> Any:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(signature.args, values, strict=True)
            written = write(builder, *(_convert(context, builder, *pair) for pair in pairs))
            return context.get_dummy_value() if result is types.none else written

        for form in forms:
            lower_builtin(function, *form)(lower)
        return write

    return decorate


def _convert(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Float):
        number = context.cast(builder, value, kind, types.float64)
        first = builder.insert_element(_VECTOR(ir.Undefined), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
    if isinstance(kind, types.Integer):
        return context.cast(builder, value, kind, types.int64)
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    return value


def _name(name: str) -> Any:
    """A function that exists only in kernels."""

    def function(*arguments: Any) -> Any:
        raise TypeError(f"{name} works only in a compiled kernel.")

    function.__name__ = function.__qualname__ = name
    return function


def _call(name: str) -> Callable[[Any, Any], Any]:
    def write(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, [x])

    return write


def _arithmetic(name: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, x, y: getattr(builder, name)(x, y, flags=_FUSE)


_ONE = (_Lanes,)
_TWO = ((_Lanes, _Lanes), (_Lanes, types.Float), (types.Float, _Lanes))
_INDEXED = (_Rows, types.Integer)

for _plain, _in_place, _instruction in (
    (operator.add, operator.iadd, "fadd"),
    (operator.sub, operator.isub, "fsub"),
    (operator.mul, operator.imul, "fmul"),
    (operator.truediv, operator.itruediv, "fdiv"),
):
    _define(_plain, _LANES, *_TWO)(_arithmetic(_instruction))
    _define(_in_place, _LANES, *_TWO)(_arithmetic(_instruction))

spread, nearest = _name("spread"), _name("nearest")
larger, smaller, where = _name("larger"), _name("smaller"), _name("where")
rows_of, load_floats, _two_to_the = _name("rows_of"), _name("load_floats"), _name("two_to_the")

_define(spread, _LANES, (types.Float,))(lambda builder, x: x)
_define(abs, _LANES, _ONE)(_call("fabs"))
_define(nearest, _LANES, _ONE)(_call("rint"))
_define(larger, _LANES, *_TWO)(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
_define(smaller, _LANES, *_TWO)(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
_define(rows_of, _ROWS, (types.Array,))(lambda b, data: b.bitcast(data, _VECTOR.as_pointer()))
_define(operator.add, _ROWS, _INDEXED)(lambda b, rows, k: b.gep(rows, [k]))
_define(operator.getitem, _LANES, _INDEXED)(lambda b, rows, k: b.load(b.gep(rows, [k]), align=8))


@_define(operator.setitem, types.none, (*_INDEXED, _Lanes), (*_INDEXED, types.Float))
def _store(builder: Any, rows: Any, index: Any, value: Any) -> None:
    builder.store(value, builder.gep(rows, [index]), align=8)


@_define(load_floats, _LANES, (types.Array, types.Integer))
def _load_floats(builder: Any, data: Any, start: Any) -> Any:
    """Eight numbers of a contiguous float32 array, from the flat index `start`."""
    floats = ir.VectorType(ir.FloatType(), LANES).as_pointer()
    address = builder.bitcast(builder.gep(data, [start]), floats)
    return builder.fpext(builder.load(address, align=4), _VECTOR)


@_define(operator.gt, types.int64, *_TWO)
def _greater(builder: Any, x: Any, y: Any) -> Any:
    mask = builder.bitcast(builder.fcmp_ordered(">", x, y), ir.IntType(LANES))
    return builder.zext(mask, ir.IntType(64))


@_define(where, _LANES, *((types.Integer, *form) for form in (*_TWO, (types.Float,) * 2)))
def _where(builder: Any, mask: Any, x: Any, y: Any) -> Any:
    return builder.select(builder.bitcast(builder.trunc(mask, ir.IntType(LANES)), _FLAGS), x, y)


@_define(_two_to_the, _LANES, _ONE)
def _power_of_two(builder: Any, whole: Any) -> Any:
    # The sum's lowest bits are the biased exponent.
    shifted = builder.fadd(whole, _VECTOR([2.0**52 + 1023] * LANES))
    bits = builder.shl(builder.bitcast(shifted, _INTEGERS), _INTEGERS([52] * LANES))
    return builder.bitcast(bits, _VECTOR)


_SERIES = tuple(math.log(2) ** power / math.factorial(power) for power in range(1, 6))


@inner
def exp(x: Any) -> Any:
    """e**x to five digits. It stops at 2**-330, about 1e-100, and at the inverse of that."""
    power = smaller(larger(x * (1 / math.log(2)), -330.0), 330.0)
    whole = nearest(power)
    part = power - whole
    tail = _SERIES[2] + part * (_SERIES[3] + part * _SERIES[4])
    return (1.0 + part * (_SERIES[0] + part * (_SERIES[1] + part * tail))) * _two_to_the(whole)


@inner
def is_odd(whole: Any) -> Any:
    """The mask of the lanes whose whole number is odd."""
    return abs(whole - 2.0 * nearest(0.5 * whole)) > 0.5
