"""The factories' graphs on a state vector, and their errors against two simulations."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest

from gkp_mbqc.fault_tolerance.curves import Range
from gkp_mbqc.fault_tolerance.passive.codes import COLOUR, DEFAULT_LADDER, STEANE
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder
from gkp_mbqc.fault_tolerance.passive.distillation import EIGHT_TO_CCZ, FIFTEEN_TO_T
from gkp_mbqc.fault_tolerance.passive.expansion import MAX_DEGREE
from gkp_mbqc.fault_tolerance.passive.factories import Design, Factory, design_of, factory_of
from gkp_mbqc.fault_tolerance.passive.factory_run import FactoryRun
from gkp_mbqc.fault_tolerance.passive.injection import Injected
from gkp_mbqc.fault_tolerance.passive.magic_states import factory_error, magic_states
from gkp_mbqc.fault_tolerance.passive.magic_tests import count_failures
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.fault_tolerance.passive.sampling import Neighbourhood

EIGHTH = np.exp(0.25j * np.pi)
BRAS = {"X": [[1, 1], [1, -1]], "Y": [[1, -1j], [1, 1j]], "Z": [[1, 0], [0, 1]]}


class GraphState:
    """A factory's graph on a state vector. A vertex is joined on when a readout needs it."""

    def __init__(self, factory, seed):
        self.factory, self.rng = factory, np.random.default_rng(seed)
        self.state, self.held, self.done = np.ones((), complex), [], set()

    def read(self, vertex, basis):
        for other in set(self.factory.neighbours[vertex]) - self.done:
            axes = self._axis(vertex), self._axis(other)
            np.moveaxis(self.state, axes, (0, 1))[1, 1] *= -1
        branches = np.tensordot(BRAS[basis], self.state, (1, self._axis(vertex)))
        chances = np.array([np.vdot(branch, branch).real for branch in branches])
        outcome = int(self.rng.random() * chances.sum() > chances[0])
        self.state = branches[outcome] / np.sqrt(chances[outcome])
        self.held.remove(vertex)
        self.done.add(vertex)
        return outcome

    def _axis(self, vertex):
        if vertex not in self.held:
            phase = EIGHTH if vertex in self.factory.injectors else 1
            self.state = np.multiply.outer(self.state, [1, phase])
            self.held.append(vertex)
        return self.held.index(vertex)


def distil(state, seed, wrong_inputs=(), wrong_hub=None):
    """Run one round as a controller would. Gives whether it passed, and the state's fidelity."""
    factory = Factory(Design(state, 2, (0,)))
    graph, ((round_, links),) = GraphState(factory, seed), factory.choice.options
    code = round_.code
    turns = []  # The eighths of a turn that each input has got.
    for choice in round_.inputs:
        kept, dropped = graph.rng.permutation(2)
        graph.read(choice.options[dropped].source, "X")
        z = graph.read(choice.options[dropped].links[0], "Z")
        z ^= graph.read(choice.options[kept].source, "X")
        turns.append(4 * z + 1 - 2 * graph.read(choice.options[kept].links[0], "X"))
    hubs = [graph.read(hub, "X") ^ (k == wrong_hub) for k, hub in enumerate(round_.hubs)]
    lacking = (np.array(code.signs) * (1 - 2 * (hubs @ code.offsets % 2)) - turns) % 8

    # The links come first here, to keep the vector small. Their bases may wait for the checks.
    x = [graph.read(link, "X") for link in links]
    flipped = 0
    for k, (choice, eighths) in enumerate(zip(round_.inputs, lacking, strict=True)):
        outcome = graph.read(choice.targets[0], "Y" if eighths % 4 else "X")
        flipped ^= code.columns[k] * (outcome ^ (eighths in (2, 4)) ^ (k in wrong_inputs))
    z = [flipped >> line & 1 for line in range(code.outputs)]
    for line, ((post,), (tap,)) in enumerate(zip(factory.posts, factory.taps, strict=True)):
        x[line] ^= graph.read(tap, "X")
        z[line] ^= graph.read(post, "X")

    made = graph.state.transpose([graph.held.index(user) for (user,) in factory.users])
    bits = np.indices(made.shape)
    moved = bits ^ np.reshape(x, (-1,) + (1,) * made.ndim)
    wanted = EIGHTH ** moved[0] if state == "T" else (-1.0) ** moved.prod(axis=0)
    wanted = wanted * (-1.0) ** np.tensordot(z, bits, 1)
    return flipped >> code.outputs == 0, abs(np.vdot(wanted, made)) ** 2 / made.size


@pytest.mark.parametrize("state", ["CCZ", "T"])
def test_a_round_makes_its_state_on_any_outcomes(state):
    for seed in range(12 if state == "CCZ" else 3):
        assert distil(state, seed) == (True, pytest.approx(1))


def test_a_round_detects_what_its_distance_allows():
    assert not any(distil("CCZ", k, [k])[0] for k in range(8))
    for pair in combinations(range(8), 2):
        assert distil("CCZ", 0, pair) == (True, pytest.approx(0, abs=1e-9))
    assert not distil("T", 0, [4])[0]
    assert not distil("T", 0, [4, 9])[0]
    assert distil("T", 0, [0, 1, 2]) == (True, pytest.approx(0, abs=1e-9))


def test_the_leading_terms_are_the_known_ones():
    error, none = np.array([1e-6]), np.zeros(1)
    ccz, t = EIGHT_TO_CCZ.outcome(error, none), FIFTEEN_TO_T.outcome(error, none)
    found = [ccz.rejected, ccz.wrong, t.rejected, t.wrong, t.wrong_if_corrected]
    assert np.ravel(found) == pytest.approx([8e-6, 28e-12, 15e-6, 35e-18, 105e-12], rel=1e-4, abs=0)


def test_a_misread_hub_does_what_the_state_vector_says():
    runs = [distil("CCZ", seed, wrong_hub=seed % 4) for seed in range(240)]
    rejected = np.mean([not passed for passed, _ in runs])
    wrong = np.mean([passed * (1 - fidelity) for passed, fidelity in runs])
    expected = EIGHT_TO_CCZ.outcome(np.zeros(1), np.array([0.25]))
    assert [rejected, wrong] == pytest.approx([*expected.rejected, *expected.wrong], abs=0.07)


class IndependentFaults:
    """Readouts that fail by their degree alone."""

    def __init__(self, factory, injected, rate, shots, rng):
        self.degrees, self.rate = list(map(len, factory.neighbours)), rate
        self.injected, self.shots, self.rng = injected, shots, rng

    def _draw(self, chance):
        return self.rng.random(self.shots, np.float32) < chance

    def misread(self, vertex, in_x):
        return self._draw(np.where(in_x, self.rate(self.degrees[vertex]), self.rate(1)))

    def misread_input(self, vertex):
        return self._draw(self.rate(self.degrees[vertex] + 0.5))

    def inject(self, vertex):
        wrong_sign = self._draw(self.injected)
        return Injected(wrong_sign, self._draw(self.injected / 2), self.rng.random(self.shots))


@pytest.mark.parametrize(
    ("design", "injected", "per_edge"),
    [
        (Design("CCZ", 2, (0, 0)), 0.02, 0),
        (Design("CCZ", 1, (1, 0, 0)), 0.015, 0),
        (Design("CCZ", 1, (1, 0, 0)), 0.002, 5e-4),
        (Design("T", 2, (0, 0, 0)), 0.03, 0),
        (Design("T", 2, (0, 0)), 0.001, 1e-3),
    ],
)
def test_the_formula_matches_a_run_on_logical_faults(design, injected, per_edge):
    factory, shots, rng = Factory(design), 12_000, np.random.default_rng(5)
    readouts = IndependentFaults(factory, injected, lambda degree: per_edge * degree, shots, rng)
    counted = FactoryRun(readouts, shots, rng).deliver(factory).any.mean()
    expected = factory_error(factory, np.array([injected]), lambda d: np.array([per_edge * d]))
    assert expected == pytest.approx(counted, rel=0.2)


def test_the_error_of_a_ccz_state_matches_a_run_on_displacements():
    codes, variance, rng = (STEANE,), 0.033, np.random.default_rng(6)
    decoder = Decoder(codes, PortVariances.uniform(variance))

    @cache
    def rate(degree):
        failures = Neighbourhood(decoder, degree, neighbour_degree=3).count_failures(20_000, rng)
        return Range(*np.full((3, 1), failures / 20_000))

    counted = count_failures("ccz", decoder, 4000, rng) / 4000
    users = 3 * (rate(5).centre - rate(4).centre)  # The test does not read them.
    error = magic_states(codes, Range(*np.full((3, 1), variance)), rate, 0.0, rate(2))["CCZ"]
    assert error.centre - users == pytest.approx(counted, rel=0.3)


@pytest.mark.parametrize(
    "codes", [(STEANE,), (COLOUR, STEANE), DEFAULT_LADDER[:3], DEFAULT_LADDER], ids=len
)
def test_every_design_can_be_built_and_improves_with_squeezing(codes):
    def rate(degree):
        return Range(*np.zeros((3, 40)))

    variances = Range(*[np.linspace(0.036, 0.008, 40)] * 3)
    for name, error in magic_states(codes, variances, rate, 0.0, rate(2)).items():
        assert error.centre.shape == (40,)
        assert np.all(error.low <= error.high)
        if name != "S":
            assert np.all(np.diff(error.centre) < 0)
            assert max(map(len, factory_of(design_of(codes, name)).neighbours)) <= MAX_DEGREE
