from itertools import product

import numpy as np
import pytest

from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance import (
    CIRCUITS,
    BlockCircuit,
    Operation,
    check_faults,
    fault_outcome,
    parse_circuit,
)
from tests.fault_tolerance.plain_simulator import PLUS_ENCODER, STATES, PlainState, encoded, run

MAGIC_ENCODER = "PT 3; P+ 0 1 2; P0 4 5 6; CX 2>3 3>6 2>4 0>2 2>5 1>3 3>2 1>4 0>3"
WEIGHTS = [(0, 0), (0, 1), (1, 0), (1, 1), (0, 2), (1, 2), (0, 3), (1, 3)]


@pytest.mark.parametrize(
    ("circuit", "faults", "cases", "by_weight"),
    [
        (parse_circuit(PLUS_ENCODER), 1, 127, [9, 21, 30, 30, 14, 23, 0, 0]),
        (parse_circuit(PLUS_ENCODER), 2, 7161, [223, 642, 924, 2742, 460, 2014, 25, 131]),
        ("plus_once", 1, 174, [11, 13, 37, 20, 0, 0, 0, 0]),
        ("plus_once", 2, 13896, [330, 711, 1388, 2791, 381, 1378, 0, 0]),
        ("plus_twice", 1, 221, [13, 11, 44, 17, 0, 0, 0, 0]),
        ("plus_twice", 2, 22840, [420, 537, 1898, 2340, 166, 666, 0, 0]),
    ],
)
def test_clifford_counts_match_an_independent_enumeration(circuit, faults, cases, by_weight):
    report = check_faults(circuit, faults)
    assert (report.cases, report.accepted) == (cases, sum(by_weight))
    assert report.weights == {w: n for w, n in zip(WEIGHTS, by_weight, strict=True) if n}
    assert report.bad == (sum(by_weight[4:]) if faults == 1 else by_weight[6])
    assert report.too_heavy == sum(by_weight[2 + 2 * faults :])
    assert report.fault_tolerant == (report.counterexample is None) == isinstance(circuit, str)


@pytest.mark.parametrize(
    ("name", "singles", "pairs"),
    [
        ("paper_magic_once", (325, 174, 123.5, 77, 30.25), (50715, 1505, 371, 190.75)),
        ("paper_magic_twice", (528, 191, 140.5, 77, 30.25), (135828, 2018, 97, 41.5)),
        ("magic_once", (481, 101, 84, 0, 0), (112455, 1773, 255, 144.5)),
        ("magic_twice", (684, 118, 101, 0, 0), (229236, 2344, 0, 0)),
    ],
)
def test_magic_counts_match_an_independent_enumeration(name, singles, pairs):
    one, two = check_faults(name, 1), check_faults(name, 2)
    found = (one.cases, one.accepted, one.accepted_probability, one.bad, one.bad_probability)
    assert found == pytest.approx(singles)
    assert (two.cases, two.passes_detection, two.bad, two.bad_probability) == pytest.approx(pairs)
    for report in (one, two):
        assert (report.counterexample is None) == (report.bad == 0)
        if report.counterexample:
            replayed = plain_outcome(CIRCUITS[name], report.counterexample.faults, STATES["PT"])
            assert replayed[2 * report.faults - 1] == pytest.approx(1)


def plain_outcome(circuit, faults, ideal):
    """The four probabilities of `FaultOutcome`, from overlaps with each correctable error."""
    output = run(circuit.operations, lambda _: 0, faults)[0].vector(range(7))
    good, bad = encoded(ideal), encoded([-ideal[1].conjugate(), ideal[0].conjugate()])
    wrong = 0
    for x, z in product([None, *range(7)], repeat=2):
        state = PlainState(output, range(7))
        for pauli, qubit in (("X", x), ("Z", z)):
            if qubit is not None:
                state.apply(pauli, qubit)
        wrong += abs(np.vdot(bad, state.vector(range(7)))) ** 2
    undetected = [abs(np.vdot(word, output)) ** 2 for word in (good, bad)]
    return np.linalg.norm(output) ** 2, wrong, sum(undetected), undetected[1]


def test_the_two_counterexamples_to_the_paper():
    for name in ("paper_magic_once", "paper_magic_twice", "magic_once", "magic_twice"):
        operations = CIRCUITS[name].operations
        first = (operations.index(Operation("CX", (1, 3))), "IZ")
        second = (operations.index(Operation("Td", (4,))), "Z")
        expected = pytest.approx(float(name.startswith("paper")))
        assert fault_outcome(name, [first]).bad_after_correction == expected
        assert fault_outcome(name, [first, second]).bad_after_detection == expected


def test_the_repair_fails_if_it_comes_last():
    operations = CIRCUITS["magic_twice"].operations
    late = operations[:16] + operations[32:] + operations[16:32]
    circuit = BlockCircuit("late", late, CIRCUITS["magic_twice"].checks)
    assert (check_faults(circuit, 1).bad, check_faults(circuit, 2).bad) == (0, 273)


EVERY_GATE = "; H 0 1 2 3 4 5 6; Sd 0 1 2 3 4 5 6; Y 0 5 6; P+ 9; CZ 9-3 9-4 9-5 9-6; MX 9"


@pytest.mark.parametrize(
    "circuit",
    [
        CIRCUITS["paper_magic_once"],
        CIRCUITS["plus_once"],
        parse_circuit(MAGIC_ENCODER + EVERY_GATE + "; T 2; S 2; X 2; T 2; X 2; Sd 2; Z 0 5 6"),
        parse_circuit(PLUS_ENCODER + "; S 0 1 2 3 4 5 6" + EVERY_GATE + "; S 0 1 2 3 4 5 6"),
        parse_circuit(PLUS_ENCODER + "; S 0 1 2 3 4 5 6"),
    ],
)
def test_random_faults_agree_with_a_plain_state_vector(circuit):
    rng = np.random.default_rng(3)
    output = run(circuit.operations, lambda _: 0)[0].vector(range(7))
    ideal = np.array([np.vdot(encoded(word), output) for word in np.eye(2)])
    wrong = 0
    for _ in range(60):
        faults = [
            (location, "".join(rng.choice(list("IXYZ"), len(circuit.operations[location].qubits))))
            for location in rng.choice(len(circuit.operations), 3, replace=False)
        ]
        expected = plain_outcome(circuit, faults, ideal)
        assert list(vars(fault_outcome(circuit, faults)).values()) == pytest.approx(expected)
        wrong += expected[1]
    assert wrong > 0.4


def test_a_check_may_be_a_parity_and_a_random_outcome_may_be_corrected():
    with_parity = parse_circuit(
        PLUS_ENCODER + "; P+ 7; P0 8; CX 7>8 7>0 7>5 8>6; MX 7 8; DETECTOR rec[-1] rec[-2]"
    )
    assert check_faults(with_parity).fault_tolerant
    projected = PLUS_ENCODER + "; P0 7; CX 0>7 5>7 6>7; MZ 7"
    report = check_faults(parse_circuit(projected + "; X 0 5 6 unless rec[-1]"))
    flipped_outcome = (len(parse_circuit(projected).operations) - 1, "X")
    corrected = parse_circuit(projected + "; X 0 5 6 if rec[-1]")
    assert fault_outcome(corrected, [flipped_outcome]).bad_after_detection == 1
    assert report.accepted == report.cases
    assert report.bad == check_faults(corrected).bad > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("P+ 0 1 2", "leaves 3 qubits"),
        ("P+ 0 1 2 3 4 5 6", "does not make a code state"),
        (PLUS_ENCODER + "; X 0", "does not make a code state"),
        ("PT 0 1 2 3 4 5 6", "does not make a code state"),
        (PLUS_ENCODER + "; P0 7; MX 7", "can fail without any fault"),
        (MAGIC_ENCODER + "; P0 7; MX 7", "probability 0.5"),
        (MAGIC_ENCODER + "; P0 7; X 7; MZ 7", "probability 0"),
        (PLUS_ENCODER + "; P0 7; CX 0>7 5>7 6>7; MZ 7; DETECTOR", "depends on its measurements"),
        (PLUS_ENCODER + "; P0 7; MZ 7; H 0 if rec[-1]", "conditional H"),
        (MAGIC_ENCODER + "; P0 7; MZ 7; X 0 if rec[-1]", "check on its own"),
    ],
)
def test_a_circuit_that_cannot_be_checked_says_why(text, message):
    with pytest.raises(GKPMBQCError, match=message):
        check_faults(parse_circuit(text))


@pytest.mark.parametrize(
    "text",
    [
        PLUS_ENCODER + "; CX" + " 0>1" * 400,
        PLUS_ENCODER + "; P0 7; MZ 7" * 56,
        MAGIC_ENCODER + "; P0 7 8 9 10 11 12 13 14 15 16; MZ 7 8 9 10 11 12 13 14 15 16",
    ],
    ids=["pairs", "checks", "width"],
)
def test_limits(text):
    with pytest.raises(LimitError):
        check_faults(parse_circuit(text), 2)


@pytest.mark.parametrize("fault", [(99, "X"), (0, "XX"), (0, "Q"), (-1, "X")])
def test_bad_fault(fault):
    with pytest.raises(GKPMBQCError, match="fault"):
        fault_outcome("plus_once", [fault])
