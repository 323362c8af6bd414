"""Lists what a release promises to keep: names, parameters, entry points, flags and samples.

`python tests/promises/listing.py [CHECKOUT]` writes `released.json` from that checkout's code.
"""

import ast
import dataclasses
import hashlib
import importlib
import inspect
import json
import pkgutil
import re
import sys
import textwrap
import tomllib
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
RELEASED = Path(__file__).with_name("released.json")
PACKAGES = ("gkp_mbqc", "qiskit_gkp_mbqc", "cirq_gkp_mbqc")
SAMPLES = {
    "pattern": "v[0-9]*_*.json",
    "block circuit": "*_v[0-9]*.txt",
    "sweep": "sweep-v[0-9]*.csv",
    "calibration": "calibration-v[0-9]*.json",
    "Cirq objects": "format_[0-9]*.json",
    "machine": "machine-v[0-9]*.toml",
    "analog shots": "shots-v[0-9]*.npz",
    "optics": "optics-v[0-9]*.json",
}
_OPERATORS = "add and bool call contains float getitem invert iter len mul or sub xor"
_SPECIAL = {f"__{name}__" for name in _OPERATORS.split()} | {"_repr_html_"}


def exported_names(root):
    """The dotted path of each name in a package's `__all__`, and of the constants in `limits`."""
    names = []
    for folder in (root / "core" / PACKAGES[0], *(root / name for name in PACKAGES[1:])):
        for file in sorted(folder.rglob("__init__.py"), key=lambda file: file.parent):
            package = ".".join(file.parent.relative_to(folder.parent).parts)
            exports = getattr(importlib.import_module(package), "__all__", ())
            names += [f"{package}.{name}" for name in sorted(exports)]
    limits = importlib.import_module("gkp_mbqc.limits")
    return names + [f"gkp_mbqc.limits.{name}" for name in vars(limits) if name.isupper()]


def describe_names(names):
    """An entry for each name, and for each member of its class or of a class that it returns."""
    values = {name: pkgutil.resolve_name(":".join(name.rsplit(".", 1))) for name in names}
    return describe(values)


def describe(values):
    first_names = {}
    for name, value in values.items():
        if inspect.isclass(value):
            first_names.setdefault(value, name)
    entries = {}

    def add_members(path, owner, seen):
        for name, member in _members(owner).items():
            add(f"{path}.{name}", member, seen)

    def add(path, value, seen):
        entries[path] = _entry(value)
        # A class that is not exported may be renamed, so it goes by the name that leads to it.
        for result in _result_classes(value):
            if result not in first_names and result not in seen:
                add_members(f"{path}->", result, {*seen, result})

    for name, value in values.items():
        if not inspect.isclass(value):
            add(name, value, set())
        elif first_names[value] != name:
            entries[name] = {"kind": "alias", "of": first_names[value]}
        else:
            bases = [first_names.get(base) or _foreign_name(base) for base in value.__mro__[1:-1]]
            entries[name] = _entry(value) | {"holds": sorted(filter(None, bases))}
            if hasattr(value, "_fields"):
                entries[name]["unpacks"] = list(value._fields)
            add_members(name, value, set())
    return entries


@dataclasses.dataclass
class _Attribute:
    """A field or a property. A caller cannot tell them apart."""

    annotation: object
    module: str


def _is_ours(value):
    return value.__module__.partition(".")[0] in (*PACKAGES, "tests")


def _foreign_name(base):
    return None if _is_ours(base) or base.__module__ in ("abc", "typing") else base.__name__


def _members(owner):
    members = {}
    for base in filter(_is_ours, reversed(owner.__mro__)):
        members |= {name: _Attribute("", base.__module__) for name in _assigned_to_self(base)}
        for name, value in vars(base).items():
            if isinstance(value, property | cached_property):
                getter = value.fget if isinstance(value, property) else value.func
                members[name] = _Attribute(getter.__annotations__.get("return"), base.__module__)
            elif inspect.isfunction(value):
                members[name] = value.__get__(object())
            elif isinstance(value, classmethod | staticmethod):
                members[name] = getattr(owner, name)
            else:
                members[name] = _Attribute("", base.__module__)
        for name, annotation in inspect.get_annotations(base).items():
            members[name] = _Attribute(annotation, base.__module__)
    return {
        name: members[name]
        for name in sorted(members)
        if name in _SPECIAL or not name.startswith("_")
    }


def _assigned_to_self(owner):
    methods = [value for value in vars(owner).values() if inspect.isfunction(value)]
    return [
        node.attr
        for method in map(inspect.unwrap, methods)
        if Path(method.__code__.co_filename).is_file()
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(method))))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", None) == "self"
    ]


def _result_classes(value):
    if isinstance(value, _Attribute):
        annotation, module = value.annotation, value.module
    elif inspect.isroutine(value):
        annotation, module = getattr(value, "__annotations__", {}).get("return"), value.__module__
    else:
        return []
    scope = vars(sys.modules[module])
    named = [scope.get(word) for word in re.findall(r"\w+", str(annotation))]
    return [found for found in named if inspect.isclass(found) and _is_ours(found)]


def _entry(value):
    if isinstance(value, _Attribute):
        return {"kind": "attribute"}
    if callable(value):
        kind = "class" if inspect.isclass(value) else "function"
        return {"kind": kind, "parameters": _parameters(value)}
    if isinstance(value, Mapping | tuple | list | frozenset):
        return {"kind": "value", "holds": sorted(item for item in value if isinstance(item, str))}
    return {"kind": "value"}


def _parameters(function):
    """[name, kind] for each, followed by its default if it has one."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # An exception that keeps its built-in constructor.
        return []
    return [
        [p.name, p.kind.name.lower(), *([] if p.default is p.empty else [_plain(p.default)])]
        for p in parameters
    ]


def _plain(value):
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, int | float | str):
        return value
    return value.as_posix() if isinstance(value, Path) else f"<{type(value).__name__}>"


def describe_command():
    import typer

    from gkp_mbqc.cli.main import app

    top, entries = typer.main.get_command(app), {}
    for path, command in [("", top), *((f" {n}", c) for n, c in top.commands.items())]:
        entries[f"gkp-mbqc{path}"] = {"kind": "command"}
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        for p in command.params:
            many = bool(p.multiple) or p.nargs != 1
            entry = {"kind": "switch" if getattr(p, "is_flag", False) else "input", "many": many}
            entry |= {} if p.required else {"default": _plain(p.default)}
            flags = [f"argument {arguments.index(p) + 1}"] if p in arguments else p.opts
            entries |= {f"gkp-mbqc{path} {flag}": entry for flag in (*flags, *p.secondary_opts)}
    return entries


def entry_points(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    groups = project["entry-points"] | {"console_scripts": project["scripts"]}
    return {f"{group}:{name}": to for group in groups for name, to in groups[group].items()}


def samples(root, kind):
    return sorted((root / "tests").rglob(SAMPLES[kind]), key=lambda file: file.name)


def describe_files(root):
    extras = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    entries = {f"extra {name}": {"kind": "extra"} for name in extras["optional-dependencies"]}
    entries |= {f"entry point {name}": {"kind": "entry point"} for name in entry_points(root)}
    for file in (file for kind in SAMPLES for file in samples(root, kind)):
        digest = hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
        entries[f"sample {file.name}"] = {"kind": "sample", "sha256": digest[:16]}
    return entries


def main(root):
    sys.path[:0] = [str(root / "core"), str(root)]
    names = exported_names(root)
    for package in PACKAGES:
        if not Path(sys.modules[package].__file__).is_relative_to(root):
            sys.exit(f"{package} was imported from outside {root}.")
    entries = describe_names(names) | describe_command() | describe_files(root)
    for name in names:
        entries[name]["exported"] = True
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    RELEASED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(f"Wrote {len(entries):,} entries to {RELEASED}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT)
