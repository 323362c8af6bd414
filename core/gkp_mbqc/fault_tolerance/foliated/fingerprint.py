"""A checksum of an object's code and data, which is the same in every process.

It tells two decoders apart that have one name. A pickle would not do: it names a class without
holding its code, and its bytes vary from run to run.
"""

from __future__ import annotations

import hashlib
import importlib
import inspect
from collections.abc import Iterator
from contextlib import suppress
from numbers import Number
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_PLAIN = (Number, str, bytes, type(None))
_SCRIPT = "__main__"
_METHODS = (staticmethod, classmethod)
_PICKLE_PROTOCOL = 4


def fingerprint(value: Any, module: str) -> str:
    """Eight hexadecimal digits, for an object that comes from the module of that name.

    They cover its attributes, its methods and that module's text. A script or a notebook is edited
    between runs, so of that they cover only the functions and values that the methods name. They
    do not cover other modules, or files that it opens.
    """
    source = None
    if module != _SCRIPT:
        with suppress(ImportError, OSError, TypeError):  # It may be compiled, and have no text.
            source = inspect.getsource(importlib.import_module(module))
    return hashlib.sha256(_text((value, source), frozenset()).encode()).hexdigest()[:8]


def _text(value: Any, inside: frozenset[int]) -> str:
    """`inside` holds the objects that this one is a part of, so that a cycle ends."""
    if isinstance(value, _PLAIN):
        return repr(value)
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if id(value) in inside:
        return "itself"
    parts = [_text(part, inside | {id(value)}) for part in _parts(value)]
    if isinstance(value, set | frozenset | dict):
        parts.sort()
    return f"({','.join(parts)})"


def _parts(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple | set | frozenset):
        yield from value
    elif isinstance(value, dict):
        yield from value.items()
    elif isinstance(value, FunctionType):
        yield from _function_parts(value)
    elif isinstance(value, type):
        yield value.__qualname__
        for base in value.__mro__:
            if base.__module__ == value.__module__:
                yield dict(_members(base))
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_consts, value.co_names)
    else:
        reduced = value.__reduce_ex__(_PICKLE_PROTOCOL)
        yield from (list(part) if isinstance(part, Iterator) else part for part in reduced)


def _members(kind: type) -> Iterator[tuple[str, Any]]:
    """Its methods and settings."""
    for name, member in vars(kind).items():
        if isinstance(member, _METHODS):
            member = member.__func__
        elif isinstance(member, property):
            member = member.fget
        is_constant = _is_setting(member, kind.__module__) and not name.startswith("__")
        if is_constant or isinstance(member, FunctionType):
            yield name, member


def _function_parts(function: FunctionType) -> Iterator[Any]:
    try:
        yield inspect.getsource(function.__code__)  # Bytecode differs between versions of Python.
    except OSError:
        yield function.__code__
    yield from (function.__defaults__, function.__kwdefaults__)
    yield [cell.cell_contents for cell in function.__closure__ or ()]
    for name in sorted(_names(function.__code__) & function.__globals__.keys()):
        named = function.__globals__[name]
        is_code = isinstance(named, FunctionType | type) and named.__module__ == function.__module__
        if is_code or _is_setting(named, function.__module__):
            yield name, named


def _is_setting(value: Any, module: str) -> bool:
    """A module's lists and dictionaries may be caches that a run fills. A script's are copied."""
    if isinstance(value, list | dict | set):
        return module == _SCRIPT
    return isinstance(value, (*_PLAIN, tuple, np.ndarray))


def _names(code: CodeType) -> set[str]:
    inner = (_names(one) for one in code.co_consts if isinstance(one, CodeType))
    return set(code.co_names).union(*inner)
