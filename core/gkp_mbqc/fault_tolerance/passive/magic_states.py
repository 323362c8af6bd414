"""The error of each magic state, worked out from its factory's graph."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from gkp_mbqc.fault_tolerance.curves import End, Range, Reals
from gkp_mbqc.fault_tolerance.passive.codes import DEFAULT_LADDER, Ladder
from gkp_mbqc.fault_tolerance.passive.distillation import FIFTEEN_TO_T, Outcome
from gkp_mbqc.fault_tolerance.passive.factories import (
    LAST_ROUNDS,
    Choice,
    Factory,
    Round,
    design_of,
    factory_of,
)
from gkp_mbqc.fault_tolerance.passive.injection_errors import injection_error

HIGHEST_DEGREE = 10
USER_DEGREES = {"CCZ": 4, "T": 1, "S": 1}
"""The edges that the vertex which gets a state has in the resource. The state comes on one more."""


def magic_states(
    codes: Ladder,
    variances: Range,
    vertex_rate: Callable[[int], Range],
    magic_fault: float,
    s_readout: Range,
) -> dict[str, Range]:
    """The chance that a state "CCZ", "T" or "S" of a ladder brings a fault into the resource.

    An S|+> needs no factory. It takes one more vertex, which is read in Y. A readout in Y counts as
    one in X with a further edge, and a readout in Z as one in X with a single edge.

    Args:
        codes: The ladder.
        variances: Those of a port which does not wait, at which each end of an error is read.
        vertex_rate: Gives the failure rate of a readout in X, for a degree up to `HIGHEST_DEGREE`.
        magic_fault: The chance that a |pi/8> is the orthogonal state. Selection cannot see it.
        s_readout: The rate of an S|+>'s readout, with the further noise of ports that are read in
            Y. In a factory, the error of the injected states hides that noise.
    """

    def rate_at(end: End, degree: int) -> Reals:
        return vertex_rate(degree).at(end)

    def with_users(error: Range, state: str, qubits: int) -> Range:
        before, after = vertex_rate(USER_DEGREES[state]), vertex_rate(USER_DEGREES[state] + 1)
        added = after.map(lambda new, old: qubits * np.maximum(new - old, 0), before)
        return error.map(lambda own, more: np.minimum(own + more, 1), added)

    states = {}
    for state, code in LAST_ROUNDS.items():
        factory = factory_of(design_of(codes, state))
        injected = injected_error(codes, factory.design.best_of, variances, magic_fault)
        ends = (factory_error(factory, injected.at(end), partial(rate_at, end)) for end in End)
        states[state] = with_users(Range(*ends), state, code.outputs)
    return states | {"S": with_users(s_readout, "S", 1)}


def injected_error(codes: Ladder, best_of: int, variances: Range, magic_fault: float) -> Range:
    """The infidelity of the state that is chosen, with each end read at its own variance."""
    errors = Range(*(injection_error(codes, best_of, variances.at(end)).at(end) for end in End))
    return errors.map(lambda error: error + magic_fault * (1 - 2 * error))


def factory_error(factory: Factory, injected: Reals, rate: Callable[[int], Reals]) -> Reals:
    """The chance that the state has a fault when the first users of the bus get it.

    Args:
        factory: Its graph.
        injected: The infidelity of the injected state that is chosen.
        rate: Gives the failure rate of a readout in X, by the vertex's degree.
    """

    def in_x(*vertices: int, further_edges: int = 0) -> Reals:
        degrees = [len(factory.neighbours[vertex]) + further_edges for vertex in vertices]
        return np.asarray(sum(rate(min(degree, HIGHEST_DEGREE)) for degree in degrees))

    def of_input(choice: Choice) -> Reals:
        """A wrong link gives the phase the wrong sign, which acts as a Z half the time."""
        (source, links), *dropped = choice.options
        error = of_round(source).wrong_if_corrected if isinstance(source, Round) else injected
        return np.asarray(error + in_x(*links) / 2 + len(dropped) * rate(1))

    def of_round(round_: Round) -> Outcome:
        targets = [choice.targets[0] for choice in round_.inputs]
        readouts = (in_x(*targets) + in_x(*targets, further_edges=1)) / (2 * len(targets))
        # Every input of a round is made in the same way.
        input_error = np.minimum(of_input(round_.inputs[0]) + readouts, 0.5)
        return round_.code.outcome(input_error, in_x(*round_.hubs) / len(round_.hubs))

    options = factory.choice.options
    outcomes = [of_round(source) for source, _ in options if isinstance(source, Round)]
    # If every try is rejected, the first is used.
    first, *spares = outcomes
    error = first.wrong_and_rejected
    for spare in spares:
        error = error * spare.rejected
    all_rejected = 1.0
    for outcome in outcomes:
        error = error + all_rejected * outcome.wrong
        all_rejected = all_rejected * outcome.rejected
    way_out = [*options[0].links, *(line[0] for line in factory.posts + factory.taps)]
    dropped_links = len(spares) * len(options[0].links)
    misreads = in_x(*way_out) + dropped_links * rate(1)
    return np.asarray(error - (1 - error) * np.expm1(-misreads))


def computation_threshold_variance() -> tuple[float, float, float]:
    """The variance below which 15-to-1 improves the selected states of level 4, and its range.

    Below that, and below the threshold of the vertices, more levels and rounds give any error.
    """
    codes, variances = DEFAULT_LADDER, np.linspace(0.03, 0.05, 2001)
    injected = injection_error(codes, design_of(codes, "T").best_of, variances)

    def last_that_improves(error: Reals) -> float:
        improves = FIFTEEN_TO_T.outcome(error, np.zeros(1)).wrong_if_corrected < error
        return float(variances[improves.argmin() - 1])

    low, centre, high = map(last_that_improves, (injected.high, injected.centre, injected.low))
    return low, centre, high
