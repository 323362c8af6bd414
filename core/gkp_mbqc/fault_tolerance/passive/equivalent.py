"""The one variance that is worth as much as a vertex's degree and its ports' unequal variances.

The tables are of a vertex with four edges, whose ports all have one variance. Equal loss is exactly
such a variance. Any other vertex is taken to fail as often as the one in the tables that has the
same sum over its lightest faults. `benchmarks/passive_rare.py` checks that rule, on other machines
than those that the shares below were chosen by. A source whose states are uneven adds an *excess*
to the variance of every port, by the rule of `source_equivalence.py`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gkp_mbqc.fault_tolerance.curves import End, Range, Reals
from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.expansion import child_degrees, expand
from gkp_mbqc.fault_tolerance.passive.injection import injector_bases
from gkp_mbqc.fault_tolerance.passive.lightest import log_fault_sum
from gkp_mbqc.fault_tolerance.passive.noise import SPLITTERS_ON_A_PATH
from gkp_mbqc.fault_tolerance.passive.rare import GATE_DEGREE
from gkp_mbqc.fault_tolerance.passive.rates import LARGEST_INVERSE
from gkp_mbqc.fault_tolerance.source_equivalence import (
    CHECKED,
    H_HALF,
    PLAIN_P,
    PLAIN_Q,
    Allowance,
    Readout,
    Shape,
    equivalent_variances,
    lone_state,
)
from gkp_mbqc.fault_tolerance.source_tables import error_left
from gkp_mbqc.fault_tolerance.variances import port_variances
from gkp_mbqc.gkp.spiders import loss_variance, path_transmission
from gkp_mbqc.gkp.uneven import is_uneven
from gkp_mbqc.machine.machine import IDEAL, Machine
from gkp_mbqc.machine.squeezing import variance_to_db

SHARES = (0.45, 0.9, 1.2)
"""The least, the likeliest and the most that a rate is moved, as a share of what the rule says.
Direct runs of bare ladders at levels 2 and 3, with degrees from 2 to 6 and waits that lose up to
6%, gave 0.5 to 0.9 near the threshold, and 0.9 to 1.1 far from it."""
ALLOWANCE = Allowance(
    asymmetry=(0.004, 0.02, 0.04), spread=(-0.006, 0.001, 0.009), empty=(0.25, 0.55, 1.0)
)
"""Chosen as `benchmarks/sources_on_spiders.md` says. The rule overrates what turning the plain
pairs gains, since a fault in their worse quadrature flips several nodes."""
INJECTION_ALLOWANCE = Allowance(
    asymmetry=(-0.012, 0.0, 0.018), spread=(0.0, 0.01, 0.025), empty=(0.45, 0.95, 1.6)
)
"""Likewise. An empty tick always leaves a state in doubt, so here it counts for more."""
UNCHECKED_WIDENING = 1.5
"""The factor on that allowance, for a source past the shapes that it was chosen by."""

_INVERSES = np.geomspace(1, LARGEST_INVERSE, 400)


class Variances(NamedTuple):
    """The variances of `PortVariances`, with a column for each squeezing or for each wait."""

    plain: Reals
    basis: Reals
    vertex: Reals

    @classmethod
    def of(cls, machine: Machine, squeezing_db: ArrayLike, wait_loss: ArrayLike) -> Variances:
        """`wait_loss` takes the place of the machine's."""
        waits = (0.0, machine.hardware.delay_loss, np.asarray(wait_loss, float))
        ports = (port_variances(machine, squeezing_db, SPLITTERS_ON_A_PATH, 1 - w) for w in waits)
        return cls(*np.broadcast_arrays(*ports))

    def in_y(self) -> Variances:
        """Those of a vertex read in Y, whose anchors' sum ports give 3 p + q in place of 3 p."""
        return self._replace(basis=self.basis * (1 + 1 / 3**2))


def source_excess(
    codes: Ladder, machine: Machine, squeezing_db: ArrayLike, measured: Machine = IDEAL
) -> Range | None:
    """What uneven states add to every port's variance, if the source has such. It may be negative.

    It is that of a logical node with the mean number of legs, in a vertex with four edges.
    `measured` is the machine of the tables that it is for.
    """
    if not is_uneven(machine):
        return None
    legs = GATE_DEGREE + sum(np.mean(child_degrees(code, 0)[: code.size]) for code in codes)
    node = {
        Readout.sum_of(H_HALF, H_HALF, PLAIN_P): 2,
        Readout.sum_of(PLAIN_P, H_HALF, PLAIN_P): legs - 4,
        Readout.difference(H_HALF, PLAIN_Q, PLAIN_Q): legs,
        Readout.difference(PLAIN_Q, H_HALF, PLAIN_Q): 2 * (legs - 3),
    }
    plain = Variances.of(machine, squeezing_db, 0.0).plain
    variances = _of_node(machine, squeezing_db, node, ALLOWANCE)
    if not measured.is_ideal:
        variances = error_left(variances, plain, Variances.of(measured, squeezing_db, 0.0).plain)
    return variances.map(lambda same: same - plain)


def even_squeezings(codes: Ladder, machine: Machine, squeezing_db: Reals) -> Reals:
    """Where the rule says that a vertex with four edges fails as often on the ideal machine."""
    if machine.is_ideal:
        return squeezing_db
    variances = Variances.of(machine, squeezing_db, machine.wait_loss)
    excess = source_excess(codes, machine, squeezing_db)
    return np.asarray(
        variance_to_db(1 / equivalent_inverses(codes, GATE_DEGREE, variances, excess).centre)
    )


def injection_variances(codes: Ladder, machine: Machine, squeezing_db: ArrayLike) -> Range:
    """Where to read each end of an injected state's error, which the carrier's chain sets."""
    if not is_uneven(machine):
        return Range(*[Variances.of(machine, squeezing_db, 0.0).plain] * 3)
    anchor, node = injector_bases(codes).carrier, Counter[Readout]()
    for spider in (one for one in expand(codes, 1).spiders if one.node == anchor.node):
        modes = [(PLAIN_Q, PLAIN_P) if leg is None else (H_HALF, H_HALF) for leg in spider.holds]
        if spider == anchor:
            modes.append(lone_state(machine))
        q, p = zip(*modes, strict=True)
        node[Readout.sum_of(*p)] += 1
        node.update(Readout.difference(q[k], *q[:k], *q[k + 1 :]) for k in range(len(q)))
    found = _of_node(machine, squeezing_db, node, INJECTION_ALLOWANCE)
    if not Shape.of(machine).past(CHECKED):
        return found
    return found.map(lambda end: found.centre * (end / found.centre) ** UNCHECKED_WIDENING)


def _of_node(
    machine: Machine, squeezing_db: ArrayLike, node: Mapping[Readout, float], allowance: Allowance
) -> Range:
    from_loss = loss_variance(path_transmission(machine, SPLITTERS_ON_A_PATH))
    return equivalent_variances(machine, squeezing_db, from_loss, node, allowance)


def equivalent_inverses(
    codes: Ladder, degree: int, variances: Variances, excess: Range | None = None
) -> Range:
    """Where to read each end of a rate, in 1 / variance."""
    if excess is not None:
        moved = {end: Variances(*np.add(variances, excess.at(end))) for end in End}
        return Range(*(equivalent_inverses(codes, degree, moved[end]).at(end) for end in End))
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
