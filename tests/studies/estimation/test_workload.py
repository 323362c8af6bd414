import json
import math

import pytest

import gkp_mbqc as gm
from benchmarks import _arithmetic as arithmetic
from benchmarks._counting import counts_of
from gkp_mbqc.pattern import footprint_of

RSA = gm.Workload(qubits=1400, toffolis=6.5e9)
DESIGNS = [{"design": "compact", "slots": "auto"}, {"design": "compact"}, {"design": "paper"}]


def adder(bits):
    """Cuccaro's: two Toffolis and four CNOTs a bit, in one chain."""
    circuit = gm.Circuit(2 * bits + 1)
    triples = [(2 * bit, 2 * bit + 1, 2 * bit + 2) for bit in range(bits)]
    for carry, b, a in triples:
        circuit.cx(a, b)
        circuit.cx(a, carry)
        circuit.ccx(carry, b, a)
    for carry, b, a in reversed(triples):
        circuit.ccx(carry, b, a)
        circuit.cx(a, carry)
        circuit.cx(carry, b)
    return circuit, {"qubits": 2 * bits + 1, "toffolis": 2 * bits}, 4 * bits


def brickwork(qubits=30, depth=20):
    circuit = gm.Circuit(qubits)
    for step in range(depth):
        for first in range(step, step + qubits, 3):
            circuit.ccx(*((first + n) % qubits for n in range(3)))
    return circuit, {"qubits": qubits, "toffolis": qubits // 3 * depth, "depth": depth}, 0


def phases(qubits=6, steps=40, angle=math.pi / 4):
    circuit = gm.Circuit(qubits)
    for step in range(steps):
        circuit.cx(step % qubits, (step + 1) % qubits)
        circuit.h((step + 1) % qubits)
        circuit.rz(angle, (step + 1) % qubits)
    kind = "t_gates" if angle == math.pi / 4 else "rotations"
    return circuit, {"qubits": qubits, kind: steps}, steps


@pytest.mark.parametrize("options", DESIGNS, ids=str)
@pytest.mark.parametrize(
    "make", [lambda: adder(40), brickwork, phases, lambda: phases(steps=8, angle=0.3)]
)
def test_the_range_of_the_layers_holds_the_compiled_circuit(make, options):
    circuit, counts, cnots = make()
    compiled = footprint_of(circuit, **options).resource
    for known in (counts, counts | {"cnots": cnots}, counts_of(circuit)):
        workload = gm.Workload(**known)
        found = gm.estimate(workload, 14, **options)
        low, high = (n * found.resource.vertices_per_layer for n in found.layers_range)
        assert low <= compiled.layers * compiled.vertices_per_layer <= high
        assert compiled.num_vertices / found.resource.num_vertices < 2.5
    # Only the full counts tell these from arithmetic, which has far more CNOTs.
    assert compiled.num_vertices / found.resource.num_vertices > 0.2


@pytest.mark.parametrize("options", DESIGNS, ids=str)
@pytest.mark.parametrize(
    "make",
    [
        lambda: arithmetic.adder(100),
        lambda: arithmetic.comparator(40),
        lambda: arithmetic.multiplier(10),
        lambda: arithmetic.lookup(128, 24),
        lambda: arithmetic.lookup_adder(32, 20),
    ],
)
def test_real_arithmetic_that_set_no_constant_is_covered_whatever_is_known(make, options):
    circuit = make()
    counts, compiled = counts_of(circuit), footprint_of(circuit, **options)
    for known in ((), ("cliffords", "measurements"), ("cnots", "measurements", "depth")):
        workload = gm.Workload(**{name: counts[name] for name in ("qubits", "toffolis", *known)})
        found = gm.estimate(workload, 14, **options)
        low, high = (n * found.resource.vertices_per_layer for n in found.layers_range)
        assert low <= compiled.resource.num_vertices <= high
        assert 0.25 < compiled.resource.num_vertices / found.resource.num_vertices < 2
        assert 0.7 < compiled.rounds / found.resources["rounds"] < 1.1


@pytest.mark.parametrize("circuit", [arithmetic.adder(32), arithmetic.lookup(64, 33)])
def test_each_measured_uncomputation_takes_a_round(circuit):
    counts = counts_of(circuit)
    toffolis, compiled = counts["toffolis"], footprint_of(circuit, "compact", slots=1)

    def rounds(measurements):
        workload = gm.Workload(counts["qubits"], toffolis, measurements=measurements)
        return gm.estimate(workload, 14).resources["rounds"]

    assert rounds(toffolis) == rounds(None) == compiled.rounds == 2 * toffolis + 1
    # The last readout of each qubit adds none.
    assert rounds(toffolis + counts["qubits"]) == compiled.rounds
    assert rounds(0) == toffolis + 1


def test_the_spread_of_the_layers_is_carried_into_the_ranges():
    found = gm.estimate(RSA, 14, slots=1)
    assert found.failure_high <= 0.01 and found.meets_target
    low, high = (
        gm.estimate(
            gm.ResourceState(1400, layers, "compact", slots=1),
            14,
            protocol=found.settings,
            level=found.level,
        )
        for layers in found.layers_range
    )
    assert found.failure_low == low.failure_low
    # A bare resource is taken to use every CCZ state, and the most layers leave some idle.
    used = RSA.toffolis / found.layers_range[1]
    assert used * high.failure_high <= found.failure_high <= high.failure_high
    assert found.log10_states_low <= low.log10_states < found.log10_states
    assert found.log10_states < high.log10_states <= found.log10_states_high


def test_the_least_squeezing_holds_for_the_most_layers():
    found = gm.estimate(gm.Workload(30, toffolis=1000))
    assert found.meets_target and any("least squeezing" in note for note in found.notes)
    with pytest.raises(gm.GKPMBQCError, match=f"at least {found.squeezing_db:g} dB"):
        gm.estimate(found.workload, found.squeezing_db - 0.01)


def test_counts_take_the_cheapest_design_and_another_gets_advice():
    found, paper = gm.estimate(RSA, 14), gm.estimate(RSA, 14, design="paper")
    assert (found.resource.design, found.resource.slots, found.advice) == ("compact", 1, ())
    assert paper.log10_states > found.log10_states + 1
    assert "--design compact --slots 1 --stores auto" in paper.advice[0]
    assert "times cheaper" in str(paper)
    wide = gm.estimate(gm.Workload(1400, toffolis=1e6, depth=1e4), 14)
    assert wide.resource.slots is None or wide.resource.slots > 50


def test_a_circuit_gets_advice_only_if_following_it_saves_what_it_says():
    circuit = adder(40)[0]
    paper, narrow = (
        gm.estimate(circuit, 14),
        gm.estimate(circuit, 14, design="compact", slots="auto", stores="auto"),
    )
    assert f"slots={narrow.resource.slots}" in paper.advice[0] and not narrow.advice
    factor = float(paper.advice[0].split("would be ")[1].split()[0].replace(",", ""))
    assert factor == pytest.approx(10 ** (paper.log10_states - narrow.log10_states), rel=0.06)


def test_the_report_leads_with_four_lines_and_its_json_holds_the_counts():
    found = gm.estimate(RSA, 14)
    states, failure, size, ideal = str(found).split("\n\n")[0].splitlines()
    assert ideal.startswith("Gates, switches and waits are taken as ideal")
    assert f"{10**found.log10_states:.1e}" in states and "14 dB" in states
    assert f"{found.failure:.2g}" in failure and "clock" in size
    assert "Modelled, not compiled" in str(found) and "One run takes" in found._repr_html_()
    stored = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert gm.Workload(**stored["workload"]) == RSA == eval(repr(RSA), vars(gm.studies))


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"toffolis": 5}, "needs its number of qubits"),
        ({"qubits": 5}, "needs gates"),
        ({"qubits": 0, "t_gates": 1}, "qubits must be"),
        ({"qubits": 5, "toffolis": -1}, "toffolis must be"),
        ({"qubits": 5, "t_gates": 2.5}, "t_gates must be"),
        ({"qubits": 5, "rotations": math.nan}, "rotations must be"),
        ({"qubits": 5, "toffolis": 1e300}, "toffolis"),
        ({"qubits": 5, "toffolis": 1, "cliffords": -1}, "cliffords must be"),
        ({"qubits": 5, "toffolis": 1, "measurements": 0.5}, "measurements must be"),
        ({"qubits": 5, "toffolis": 1, "runs": 0.5}, "runs must lie between 1"),
        ({"qubits": 5, "toffolis": 1, "runs": math.inf}, "runs must be"),
        ({"qubits": 2, "toffolis": 1}, "acts on 3 qubits"),
        ({"qubits": 1, "t_gates": 1, "cnots": 1}, "acts on 2 qubits"),
        ({"qubits": 5, "toffolis": 3, "depth": 4}, "more than the 3"),
        ({"qubits": 5, "toffolis": 10, "depth": 9}, "at least 10"),
    ],
)
def test_counts_that_no_circuit_has_are_refused(counts, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        gm.Workload(**counts)
