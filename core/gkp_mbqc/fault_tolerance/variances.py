"""The variance that a machine gives the ports of passive optics, for the models of both designs."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from gkp_mbqc.fault_tolerance.curves import Range, Reals
from gkp_mbqc.fault_tolerance.level_maps import inverse_variance
from gkp_mbqc.fault_tolerance.measurements import Threshold
from gkp_mbqc.gkp.spiders import loss_variance, path_transmission, port_variance
from gkp_mbqc.machine.machine import Machine


def port_variances(
    machine: Machine, squeezing_db: ArrayLike, splitters: int, further_transmission: ArrayLike
) -> Reals:
    """`port_variance` for arrays, which are broadcast against each other.

    Args:
        machine: It gives the loss of the source, the beam splitters and the detector.
        squeezing_db: One squeezing, or a row of them.
        splitters: The beam splitters on a path.
        further_transmission: The share of the light that gets through its waits and switches.

    Examples:
        >>> port_variances(Machine(), 14, 3, [1, 0.99]).round(5).tolist()
        [0.01991, 0.02496]
    """
    sources = [port_variance(machine, db, 1.0) for db in np.atleast_1d(squeezing_db).tolist()]
    paths = path_transmission(machine, splitters) * np.asarray(further_transmission, float)
    return np.asarray(np.add(sources, loss_variance(paths)))


def threshold_on_grid(
    ideal: Threshold, grid_db: Reals, reached: Range, step_db: float
) -> Threshold:
    """Where a machine's ports are as good as the ideal machine's are at its threshold.

    `reached` is their 1 / variance at each squeezing of the grid. The ends are rounded outward.
    """
    pairs = zip((reached.low, reached.high), ideal, strict=True)
    good_enough = (grid_db[end >= inverse_variance(db)] for end, db in pairs)
    low, high = (float(dbs.min(initial=math.inf)) for dbs in good_enough)
    return Threshold(round(low - step_db, 2), high)
