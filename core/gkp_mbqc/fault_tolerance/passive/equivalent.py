"""The one variance that is worth as much as a vertex's degree and its ports' unequal variances.

The tables are of a vertex with four edges, whose ports all have one variance. Equal loss is exactly
such a variance. Any other vertex is taken to fail as often as the one in the tables that has the
same sum over its lightest faults. `benchmarks/passive_rare.py` checks that rule, on other machines
than those that the shares below were chosen by.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gkp_mbqc.fault_tolerance.curves import Range, Reals
from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.lightest import log_fault_sum
from gkp_mbqc.fault_tolerance.passive.noise import SPLITTERS_ON_A_PATH
from gkp_mbqc.fault_tolerance.passive.rare import GATE_DEGREE
from gkp_mbqc.fault_tolerance.passive.rates import LARGEST_INVERSE
from gkp_mbqc.gkp.spiders import loss_variance, path_transmission, port_variance
from gkp_mbqc.machine.machine import Machine

SHARES = (0.45, 0.9, 1.2)
"""The least, the likeliest and the most that a rate is moved, as a
share of what the rule says. Direct runs of levels 2 and 3, with degrees from 2 to 6 and waits that
lose up to 6%, gave 0.5 to 0.9 near the threshold, and 0.9 to 1.1 far from it."""

_INVERSES = np.geomspace(1, LARGEST_INVERSE, 400)


class Variances(NamedTuple):
    """The variances of `PortVariances`, with a column for each squeezing or for each wait."""

    plain: Reals
    basis: Reals
    vertex: Reals

    @classmethod
    def of(cls, machine: Machine, squeezing_db: ArrayLike, wait_loss: ArrayLike) -> Variances:
        """`wait_loss` takes the place of the machine's."""
        path = path_transmission(machine, SPLITTERS_ON_A_PATH)
        sources = [port_variance(machine, db, 1.0) for db in np.atleast_1d(squeezing_db).tolist()]
        waits = (0.0, machine.hardware.delay_loss, np.asarray(wait_loss, float))
        added = (loss_variance(path * (1 - wait)) for wait in waits)
        return cls(*np.broadcast_arrays(*(np.add(sources, one) for one in added)))


def equivalent_inverses(codes: Ladder, degree: int, variances: Variances) -> Range:
    """Where to read each end of a rate, in 1 / variance."""
    plain = 1 / variances.plain
    by_waits = _with_same_sum(codes, log_fault_sum(codes, GATE_DEGREE, *variances))
    by_both = _with_same_sum(codes, log_fault_sum(codes, degree, *variances))
    moves = np.array([by_waits - plain, by_both - by_waits])
    least, likeliest, most = (share * moves for share in SHARES)
    shifts = (np.maximum(least, most), likeliest, np.minimum(least, most))
    return Range(*(plain + shift.sum(axis=0) for shift in shifts))


def _with_same_sum(codes: Ladder, log_sums: Reals) -> Reals:
    return np.asarray(np.interp(-log_sums, -_log_sums_of_tables(codes), _INVERSES))


@lru_cache(maxsize=32)
def _log_sums_of_tables(codes: Ladder) -> Reals:
    variance = 1 / _INVERSES
    return log_fault_sum(codes, GATE_DEGREE, variance, variance, variance)
