"""A user's own codes, foliated and swept as the surface code is."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

from gkp_mbqc._checks import check_integer, one_or_many
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.foliated.architecture import Foliated
from gkp_mbqc.fault_tolerance.foliated.codes import CSSCode
from gkp_mbqc.fault_tolerance.foliated.decoder_choice import (
    FOR_ANY_CODE,
    MATCHING,
    DecoderLike,
    decoder_name,
    stored_decoder,
)
from gkp_mbqc.fault_tolerance.foliated.distance import code_distance
from gkp_mbqc.fault_tolerance.foliated.foliation import MIN_ROUNDS, USUAL_LEGS, Foliation
from gkp_mbqc.fault_tolerance.foliated.matching import can_match
from gkp_mbqc.fault_tolerance.foliated.own_codes import as_css_code, pack_code, unpack_code

_SURELY_SEARCHED_QUBITS = 200

_block = lru_cache(maxsize=8)(Foliation)


@dataclass(frozen=True, init=False)
class FoliatedCodes(Foliated):
    """One CSS code or a family of them, as a protocol for `threshold_sweep`.

    Each code is one distance of the sweep. A trial is a block of that many rounds, and it fails if
    any of its logical qubits has an error of either kind.

    Args:
        codes: Each a `CSSCode`, a pair of check matrices, a file for `read_code`, or a code object
            of qLDPC.
        distances: The distance of each code. They are searched for if they are not given. That is
            exact where matching applies, and otherwise gives an upper bound.
        decoder: As for `Foliated`. The default is `matching` if no qubit of any code is in more
            than two checks of one kind, and otherwise `bplsd`.
        min_legs: As for `Foliated`.

    Raises:
        GKPMBQCError: If a code is bad, two have one distance, or the decoder cannot take them.
        LimitError: If a code or its block is too large.

    Examples:
        >>> from gkp_mbqc.fault_tolerance.foliated import colour_code
        >>> FoliatedCodes(colour_code(3), colour_code(5)).label
        'css,codes=[[7,1,3]]/[[19,1,5]],decoder=bplsd'
    """

    kind = "css"
    presets = ()
    shipped_tables = None

    codes: tuple[CSSCode, ...] = ()
    distances: tuple[int, ...] = ()

    def __init__(
        self,
        *codes: Any,
        distances: int | Iterable[int] | None = None,
        decoder: DecoderLike | None = None,
        min_legs: int = USUAL_LEGS,
    ) -> None:
        if not codes:
            raise GKPMBQCError("Give at least one code, as in FoliatedCodes(CSSCode(hx, hz)).")
        family = [as_css_code(code) for code in codes]
        found = list(map(_searched, family)) if distances is None else _given(distances, family)
        if repeated := [distance for distance in found if found.count(distance) > 1]:
            raise GKPMBQCError(
                f"Two of the codes have distance {repeated[0]}, and a sweep tells its codes apart "
                "by their distances. Sweep those two apart."
            )
        all_match = all(map(can_match, family))
        if decoder is None:
            decoder = MATCHING if all_match else FOR_ANY_CODE
        super().__init__(min_legs=min_legs, decoder=decoder)
        if self.decoder == MATCHING and not all_match:
            raise GKPMBQCError(
                "Matching cannot decode a code in which a qubit is in more than two checks of one "
                "kind. Leave out the decoder, or choose another."
            )
        by_distance = dict(sorted(zip(found, family, strict=True)))
        object.__setattr__(self, "distances", tuple(by_distance))
        object.__setattr__(self, "codes", tuple(by_distance.values()))
        for distance in self.distances:
            self.block(distance)  # One that is too large is refused now.

    @property
    def label(self) -> str:
        return ",".join(["css", f"codes={'/'.join(self._parameters)}", *self._changes])

    def to_dict(self) -> dict[str, Any]:
        digests = (code.digest[:8] for code in self.codes)
        return {
            "codes": " ".join(map("@".join, zip(self._parameters, digests, strict=True))),
            "distances": list(self.distances),
            "decoder": decoder_name(self.decoder),
            "min_legs": self.min_legs,
            "checks": ".".join(map(pack_code, self.codes)),
        }

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> Self:
        return cls(
            *map(unpack_code, settings["checks"].split(".")),
            distances=settings["distances"],
            decoder=stored_decoder(settings["decoder"]),
            min_legs=settings["min_legs"],
        )

    def with_decoder(self, decoder: DecoderLike) -> Self:
        return type(self)(
            *self.codes, distances=self.distances, decoder=decoder, min_legs=self.min_legs
        )

    @property
    def usual_sizes(self) -> tuple[int, ...]:
        return self.distances

    def check_size(self, size: object) -> int:
        if (distance := check_integer("distance", size)) not in self.distances:
            raise GKPMBQCError(
                f"None of the codes {' and '.join(self._parameters)} has distance {distance}. "
                "Leave out the distances, to take them all."
            )
        return distance

    def block(self, size: int) -> Foliation:
        distance = self.check_size(size)
        return _block(self.codes[self.distances.index(distance)], distance, self.min_legs)

    @property
    def _is_tabulated(self) -> bool:
        return False

    @property
    def _parameters(self) -> list[str]:
        return [
            f"[[{code.num_qubits},{code.num_logicals},{distance}]]"
            for code, distance in zip(self.codes, self.distances, strict=True)
        ]


def _searched(code: CSSCode) -> int:
    distance, how = code_distance(code), "with --distances, or distances= in Python"
    if distance < MIN_ROUNDS:
        raise GKPMBQCError(
            f"The code [[{code.num_qubits},{code.num_logicals}]] has distance 1: an error on one "
            f"qubit goes unseen. Check its matrices, or give a number of rounds {how}."
        )
    if code.num_qubits > _SURELY_SEARCHED_QUBITS and not can_match(code):
        warnings.warn(
            f"The code [[{code.num_qubits},{code.num_logicals}]] has distance at most {distance}, "
            f"so its block gets {distance} rounds. If you know its distance, give it {how}.",
            stacklevel=3,
        )
    return distance


def _given(distances: int | Iterable[int], codes: list[CSSCode]) -> list[int]:
    listed = list(one_or_many(distances))
    if len(listed) != len(codes):
        raise GKPMBQCError(
            f"The number of distances is {len(listed)}, and that of codes is {len(codes)}. Give "
            "the distance of each code in turn, or leave them out to have them searched for."
        )
    return [check_integer("A distance", distance, MIN_ROUNDS) for distance in listed]
