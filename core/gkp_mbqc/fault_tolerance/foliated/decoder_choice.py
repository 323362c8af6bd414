"""The decoders that have names, and what a `decoder` argument stands for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeAlias

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.foliated.belief_propagation import BeliefPropagation, import_ldpc
from gkp_mbqc.fault_tolerance.foliated.codes import Bits
from gkp_mbqc.fault_tolerance.foliated.decoding import Decode, Decoder
from gkp_mbqc.fault_tolerance.foliated.matching import Matching
from gkp_mbqc.fault_tolerance.foliated.own_decoder import IMPORT_PATH, OwnDecoder

MATCHING, FOR_ANY_CODE = "matching", "bplsd"
BUILT_IN: Mapping[str, Decoder] = {
    MATCHING: Matching(),
    FOR_ANY_CODE: BeliefPropagation(),
    "bposd": BeliefPropagation(thorough=True),
}
_OTHER_NAMES = {"ldpc": FOR_ANY_CODE, "pymatching": MATCHING, "mwpm": MATCHING}

DecoderLike: TypeAlias = str | Decoder | type[Decoder] | Callable[[Bits], Decode]
ChosenDecoder: TypeAlias = str | OwnDecoder
"""The name of a built-in decoder, or a user's own."""


def choose_decoder(given: DecoderLike) -> ChosenDecoder:
    """What a caller's argument stands for. `module:name` is imported."""
    if isinstance(given, OwnDecoder):
        return given
    for name, decoder in BUILT_IN.items():
        if type(given) is type(decoder) and given == decoder:
            return name
    if not isinstance(given, str) or IMPORT_PATH.fullmatch(given):
        return OwnDecoder.of(given)
    name = given.strip().lower()
    if (name := _OTHER_NAMES.get(name, name)) not in BUILT_IN:
        raise GKPMBQCError(
            f"Unknown decoder {given!r}. Choose {', '.join(BUILT_IN)}, or name your own as "
            "module:name, such as mine:Greedy for a class in mine.py."
        )
    return name


def stored_decoder(name: str) -> ChosenDecoder:
    """What a name in a file or a label stands for. Nothing is imported."""
    return OwnDecoder(name) if ":" in name else choose_decoder(name)


def decoder_name(given: DecoderLike) -> str:
    """Its name in labels and files."""
    chosen = choose_decoder(given)
    return chosen if isinstance(chosen, str) else chosen.name


def runnable_decoder(given: DecoderLike) -> Decoder:
    """The decoder itself.

    Raises:
        GKPMBQCError: If only its name is known, or it needs a package that is missing.
    """
    chosen = choose_decoder(given)
    if isinstance(chosen, OwnDecoder):
        chosen.check_is_given()
        return chosen
    if chosen != MATCHING:
        import_ldpc()
    return BUILT_IN[chosen]
