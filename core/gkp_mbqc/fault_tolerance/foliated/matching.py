"""Minimum-weight perfect matching, with weights of its own for each shot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.foliated._balls import graph_of
from gkp_mbqc.fault_tolerance.foliated._blossom import NO_MATCHING, OUT_OF_LINKS, match_shots
from gkp_mbqc.fault_tolerance.foliated._regions import matcher_for
from gkp_mbqc.fault_tolerance.foliated.codes import Bits, CSSCode
from gkp_mbqc.fault_tolerance.foliated.decoding import Decode

_WEIGHT_STEPS = 2.0**28
"""A shot's weights are rounded to whole numbers, of which its heaviest is this."""


def can_match(code: CSSCode) -> bool:
    """Whether no qubit is in more than two checks of one kind."""
    return _is_graph(code.x_checks) and _is_graph(code.z_checks)


def _is_graph(checks: Bits) -> bool:
    """Whether no node is in more than two detectors, so that each is an edge of a graph."""
    return bool(np.bincount(checks.tocsr().indices).max(initial=0) <= 2)


@dataclass(frozen=True)
class Matching:
    """The decoder that finds the lightest correction, where each node is in at most two checks.

    It is exact, so it decides as PyMatching does on a graph rebuilt for each shot.

    Examples:
        >>> from scipy.sparse import csr_array
        >>> decode = Matching().prepare(csr_array([[1, 1, 0], [0, 1, 1]]))
        >>> decode([[1, 0], [1, 0]], [[3, 2, 2], [5, 2, 2]]).astype(int).tolist()
        [[1, 0, 0], [0, 1, 1]]
    """

    def prepare(self, checks: Bits) -> Decode:
        """Set up for these checks, as `Decoder` describes.

        Raises:
            GKPMBQCError: If a node is in more than two of them.
        """
        checks = sparse.csr_array(checks) != 0
        if not _is_graph(checks):
            raise GKPMBQCError(
                "Matching cannot decode this code, since a qubit is in more than two checks of "
                "one kind. Choose another decoder."
            )
        return _PreparedMatching(checks)


class _PreparedMatching:
    """The graph of one half, and the memory in which its shots are matched."""

    def __init__(self, checks: Bits) -> None:
        self._detectors, self._nodes = checks.shape
        self._graph = graph_of(checks)
        self._links = 4 * self._detectors

    def __call__(
        self, syndromes: NDArray[np.bool_], weights: NDArray[np.float32]
    ) -> NDArray[np.bool_]:
        odd = np.ascontiguousarray(np.transpose(syndromes), np.bool_)
        by_node = np.ascontiguousarray(np.transpose(weights), np.float32)
        scales = self._scales(odd, by_node)
        status = OUT_OF_LINKS
        while status == OUT_OF_LINKS:
            corrections = np.zeros(by_node.shape, np.bool_)
            matcher = matcher_for(self._detectors, self._links)
            status = match_shots(self._graph, matcher, odd, by_node, scales, corrections)
            if status == OUT_OF_LINKS:
                self._links *= 2
        if status == NO_MATCHING:
            raise GKPMBQCError("No error has this syndrome. See that it belongs to these checks.")
        return corrections.T

    def _scales(self, odd: NDArray[np.bool_], by_node: NDArray[np.float32]) -> NDArray[np.float64]:
        """What turns each shot's weights into whole numbers. The kernel checks no input."""
        shots = odd.shape[-1]
        if odd.shape != (self._detectors, shots) or by_node.shape != (self._nodes, shots):
            raise GKPMBQCError(
                f"Give a row for each shot, of {self._detectors:,} detectors in the syndromes and "
                f"of {self._nodes:,} nodes in the weights."
            )
        heaviest = by_node.max(axis=0, initial=1e-30).astype(np.float64)
        if not (np.isfinite(heaviest).all() and by_node.min(initial=0) >= 0):
            raise GKPMBQCError("Matching takes only weights that are finite and not negative.")
        return np.asarray(_WEIGHT_STEPS / heaviest)
