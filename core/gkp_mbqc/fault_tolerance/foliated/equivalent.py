"""What a machine's source is worth to the surface code, whose tables are of even states."""

from __future__ import annotations

import numpy as np

from gkp_mbqc.fault_tolerance.curves import LARGEST_RATE, End, Range, Reals
from gkp_mbqc.fault_tolerance.foliated.foliation import USUAL_LEGS
from gkp_mbqc.fault_tolerance.source_equivalence import (
    H_HALF,
    Allowance,
    Readout,
    equivalent_variances,
    lone_state,
)
from gkp_mbqc.fault_tolerance.source_tables import error_left
from gkp_mbqc.fault_tolerance.variances import port_variances
from gkp_mbqc.gkp.spiders import loss_variance, path_transmission, splitters_on_a_path
from gkp_mbqc.gkp.uneven import is_uneven
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.squeezing import variance_to_db

ALLOWANCE = Allowance(
    asymmetry=(-0.003, 0.0, 0.003), spread=(-0.01, -0.003, 0.006), empty=(0.25, 0.5, 0.8)
)
"""Chosen as `benchmarks/sources_on_spiders.md` says."""
_BORDER_SHARE = 0.3
"""A block lies between its inner nodes and those of its border, which have a lone |+>. This is the
likeliest share of the way to the border. It was 0.7 at distance 3, and 0.1 at distance 9."""

_SPLITTERS = splitters_on_a_path(USUAL_LEGS)
_FROM_A_NEIGHBOUR = Readout.difference(*[H_HALF] * USUAL_LEGS)


def lattice_variances(machine: Machine, squeezing_db: Reals, further_transmission: Range) -> Range:
    """The variance of even ports at each end of a rate, after that end's waits and switches."""
    if not is_uneven(machine):
        return further_transmission.map(
            lambda further: port_variances(machine, squeezing_db, _SPLITTERS, further)
        )
    edges, (_, lone_p) = [H_HALF] * (USUAL_LEGS - 1), lone_state(machine)
    nodes = [
        {Readout.sum_of(*edges, H_HALF): 1, _FROM_A_NEIGHBOUR: USUAL_LEGS},
        {Readout.sum_of(*edges, lone_p): 1, _FROM_A_NEIGHBOUR: USUAL_LEGS - 1},
    ]

    def on_each_node(end: End) -> list[Reals]:
        path = path_transmission(machine, _SPLITTERS) * further_transmission.at(end)
        from_loss = loss_variance(path)
        return [
            equivalent_variances(machine, squeezing_db, from_loss, node, ALLOWANCE).at(end)
            for node in nodes
        ]

    low, (inner, border), high = map(on_each_node, End)
    return Range(np.minimum(*low), inner * (border / inner) ** _BORDER_SHARE, np.maximum(*high))


def variances_in_tables(
    measured: Machine, machine: Machine, squeezing_db: Reals, further_transmission: Range
) -> Range:
    """`lattice_variances`, for tables that were measured on some machine."""
    if measured.is_ideal:
        return lattice_variances(machine, squeezing_db, further_transmission)
    of_measured = port_variances(measured, squeezing_db, _SPLITTERS, 1 - measured.wait_loss)

    def at(end: End) -> Reals:
        further = further_transmission.at(end)
        variances = lattice_variances(machine, squeezing_db, Range(further, further, further))
        of_asked = port_variances(machine, squeezing_db, _SPLITTERS, further)
        return error_left(variances, of_asked, of_measured).at(end)

    return Range(*map(at, End))


def even_squeezings(machine: Machine, squeezing_db: Reals) -> Reals:
    """Where the rule says that a simulated block fails as often on the ideal machine."""
    if machine.is_ideal:
        return squeezing_db
    waited = Range(*np.full((3, 1), 1 - machine.wait_loss))
    return np.asarray(variance_to_db(lattice_variances(machine, squeezing_db, waited).centre))


def distilled_fault(magic_fault: float) -> float:
    """The chance that a CCZ state is wrong, after 15-to-1 and 8-to-CCZ that reject failed tries.

    It is to leading order. 35 sets of three wrong inputs pass the first, and 28 pairs the second.

    Examples:
        >>> f"{distilled_fault(0.001):.1e}"
        '3.5e-14'
    """
    odds = magic_fault / (1 - magic_fault)
    return min(28 * (35 * odds**3) ** 2, LARGEST_RATE)
