"""The options that put a user's own code, decoder or encoder into a protocol."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gkp_mbqc._files import decode_text
from gkp_mbqc._formats import SWEEP_MARK
from gkp_mbqc._values import read_counts
from gkp_mbqc.errors import GKPMBQCError

if TYPE_CHECKING:
    from gkp_mbqc.fault_tolerance.architecture import Architecture
    from gkp_mbqc.fault_tolerance.registry import ProtocolLike

_PANEL = "Your own parts"
_OPENING_BYTES = 1 << 16

CodeOption = Annotated[
    list[str] | None,
    typer.Option(
        "--code",
        metavar="FILE",
        help="A CSS code's checks as text, .npz or .alist, or as X_FILE,Z_FILE. Repeat it for a "
        "family, or with passive for each level from the top. A results file gives its own codes.",
        rich_help_panel=_PANEL,
    ),
]
DecoderOption = Annotated[
    str | None,
    typer.Option(
        "--decoder",
        metavar="NAME",
        help="For a foliated code: matching, bplsd, bposd, or your own as MODULE:NAME.",
        show_default="matching where it applies, or bplsd",
        rich_help_panel=_PANEL,
    ),
]
EncoderOption = Annotated[
    Path | None,
    typer.Option(
        "--encoder",
        metavar="FILE",
        help="A circuit for the |+> factory, as gkp-mbqc blocks reads it.",
        rich_help_panel=_PANEL,
    ),
]


def code_paths(codes: Sequence[str]) -> list[str]:
    """Every file that these values of --code name."""
    return [path for code in codes for path in _paths(code)]


def with_own_parts(
    protocol: ProtocolLike,
    codes: Sequence[str],
    distances: str | None,
    decoder: str | None = None,
    encoder: Path | None = None,
) -> ProtocolLike:
    """The protocol with whichever of --code, --decoder and --encoder were given.

    With --code, `distances` gives those of the codes in turn.
    """
    from gkp_mbqc.fault_tolerance.registry import as_architecture

    if encoder is not None:
        protocol = _with_encoder(as_architecture(protocol), encoder)
    if not codes and decoder is None:
        return protocol

    from gkp_mbqc.fault_tolerance.foliated import Foliated, FoliatedCodes

    base = as_architecture(protocol)
    if not isinstance(base, Foliated):
        if decoder is not None:
            raise GKPMBQCError(
                f"--decoder is for foliated codes, and {base.preset} has a decoder of its own. "
                "Leave out one of --decoder and --protocol."
            )
        return _with_nested_codes(base, codes)
    if decoder is not None and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())  # Last, so that no file there stands in for a package.
    if decoder is not None and not codes:
        return base.with_decoder(decoder)
    if base.measured_as != base:
        raise GKPMBQCError(
            f"{base.preset} is a layout of the surface code, so it takes no --code. Leave out "
            "--protocol."
        )
    known: Sequence[int] | None = None
    if stored := _stored(codes, FoliatedCodes):
        base, family, known = stored, stored.codes, stored.distances
    else:
        family = _read_codes(codes)
        if distances is not None:
            known = read_counts("--distances", distances, "6,12")
    chosen = decoder or (base.decoder if stored or base.decoder != "matching" else None)
    return FoliatedCodes(*family, distances=known, decoder=chosen, min_legs=base.min_legs)


def _with_encoder(base: Architecture, path: Path) -> ProtocolLike:
    from gkp_mbqc.fault_tolerance import Protocol, read_circuit

    if not isinstance(base.protocol, Protocol):
        raise GKPMBQCError(
            f"--encoder is for a |+> factory, and {base.preset} has none. Leave it out, or use "
            "--protocol practical."
        )
    return base.protocol.replace(plus_circuit=read_circuit(path))


def _with_nested_codes(base: Architecture, codes: Sequence[str]) -> ProtocolLike:
    from gkp_mbqc.fault_tolerance.passive import Passive

    if not isinstance(base, Passive):
        raise GKPMBQCError(
            f"{base.preset} is built on the 7-qubit code, and takes no --code. Leave out "
            "--protocol to foliate the code, or use --protocol passive to concatenate it."
        )
    if base.codes:
        raise GKPMBQCError(f"{base.label} names its codes already. Leave out those, or --code.")
    stored: Passive | None = _stored(codes, Passive)
    return stored or Passive(_read_codes(codes))


def _paths(code: str) -> list[str]:
    paths = [code] if os.path.exists(code) else [path.strip() for path in code.split(",")]
    if len(paths) > 2:
        raise GKPMBQCError(
            f"--code takes one file or X_FILE,Z_FILE, not {code!r}. Repeat it for each code."
        )
    return paths


def _read_codes(codes: Sequence[str]) -> list[Any]:
    from gkp_mbqc.fault_tolerance.foliated import read_code

    return [read_code(*_paths(code)) for code in codes]


def _stored(codes: Sequence[str], kind: type[Architecture]) -> Any:
    """The protocol in the results file that --code names, or None if it names codes' own files."""
    from gkp_mbqc.studies import read_sweep

    if not any(map(_holds_results, codes)):
        return None
    if len(codes) > 1:
        raise GKPMBQCError("A results file gives all the codes of its sweep. Give no other --code.")
    if not isinstance(stored := read_sweep(codes[0]).architecture, kind):
        raise GKPMBQCError(
            f"{codes[0]} holds results of {stored.label}, and no code for this protocol. Leave out "
            "--code, or give the --protocol that the file was made with."
        )
    return stored


def _holds_results(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as stream:
        return SWEEP_MARK in decode_text(stream.read(_OPENING_BYTES))
