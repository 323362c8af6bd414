"""Injection and the readout in Y, against Stim, and the injection's error, against counts."""

import math
import warnings
from itertools import product

import numpy as np
import pytest
import stim

from gkp_mbqc.fault_tolerance.passive.codes import COLOUR, STEANE
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder
from gkp_mbqc.fault_tolerance.passive.expansion import bell_pairs, expand
from gkp_mbqc.fault_tolerance.passive.injection import Injector, as_sum_ports
from gkp_mbqc.fault_tolerance.passive.injection_errors import best_of_errors, injection_error
from gkp_mbqc.fault_tolerance.passive.magic_tests import count_failures
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.gkp.spiders import interferometer
from gkp_mbqc.simulation.sampling import LongRunWarning

SHOTS, VARIANCE = 24, 0.006


def homodyne_values(gates, spiders, rng):
    """Stim reads each spider's qubits. Its ports then get those bits on random peaks, with noise.

    A spider is its modes and the basis of its sum port. The gates' own measurement comes first.
    """
    products = []
    for (head, *others), basis in spiders:
        rest = [] if basis == "Z" else [f"X{mode}" for mode in others]
        products += ["*".join([f"{basis}{head}", *rest]), *(f"Z{head}*Z{mode}" for mode in others)]
    circuit = stim.Circuit(f"{gates}\nMPP {' '.join(products)}")
    first, *bits = circuit.compile_sampler(seed=1).sample(SHOTS).T
    peaks = iter(bits + 2 * rng.integers(-2, 3, np.shape(bits)))
    values = []
    for modes, basis in spiders:
        legs, head = len(modes), next(peaks)
        q = np.array([0 * head, *(next(peaks) for _ in modes[1:])])
        ports = interferometer(legs) @ (q + head)
        if basis == "X":
            ports[0] = head / math.sqrt(legs)
        elif basis == "Y":
            ports[0] = (head + q.mean(axis=0)) / math.sqrt(legs + 1 / legs)
        values.append(math.sqrt(math.pi) * ports + rng.normal(0, math.sqrt(VARIANCE), ports.shape))
    return first, values


@pytest.mark.parametrize(
    ("codes", "basis"),
    [*product([(STEANE,), (STEANE.made_bare(),), (COLOUR,)], "XYZ"), ((STEANE, STEANE), "Y")],
    ids=str,
)
def test_an_injected_state_reaches_the_neighbour(codes, basis):
    """A random eigenstate takes the place of the |pi/8>. One of Y needs both XX and ZZ."""
    injector, vertex = Injector(codes, PortVariances.uniform(VARIANCE)), expand(codes, 1)
    size, pairs = vertex.num_modes, list(bell_pairs(codes, [[1], [0]]))
    gates = [
        f"{'RX' if basis == 'Z' else 'R'} {2 * size}",
        f"M{basis} {2 * size}",
        "H " + " ".join(str(a) for a, _, _ in pairs),
        "CX " + " ".join(f"{a} {b}" for a, b, _ in pairs),
        "H " + " ".join(str(b) for _, b, has_h in pairs if has_h),
    ]
    across = {"X": "Z", "Y": "Y", "Z": "X"}[basis]  # The edge is an H.
    spiders = []
    for spider in vertex.spiders:
        in_z = spider.waits_for_basis and spider.node in injector.bases.in_z
        extra = [2 * size] if spider == injector.bases.carrier else []
        spiders.append(([*spider.modes, *extra], "Z" if in_z else "X"))
    for spider in vertex.spiders:
        spiders.append(
            ([size + m for m in spider.modes], across if spider.waits_for_basis else "X")
        )
    sign, values = homodyne_values("\n".join(gates), spiders, np.random.default_rng(2))

    carrier = vertex.spiders.index(injector.bases.carrier)
    values[carrier], further = values[carrier][:-1], values[carrier][-1:]
    own, other = np.split(np.concatenate(values), 2)
    decoder = Decoder(codes, PortVariances.uniform(VARIANCE))
    reading = injector.make(np.concatenate([own, further]) / math.sqrt(VARIANCE)).reading
    neighbour = decoder.read(1, as_sum_ports(vertex, other) if across == "Y" else other)
    if across == "Z":
        read = decoder.log_odds_z(neighbour)
    else:
        log_odds = decoder.log_odds_x if across == "X" else decoder.log_odds_y
        read = log_odds(neighbour, [(reading, 0)])
    xx, zz = (log_odds < 0 for log_odds in injector.log_odds(reading, neighbour, 0))
    frame = {"X": xx, "Y": xx ^ zz, "Z": zz}[basis]
    assert 0 < frame.sum() < SHOTS
    assert 0 < sign.sum() < SHOTS
    (offset,) = set(((read < 0) ^ frame ^ sign).tolist())
    assert basis == "Y" or not offset  # The sign of a logical Y is fixed by the codes.


def test_the_shipped_error_of_a_selected_state_is_the_one_that_is_counted():
    codes, variance, shots = (STEANE,), 0.032, 100_000
    decoder = Decoder(codes, PortVariances.uniform(variance))
    counted = count_failures("magic", decoder, shots, np.random.default_rng(3)) / shots
    assert injection_error(codes, 2, variance).centre == pytest.approx(counted, rel=0.2)


@pytest.mark.parametrize("variance", [0.028, 0.017, 0.011])
def test_the_shipped_errors_hold_between_their_points_and_past_them(variance):
    codes = (STEANE, STEANE)
    fresh = best_of_errors(codes, variance, 6000, np.random.default_rng(4))
    for best_of in (3, 6):
        shipped = injection_error(codes, best_of, variance)
        assert shipped.low < fresh[best_of - 1] < shipped.high


def test_a_ladder_that_is_not_shipped_says_that_it_is_being_measured():
    with warnings.catch_warnings(action="error"), pytest.raises(LongRunWarning, match="bare-"):
        injection_error((STEANE.made_bare(),) * 2, 2, 0.02)
