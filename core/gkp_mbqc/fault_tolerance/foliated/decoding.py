"""The interface of a decoder. It sees what a laboratory would, and never the true error."""

from __future__ import annotations

import typing
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.foliated.codes import Bits

Decode: TypeAlias = Callable[[NDArray[np.bool_], NDArray[np.float32]], NDArray[np.bool_]]
"""Takes syndromes and weights, and returns corrections. Each has a row for each shot."""


class Decoder(typing.Protocol):
    """Anything with this one method decodes a foliated code."""

    def prepare(self, checks: Bits) -> Decode:
        """Set up for one half of a block.

        Args:
            checks: A sparse array with a row for each detector and a column for each node.

        Returns:
            A function of `syndromes` and `weights`, each with a row for each shot. A syndrome
            says which detectors are odd. A weight is the log odds that a node is right, and is
            never negative. The function returns which nodes to flip, in the shape of `weights`.
        """
