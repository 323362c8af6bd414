"""The error of the most trusted of several injected states, against the variance of a port.

Too few such states are wrong to count. But the decoder's doubt matches how often it errs, so the
error is taken as the mean doubt of the state that is chosen. The ports that matter most are drawn
wider than they are, and weighted. Write the shipped file again with

    python -m gkp_mbqc.fault_tolerance.passive.injection_errors
"""

from __future__ import annotations

import json
import warnings
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gkp_mbqc._files import atomic_writer
from gkp_mbqc.fault_tolerance.curves import Range, Reals
from gkp_mbqc.fault_tolerance.draws import normal_source
from gkp_mbqc.fault_tolerance.passive.codes import COLOUR, DEFAULT_LADDER, Ladder
from gkp_mbqc.fault_tolerance.passive.expansion import expand
from gkp_mbqc.fault_tolerance.passive.factories import MOST_INJECTORS
from gkp_mbqc.fault_tolerance.passive.injection import Injector
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.fault_tolerance.passive.sampling import batch_shots, make_vertex
from gkp_mbqc.simulation.sampling import LongRunWarning

SHIPPED = Path(__file__).with_name("injection_errors.json")
SHIPPED_LADDERS = [DEFAULT_LADDER[:level] for level in (1, 2, 3, 4)]
SHIPPED_LADDERS += [(COLOUR, *DEFAULT_LADDER[1:level]) for level in (1, 2, 3)]
INVERSE_VARIANCES = np.array([16, 20, 22, 23, 24, 25, 27, 30, 34, 38, 44, 52, 64, 80])
SEED = 0
SPREAD = 1.5
"""The factor that covers a point's sampling error, and the gap between doubt and counted errors."""

_STATES_AT_A_POINT = 50_000_000
_FEWEST_SHOTS, _MOST_SHOTS = 2048, 32_768
_WIDENING = 1.5
_LEAST_SHARE_OF_SLOPE = 0.8  # For the upper end, past the last point.


def best_of_errors(codes: Ladder, variance: float, shots: int, rng: np.random.Generator) -> Reals:
    """The infidelity of the best of 1, 2, and so on to `MOST_INJECTORS`, from so many shots."""
    injector, step = Injector(codes, PortVariances.uniform(variance)), batch_shots(codes)
    carrier = [
        s.first_mode for s in expand(codes, 1).spiders if s.node == injector.bases.carrier.node
    ]
    doubts, weights = [], []
    for _ in range(0, shots, step):
        draw = normal_source(rng, step)
        normals = draw(injector.num_ports)
        weights.append(np.exp(-(_WIDENING**2 - 1) / 2 * (normals[carrier] ** 2).sum(0, float)))
        normals[carrier] *= _WIDENING
        link = make_vertex(injector.decoder, 2, draw(expand(codes, 2).num_modes))
        doubts.append(injector.judge(injector.make(normals), link, 0).doubt)
    doubt, weight = np.concatenate(doubts), np.concatenate(weights)
    worst_first = np.argsort(-doubt)
    at_least_as_bad = np.cumsum(weight[worst_first]) / weight.sum()
    all_are = at_least_as_bad ** np.arange(1, MOST_INJECTORS + 1)[:, None]
    return np.asarray(np.diff(all_are, prepend=0) @ doubt[worst_first])


def injection_error(codes: Ladder, best_of: int, variance: ArrayLike) -> Range:
    """The infidelity of the best of so many, at each variance of a port that does not wait.

    Its logarithm is taken as straight in 1 / variance, between the points and past them. A ladder
    that is not shipped is measured when it is first asked for.
    """
    inverse, points = 1 / np.atleast_1d(variance), _log_errors(codes)[:, best_of - 1]
    slopes = np.diff(points) / np.diff(INVERSE_VARIANCES)
    log_error = np.interp(inverse, INVERSE_VARIANCES, points)
    log_error += slopes[0] * np.minimum(inverse - INVERSE_VARIANCES[0], 0)
    beyond = slopes[-1] * np.maximum(inverse - INVERSE_VARIANCES[-1], 0)
    return Range(
        np.exp(log_error + beyond / _LEAST_SHARE_OF_SLOPE) / SPREAD,
        np.exp(log_error + beyond),
        np.exp(log_error + beyond * _LEAST_SHARE_OF_SLOPE) * SPREAD,
    ).map(lambda error: np.minimum(error, 0.5))


@lru_cache(maxsize=32)
def _log_errors(codes: Ladder) -> NDArray[np.float64]:
    """A row for each of `INVERSE_VARIANCES`, and a column for each number of injectors."""
    if shipped := _shipped().get(_label(codes)):
        return np.log(shipped)
    if len(codes) > 1:
        warnings.warn(
            f"The injection's error is being measured for the codes {_label(codes)}. That takes a "
            "minute or more, once in each process.",
            LongRunWarning,
            stacklevel=1,
        )
    return np.log(_measure(codes))


@cache
def _shipped() -> dict[str, list[list[float]]]:
    return dict(json.loads(SHIPPED.read_bytes()))


def _measure(codes: Ladder) -> list[list[float]]:
    shots = np.clip(_STATES_AT_A_POINT // expand(codes, 1).num_modes, _FEWEST_SHOTS, _MOST_SHOTS)
    rng = np.random.default_rng(SEED)
    rows = (best_of_errors(codes, 1 / inverse, int(shots), rng) for inverse in INVERSE_VARIANCES)
    return [[float(f"{error:.3g}") for error in row] for row in rows]


def _label(codes: Ladder) -> str:
    return "/".join(code.label for code in codes)


if __name__ == "__main__":
    lines = [f'"{_label(codes)}": {json.dumps(_measure(codes))}' for codes in SHIPPED_LADDERS]
    with atomic_writer(SHIPPED) as stream:
        stream.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())
