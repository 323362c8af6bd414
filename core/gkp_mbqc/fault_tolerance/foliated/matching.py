"""Minimum-weight perfect matching, with weights of its own for each shot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.foliated.codes import Bits
from gkp_mbqc.fault_tolerance.foliated.decoding import Decode


def is_matchable(checks: Bits) -> bool:
    """Whether no node is in more than two detectors, so that each is an edge of a graph."""
    return bool(np.bincount(checks.tocsr().indices).max(initial=0) <= 2)


@dataclass(frozen=True)
class Matching:
    """The decoder that finds the lightest correction, where each node is in at most two checks."""

    def prepare(self, checks: Bits) -> Decode:
        """Set up for these checks, as `Decoder` describes.

        Raises:
            GKPMBQCError: If a node is in more than two of them.
        """
        import pymatching

        if not is_matchable(checks):
            raise GKPMBQCError(
                "Matching cannot decode this code, since a qubit is in more than two checks of "
                "one kind. Choose another decoder."
            )
        columns = checks.tocsc()

        def decode(syndromes: NDArray[np.bool_], weights: NDArray[np.float32]) -> NDArray[np.bool_]:
            corrections = np.zeros(weights.shape, bool)
            for shot, syndrome in enumerate(syndromes):
                graph = pymatching.Matching.from_check_matrix(columns, weights[shot].astype(float))
                corrections[shot] = graph.decode(syndrome)
            return corrections

        return decode
