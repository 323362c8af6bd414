"""Belief propagation by the `ldpc` package, with weights of its own for each shot."""

from __future__ import annotations

from dataclasses import dataclass
from types import ModuleType

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.foliated.codes import Bits
from gkp_mbqc.fault_tolerance.foliated.decoding import Decode

# Each shot's own chances replace the error rate.
_SETTINGS = {
    "bp_method": "minimum_sum",
    "ms_scaling_factor": 0.9,
    "max_iter": 30,
    "error_rate": 0.1,
}
_OSD_ORDER = 7
_HEAVIEST = 200.0  # A chance of exactly 0 would make its messages infinite.


@dataclass(frozen=True)
class BeliefPropagation:
    """Min-sum belief propagation, and a search where that does not settle. It takes any code.

    Attributes:
        thorough: Search the whole block by ordered statistics (OSD), and not only around the odd
            detectors (LSD). That may fail less often, and is slower on a large block.
    """

    thorough: bool = False

    def prepare(self, checks: Bits) -> Decode:
        """Set up for these checks, as `Decoder` describes."""
        ldpc, matrix = import_ldpc(), sparse.csr_matrix(checks)
        if self.thorough:
            order = min(_OSD_ORDER, matrix.shape[1] - matrix.shape[0])
            inner = ldpc.BpOsdDecoder(matrix, osd_method="osd_cs", osd_order=order, **_SETTINGS)
        else:
            inner = ldpc.BpLsdDecoder(matrix, **_SETTINGS)

        def decode(syndromes: NDArray[np.bool_], weights: NDArray[np.float32]) -> NDArray[np.bool_]:
            corrections = np.zeros(weights.shape, bool)
            for shot in np.flatnonzero(syndromes.any(axis=1)):
                chances = expit(-weights[shot].astype(float).clip(max=_HEAVIEST))
                inner.update_channel_probs(chances.tolist())
                corrections[shot] = inner.decode(syndromes[shot].astype(np.uint8))
            return corrections

        return decode


def import_ldpc() -> ModuleType:
    """The package, or an error that says how to get it."""
    try:
        import ldpc
    except ImportError as error:
        raise GKPMBQCError(
            "Decoding by belief propagation needs the ldpc package. Install it with: "
            "pip install 'gkp-mbqc[ldpc]'. Or give a decoder of your own."
        ) from error
    return ldpc  # type: ignore[no-any-return]
