"""Reads Cirq JSON files for the `gkp-mbqc` command.

Cirq builds each object as soon as it is parsed, and a few bytes can ask for a huge one. So every
object's fields are checked before its constructor sees them.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import cirq
import sympy
from cirq.protocols.json_serialization import ObjectHook

from cirq_gkp_mbqc._unroll import Sizer
from cirq_gkp_mbqc.converter import to_core_circuit
from gkp_mbqc._files import decode_text
from gkp_mbqc._params import Params, real_params
from gkp_mbqc.circuit import Circuit
from gkp_mbqc.circuit.loops import is_folding
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.limits import MAX_NESTING, MAX_QUBITS

_CIRCUIT_PARTS = (
    cirq.AbstractCircuit,
    cirq.ops.AbstractControlValues,
    cirq.CliffordTableau,
    cirq.Condition,
    cirq.Duration,
    cirq.Gate,
    cirq.MeasurementKey,
    cirq.Moment,
    cirq.Operation,
    cirq.ParamResolver,
    cirq.Qid,
    cirq.RoutingSwapTag,
    cirq.VirtualTag,
    complex,
)
_MALFORMED = (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError)
_SIZE_FIELDS = ("num_qubits", "n_qubits", "num_copies", "num_controls", "dimension")
_MAX_POWER_BITS = 4096
_MAX_BOOLEAN_VARIABLES = 16
_CONTENTS = {
    "Circuit": ("moments", cirq.Moment),
    "FrozenCircuit": ("moments", cirq.Moment),
    "Moment": ("operations", cirq.Operation),
}


def read_cirq_json(data: bytes, name: str, epsilon: float, params: Params | None = None) -> Circuit:
    """Read a circuit that `cirq.to_json` wrote. `to_core_circuit` says how it is numbered.

    Args:
        data: The file's content.
        name: What to call the file in errors.
        epsilon: Unused: every inexact rotation is left for the compiler.
        params: The values of its symbols, by name.

    Raises:
        GKPMBQCError: If it is no Cirq circuit, cannot be run, or is past the limits.
    """
    try:
        hook = ObjectHook([partial(_resolve, Sizer())])
        circuit = json.loads(
            decode_text(data), object_hook=partial(_parse, hook), parse_float=_number
        )
        if not isinstance(circuit, cirq.AbstractCircuit):
            raise GKPMBQCError(_not_a_circuit(type(circuit).__name__))
        return to_core_circuit(circuit, real_params(params, sorted(cirq.parameter_names(circuit))))
    except json.JSONDecodeError as error:
        raise GKPMBQCError(
            f"{name}, line {error.lineno}: this is not valid JSON "
            f"({error.msg.removesuffix(' at')}). Save the circuit again with cirq.to_json."
        ) from error
    except GKPMBQCError as error:
        raise type(error)(f"{name}: {error}") from error
    except RecursionError:
        raise LimitError(
            f"{name}: its content is nested too deeply; the limit is {MAX_NESTING}. Flatten the "
            "circuit."
        ) from None
    except _MALFORMED as error:
        raise GKPMBQCError(f"{name}: {_malformed('circuit', error)}") from error


def _malformed(kind: object, error: Exception) -> str:
    return (
        f"Cirq cannot build a {kind!s:.80} from it ({type(error).__name__}: {error!s:.200}). Save "
        "the circuit again with cirq.to_json."
    )


def _number(text: str) -> float:
    """Other JSON writers spell a count as 3.0."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def _not_a_circuit(kind: str) -> str:
    return f"It holds a {kind}, which is no circuit. Save one cirq.Circuit with cirq.to_json."


def _parse(hook: Callable[[Any], Any], fields: dict[str, Any]) -> Any:
    kind = fields.get("cirq_type", "")
    # Cirq shares only sub-circuits, whose size is tracked. A shared list could double unseen.
    shared = {"VAL": "val", "_SerializedContext": "obj"}.get(kind)
    if shared is not None and not isinstance(fields[shared], cirq.FrozenCircuit):
        raise TypeError("only a FrozenCircuit can be shared by reference")
    try:
        return hook(fields)
    except GKPMBQCError:
        raise
    except _MALFORMED as error:
        raise GKPMBQCError(_malformed(kind, error)) from error


def _resolve(sizer: Sizer, kind: str) -> Any:
    factory = next(filter(None, (resolver(kind) for resolver in cirq.DEFAULT_RESOLVERS)), None)
    if factory is None:
        raise GKPMBQCError(
            f"The type {kind!r:.80} is unknown to Cirq. Decompose the circuit into Cirq's own "
            "gates and remove other packages' tags before saving it."
        )
    # A factory that is no class is Cirq's own unless its name has another package's prefix.
    is_part = issubclass(factory, _CIRCUIT_PARTS) if isinstance(factory, type) else "." not in kind
    if not is_part and not kind.startswith("sympy."):
        raise GKPMBQCError(_not_a_circuit(kind))
    return partial(_build, sizer, kind, factory)


def _build(sizer: Sizer, kind: str, factory: Any, /, **fields: Any) -> Any:
    for field in _SIZE_FIELDS:
        if isinstance(size := fields.get(field), int | float) and size > MAX_QUBITS:
            raise LimitError(
                f"A {kind} has {field} = {size}, past the limit of {MAX_QUBITS:,}. Make it smaller."
            )
    if kind in _CONTENTS:
        field, part = _CONTENTS[kind]
        if not all(isinstance(item, part) for item in fields[field]):
            raise TypeError(f"the {field} of a {kind} must each be a cirq.{part.__name__}")
    elif kind == "CircuitOperation":
        # An estimate counts a loop of any length, unless Cirq would make an id for each round.
        makes_ids = fields.get("use_repetition_ids", True) and not fields.get("repetition_ids")
        if makes_ids or not is_folding():
            sizer.check(fields["circuit"], fields["repetitions"])
        # Cirq caches these. Filled from the inside out, they spare it a deep recursion later.
        cirq.measurement_keys_touched(fields["circuit"])
    elif kind == "DepolarizingChannel":  # It lists all 4**n Pauli strings when it is built.
        raise GKPMBQCError(
            "It holds a depolarizing channel, which no pattern runs. Remove it, and set a "
            "squeezing for noise."
        )
    elif kind in ("CliffordTableau", "CliffordGate") and len(fields["xs"]) < fields["n"]:
        raise ValueError(f"the {kind} has too few rows")
    elif kind == "BooleanHamiltonianGate":
        _check_boolean_text(fields["boolean_strs"], fields["parameter_names"])
    elif kind.startswith("sympy."):
        _check_expression(kind, fields.get("args", ()))
    elif kind == "KeyCondition":  # Cirq writes the index, but does not read it back.
        return cirq.KeyCondition(fields["key"], fields.get("index", -1))
    if hasattr(factory, "_from_json_dict_"):
        return factory._from_json_dict_(cirq_type=kind, **fields)
    return factory(**fields)


def _check_boolean_text(texts: list[str], names: list[str]) -> None:
    """SymPy evaluates this text as Python, so it may hold the gate's variables and logic only."""
    for text in texts:
        words = set(re.split(r"[\s&|^~()]+", text)) - {""}
        is_call = re.search(r"[\w)]\s*\(", text)
        if is_call or not all(word.isidentifier() and word in names for word in words):
            raise GKPMBQCError(
                f"The Boolean expression {text!r:.80} holds more than its variables, brackets and "
                "& | ^ ~. Rewrite it with those."
            )
        if len(words) > _MAX_BOOLEAN_VARIABLES and re.search("[&|]", text):
            raise LimitError(
                f"A Boolean expression of {len(words)} variables can expand to 2**{len(words)} "
                f"rotations. Use at most {_MAX_BOOLEAN_VARIABLES}."
            )


def _check_expression(kind: str, arguments: Any) -> None:
    # SymPy would evaluate text as Python, and work out a power of any size.
    if not isinstance(arguments, list | tuple) or not all(
        isinstance(argument, sympy.Basic | int | float | complex) for argument in arguments
    ):
        raise TypeError(f"the arguments of {kind} must be numbers or expressions")
    if kind == "sympy.Pow" and (exponent := sympy.sympify(arguments[1])).is_number:
        numbers = sympy.sympify(arguments[0]).atoms(sympy.Rational)
        bits = max((max(abs(n.p), n.q).bit_length() for n in numbers), default=1)
        if abs(exponent) * bits > _MAX_POWER_BITS:
            raise LimitError("A power is too large to work out. Write its value as a number.")
