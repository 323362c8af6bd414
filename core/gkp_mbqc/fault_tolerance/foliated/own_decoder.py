"""A user's own decoder: its name in results, its way to the workers, and checks of its answers."""

from __future__ import annotations

import pickle
import pkgutil
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self

import cloudpickle
import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.foliated.codes import Bits
from gkp_mbqc.fault_tolerance.foliated.decoding import Decode
from gkp_mbqc.fault_tolerance.foliated.fingerprint import fingerprint

IMPORT_PATH = re.compile(r"[\w.]+:[\w.]+")


@dataclass(frozen=True)
class OwnDecoder:
    """A user's decoder, as it was when it was given. Every repeat runs a fresh copy.

    Attributes:
        name: Where it is defined and a checksum of its code and data, as in `mine:Greedy@1f0c3a7e`.
        pickled: The decoder. None if only its name is known, as from a results file. A name alone
            is never imported, since reading a file must run no code.
        is_imported: Whether it was given as `module:name`, so that a worker has its own copy of
            the code, which must be the same.
    """

    name: str
    pickled: bytes | None = field(default=None, compare=False, repr=False)
    is_imported: bool = field(default=False, compare=False, repr=False)

    @classmethod
    def of(cls, given: Any) -> Self:
        """From `module:name`, an object with `prepare`, its class, or that function alone."""
        place = given if isinstance(given, str) else _place_of(given)
        with _blamed(place, "could not be loaded", "Check its name, and the module's folder."):
            decoder = pkgutil.resolve_name(given) if isinstance(given, str) else given
        if isinstance(decoder, type) and hasattr(decoder, "prepare"):
            with _blamed(place, "could not be made", "Give an object of that class instead."):
                decoder = decoder()
        if isinstance(decoder, type) or not callable(getattr(decoder, "prepare", decoder)):
            raise GKPMBQCError(
                f"{place} is not a decoder. Give an object whose method prepare(checks) returns "
                "the function decode(syndromes, weights)."
            )
        remedy = "Keep only plain settings in it, and build the rest in prepare."
        with _blamed(place, "could not be copied for the workers", remedy):
            pickled = cloudpickle.dumps(decoder)
            name = f"{place}@{fingerprint(pickle.loads(pickled), _module(place))}"
        return cls(name, pickled, isinstance(given, str))

    def prepare(self, checks: Bits) -> Decode:
        """As `Decoder` describes. It hands on copies, which lead to nothing else of the shot."""
        decoder = self._fresh_copy()
        with _blamed(self.name, "failed in prepare(checks)"):
            decode = getattr(decoder, "prepare", decoder)(checks.copy())
        if not callable(decode):
            raise GKPMBQCError(
                f"The decoder {self.name} returned {type(decode).__name__} from prepare(checks). "
                "Return the function decode(syndromes, weights)."
            )

        def checked(
            syndromes: NDArray[np.bool_], weights: NDArray[np.float32]
        ) -> NDArray[np.bool_]:
            with _blamed(self.name, "failed in decode(syndromes, weights)"):
                corrections = np.asarray(decode(syndromes.copy(), weights.copy()))
            return self._as_corrections(corrections, weights.shape)

        return checked

    def check_is_given(self) -> None:
        """Refuse to run one that is known only by its name."""
        if self.pickled is None:
            raise GKPMBQCError(
                f"The decoder {self.name} is known here only by its name, which is never imported "
                "from a file or a label. Give it again, with --decoder or decoder=."
            )

    def _fresh_copy(self) -> Any:
        self.check_is_given()
        assert self.pickled is not None
        with _blamed(self.name, "could not be loaded", "Install its module on every worker."):
            decoder = pickle.loads(self.pickled)
        if self.is_imported and not self.name.endswith(fingerprint(decoder, _module(self.name))):
            raise GKPMBQCError(
                f"A worker has other code for the decoder {self.name}. Put the same module on "
                "every worker, and do not edit it during a sweep."
            )
        return decoder

    def _as_corrections(self, answer: NDArray[Any], shape: tuple[int, ...]) -> NDArray[np.bool_]:
        if answer.shape != shape:
            got = f"an array of shape {answer.shape}" if answer.ndim else f"{answer.item()!r:.40}"
            raise GKPMBQCError(
                f"The decoder {self.name} returned {got}, where the shape {shape} is due. Return "
                "a row for each shot and a column for each node, as the weights have."
            )
        if answer.dtype.kind not in "biuf" or not ((answer == 0) | (answer == 1)).all():
            raise GKPMBQCError(
                f"The decoder {self.name} returned entries other than 0 and 1. Return 1 for each "
                "node to flip, and 0 for the others."
            )
        return answer.astype(bool)


def _module(name: str) -> str:
    return name.partition(":")[0]


def _place_of(decoder: Any) -> str:
    if isinstance(decoder, partial):
        return _place_of(decoder.func)
    defined = decoder if hasattr(decoder, "__qualname__") else type(decoder)
    return re.sub(r"[^\w.:]", "", f"{defined.__module__}:{defined.__name__}")


@contextmanager
def _blamed(name: str, what: str, remedy: str = "Mend it, and run again.") -> Iterator[None]:
    """Turn any error of a user's code into ours, with the line of theirs that it came from."""
    try:
        yield
    except (Exception, SystemExit) as error:
        module = _module(name)
        lines = [
            f", at line {line} of {frame.f_globals.get('__file__', module)}"
            for frame, line in traceback.walk_tb(error.__traceback__)
            if frame.f_globals.get("__name__") == module
        ]
        where = lines[-1] if lines else ""
        raise GKPMBQCError(
            f"The decoder {name} {what} ({type(error).__name__}: {error}{where}). {remedy}"
        ) from error
