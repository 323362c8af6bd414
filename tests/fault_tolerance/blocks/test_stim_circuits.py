import numpy as np
import pytest
import sinter
import stim
from scipy.stats import norm

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance import CircuitNoise, parse_circuit, stim_circuit
from tests.fault_tolerance.plain_simulator import PLUS_ENCODER


def assert_always_even(circuit):
    """Every detector and observable has even parity itself, not just that of a reference run."""
    assert not np.concatenate(circuit.reference_detector_and_observable_signs()).any()
    assert not circuit.compile_detector_sampler(seed=1).sample(256, append_observables=True).any()


@pytest.mark.parametrize("name", ["plus_once", "plus_twice", "G"])
@pytest.mark.parametrize(("level", "patterns"), [(1, 0), (1, 1), (2, 0), (2, 1), (3, 0)])
def test_without_noise_a_block_is_its_ideal_logical_state(name, level, patterns):
    circuit = stim_circuit(name, level=level, patterns=patterns)
    assert_always_even(circuit)
    blocks = 4 if name == "G" else 1
    roles = [coordinates[3] for coordinates in circuit.get_detector_coordinates().values()]
    assert (roles.count(0), circuit.num_observables) == (blocks * (7**level - 1), blocks)


def test_level_three_through_patterns_is_deterministic():
    circuit = stim_circuit("plus_once", level=3, patterns=True)
    assert circuit.num_measurements > 100_000
    assert not circuit.compile_detector_sampler(seed=1).sample(64, append_observables=True).any()


def test_the_observables_of_g_are_those_of_a_path():
    measured = [op.target_groups()[-1] for op in stim_circuit("G", level=0) if op.name == "MPP"]
    paulis = [sorted((t.value, t.pauli_type) for t in group) for group in measured]
    assert ["".join(letter for _, letter in pauli) for pauli in paulis] == [
        "XZ",
        "ZXZ",
        "ZXZ",
        "ZX",
    ]


@pytest.mark.parametrize("patterns", [False, True])
@pytest.mark.parametrize("level", [1, 2])
def test_a_users_circuit_with_every_gate_concatenates(level, patterns):
    ending = "; S 0 1 2 3 4 5 6; Sd 0 1 2 3 4 5 6; H 0 1 2 3 4 5 6; P+ 7; CX 7>0 7>5 7>6; MX 7"
    phases = (
        "; Z 0 5 6 if rec[-1]; S 0; CZ 0-1 0-1; S 0; Y 0; X 0; Z 0 unless rec[-1]; Z 0 if rec[-1]"
    )
    circuit = parse_circuit(PLUS_ENCODER + ending + phases + "; Z 0")
    assert_always_even(stim_circuit(circuit, level=level, patterns=patterns))


@pytest.mark.parametrize("patterns", [False, True])
@pytest.mark.parametrize("name", ["plus_once", "plus_twice", "G"])
def test_stim_needs_three_faults_for_an_undetected_logical_error(name, patterns):
    errors = stim_circuit(name, 1e-3, patterns=patterns).search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=4,
        dont_explore_edges_with_degree_above=9,
        dont_explore_edges_increasing_symptom_degree=False,
        canonicalize_circuit_errors=True,
    )
    assert len(errors) == 3


def test_sinter_collects_a_circuit_as_it_is():
    circuit = stim.Circuit(str(stim_circuit("plus_twice", 0.02, patterns=True)))
    mask = sinter.post_selection_mask_from_4th_coord(circuit)
    task = sinter.Task(circuit=circuit, postselection_mask=mask)
    (stats,) = sinter.collect(num_workers=1, tasks=[task], decoders=["vacuous"], max_shots=2000)
    assert stats.shots == 2000
    assert 0 < stats.errors < stats.discards < stats.shots


def test_rates_from_a_squeezing_are_those_of_misread_peaks():
    sigma = 0.288
    squeezing_db = -10 * np.log10(2 * sigma**2)
    noise = CircuitNoise.from_squeezing(squeezing_db)
    rates = [noise.measurement, noise.other_quadrature, noise.summed_quadrature]
    assert rates == pytest.approx(
        2 * norm.sf(np.pi**0.5 / 2 / sigma / np.sqrt([1, 2, 3])), rel=1e-4
    )
    careful = CircuitNoise.from_squeezing(squeezing_db, margin=2 * np.pi**0.5 / 5)
    assert careful.summed_quadrature == pytest.approx(4.6299e-3, rel=1e-4)


def test_a_cx_sums_p_on_its_control_and_q_on_its_target():
    lines = str(stim_circuit("plus_once", CircuitNoise(summed_quadrature=0.25))).splitlines()
    start = next(number for number, line in enumerate(lines) if line.startswith("CX"))
    _, control, target = lines[start].split()
    assert lines[start + 1 : start + 3] == [f"Z_ERROR(0.25) {control}", f"X_ERROR(0.25) {target}"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("plus_once", {"noise": 1.5}, "between 0 and 1"),
        ("plus_once", {"noise": -0.1}, "between 0 and 1"),
        ("plus_once", {"noise": float("nan")}, "finite"),
        ("plus_once", {"level": 0}, "level"),
        ("plus_once", {"level": 4}, "at most 3"),
        ("G", {"plus": "magic_once"}, "plus_twice"),
        ("magic_once", {}, "T gates"),
        (parse_circuit(PLUS_ENCODER + "; H 0 0" * 50), {"level": 3, "patterns": True}, "limit"),
        ("minus", {}, "Unknown circuit"),
    ],
)
def test_bad_requests(name, options, message):
    with pytest.raises(GKPMBQCError, match=message):
        stim_circuit(name, **options)
