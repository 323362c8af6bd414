"""Standard normal numbers, in the layout that the shots of both designs on spiders take."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.gkp.normals import fill_normals, normal_state


def normal_source(rng: np.random.Generator, shots: int) -> Callable[[int], NDArray[np.float32]]:
    """A function that draws so many rows of standard normal numbers, with a column a shot."""
    state = normal_state(rng)

    def draw(rows: int) -> NDArray[np.float32]:
        normals = np.empty((rows, shots), np.float32)
        fill_normals(state, normals)
        return normals

    return draw
