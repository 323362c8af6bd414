"""A user's |+> encoder is checked, and is then what is simulated, planned and counted."""

import json

import pytest

from gkp_mbqc import GKPMBQCError, LimitError, Machine, ResourceState, read_sweep, threshold_sweep
from gkp_mbqc.fault_tolerance import (
    CIRCUITS,
    PROTOCOLS,
    Protocol,
    parse_circuit,
    plan_resource,
    read_circuit,
)
from gkp_mbqc.fault_tolerance.blocks.own_encoder import encoder_circuit
from gkp_mbqc.fault_tolerance.protocols.parts import PartCounter
from gkp_mbqc.fault_tolerance.protocols.protocol import get_protocol
from gkp_mbqc.fault_tolerance.protocols.stages.clifford import plus
from gkp_mbqc.fault_tolerance.protocols.steps import Product, recipe_of
from tests.fault_tolerance.plain_simulator import PLUS_ENCODER

PRACTICAL = PROTOCOLS["practical"]
BUILT_IN = f"{PLUS_ENCODER}\nP+ 7; CX 7>0 7>5 7>6; MX 7"
# The mirror image of that circuit, which makes |0>.
ZERO = "P0 0 2 4 5; P+ 1 3 6; CX 3>5 6>4 1>6 4>0 3>4 6>2 3>6 1>5; P0 7; CX 0>7 5>7 6>7; MZ 7"
TURNED = f"{ZERO}; H 0 1 2 3 4 5 6"
JOINT_CHECK = f"{BUILT_IN}; P+ 7; CX 7>2 7>4 7>5; MX 7; DETECTOR rec[-2]; DETECTOR rec[-1] rec[-2]"


def with_encoder(text, **changes):
    return PRACTICAL.replace(plus_circuit=parse_circuit(text, "mine.txt"), **changes)


def sweep(protocol, **options):
    return threshold_sweep(protocol, 9, 1, shots=2000, repeats=2, seed=5, workers=1, **options)


@pytest.mark.parametrize("gates", ["gadget", "chain"])
def test_the_built_in_encoder_from_a_file_gives_the_same_repeats(tmp_path, gates):
    (tmp_path / "mine.txt").write_text(BUILT_IN)
    shipped = PRACTICAL.replace(encoder=gates)
    own = shipped.replace(plus_circuit=read_circuit(tmp_path / "mine.txt"))
    assert recipe_of(own, Product(plus, 1)).circuit.name == "plus_circuit"
    ours, theirs = sweep(own), sweep(shipped)
    assert ours.points[0].online.failures > 20
    assert repr(ours.repeats) == repr(theirs.repeats)


def test_another_encoder_is_simulated_as_the_protocol_that_has_it_built_in():
    own = sweep(PRACTICAL.replace(plus_circuit=CIRCUITS["plus_twice"]))
    assert repr(own.repeats) == repr(sweep(PRACTICAL.replace(verify_twice=True)).repeats)
    assert own.points[0].log10_states > sweep(PRACTICAL).points[0].log10_states + 0.05


def test_the_plan_and_the_parts_count_its_gates():
    # Each of its 7 Hadamards takes one more block G, of four states, and a tenth of tries is kept.
    plan = plan_resource(ResourceState(3, 1), 1, plus_circuit=parse_circuit(TURNED))
    usual = plan_resource(ResourceState(3, 1), 1)
    assert plan.stage("plus").circuit == "plus_circuit"
    blocks = plan.stage("plus").blocks["G", 0]
    assert blocks == usual.stage("plus").blocks["G", 0] + 7
    parts = PartCounter(with_encoder(TURNED), Machine()).of(Product(plus, 1))
    assert 10**parts.states == pytest.approx(blocks * 4 * 10)


def test_chains_take_hadamards_and_paulis_for_nothing():
    padded = f"{PLUS_ENCODER}; H 0; X 0; X 0; H 0\nP+ 7; CX 7>0 7>5 7>6; MX 7"
    steps = [
        recipe_of(with_encoder(text, encoder="chain"), Product(plus, 1)).steps
        for text in (padded, BUILT_IN)
    ]
    assert steps[0] == steps[1]


@pytest.mark.parametrize("gates", ["gadget", "chain"])
def test_an_encoder_with_other_gates_still_protects(gates):
    protocol = with_encoder(f"{TURNED}; S 0; Sd 0", encoder=gates)
    (point,) = threshold_sweep(protocol, 16, 1, shots=1000, repeats=2, seed=1, workers=1).points
    assert point.shots == 1000 and point.online.failures == 0


@pytest.mark.parametrize("text", [BUILT_IN, TURNED, JOINT_CHECK])
def test_it_survives_a_label_and_json(text):
    protocol, circuit = with_encoder(text), parse_circuit(text)
    assert get_protocol(protocol.label) == protocol
    assert Protocol(**json.loads(json.dumps(protocol.to_dict()))) == protocol
    kept = encoder_circuit(protocol.plus_circuit)
    assert (kept.operations, kept.checks) == (circuit.operations, circuit.checks)


def test_its_results_reopen_and_are_not_mixed_with_others(tmp_path):
    out = tmp_path / "own.csv"
    first = sweep(with_encoder(TURNED), out=out)
    assert read_sweep(out).protocol == first.protocol
    before = out.read_bytes()
    for other in (PRACTICAL, with_encoder(BUILT_IN)):
        with pytest.raises(GKPMBQCError, match="plus_circuit is"):
            sweep(other, out=out)
    assert out.read_bytes() == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLUS_ENCODER, "mine.txt is not fault tolerant. With Z4 after"),
        (ZERO, r"does not make \|\+>"),
        ("P+ 0 1 2 3 4 5 6", "does not make a code state"),
        ("P+ 0 1", "leaves 2 qubits"),
        (f"{BUILT_IN}; T 0; Td 0", "T gates"),
        (f"{BUILT_IN}; Z 0 if rec[-1]", "`Z 0` depends on a measurement"),
    ],
)
def test_a_bad_encoder_is_refused(text, message):
    with pytest.raises(GKPMBQCError, match=message):
        with_encoder(text)


def test_a_long_encoder_and_a_file_name_are_refused():
    with pytest.raises(LimitError, match="limit of 200"):
        with_encoder(BUILT_IN + "; H 0 0" * 100)
    with pytest.raises(GKPMBQCError, match="read_circuit"):
        PRACTICAL.replace(plus_circuit="mine.txt")
