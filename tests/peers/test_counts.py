"""The counts that the real Qualtran, PennyLane and qdk give, as objects and saved as JSON."""

import json

import pytest

import gkp_mbqc as gm
from benchmarks import _arithmetic as arithmetic


@pytest.fixture
def saved(tmp_path):
    def save(counts):
        path = tmp_path / "counts.json"
        path.write_text(json.dumps(counts, default=str))
        return path

    return save


def assert_covers(counts, circuit):
    options = {"squeezing_db": 13, "design": "compact", "slots": 1}
    modelled, compiled = gm.estimate(counts, **options), gm.estimate(circuit, **options)
    assert modelled.log10_states_low <= compiled.log10_states <= modelled.log10_states_high
    assert 1 / 1.5 < compiled.resource.layers / modelled.resource.layers < 1.5
    assert modelled.resources["rounds"] == compiled.resources["rounds"]


def test_qualtrans_adder_in_each_of_its_forms(saved):
    qualtran, attrs = pytest.importorskip("qualtran"), pytest.importorskip("attrs")
    from qualtran.bloqs.arithmetic import Add
    from qualtran.surface_code import AlgorithmSummary

    bloq = Add(qualtran.QUInt(32))
    summary = AlgorithmSummary.from_bloq(bloq)
    expected = gm.Workload(95, toffolis=31, cliffords=214, measurements=31)
    for form in (bloq, bloq.decompose_bloq(), summary, saved(attrs.asdict(summary))):
        assert gm.Workload.of(form) == expected
    for form in (summary.n_logical_gates, saved(summary.n_logical_gates.asdict())):
        assert gm.Workload.of(form, qubits=95) == expected
        with pytest.raises(gm.GKPMBQCError, match="number of qubits"):
            gm.estimate(form, 13)
    assert_covers(bloq, arithmetic.adder(32))


def test_qualtrans_lookup_is_billed_as_a_compiled_one():
    pytest.importorskip("qualtran")
    from qualtran.bloqs.data_loading import QROM

    assert_covers(QROM.build_from_data(arithmetic.table(128, 24)), arithmetic.lookup(128, 24))


def test_a_bloq_that_lists_no_cliffords_is_not_taken_to_have_none():
    pytest.importorskip("qualtran")
    from qualtran.bloqs.arithmetic import Product

    assert gm.Workload.of(Product(8, 8)) == gm.Workload(32, toffolis=120)


def test_a_symbolic_bloq_is_refused():
    qualtran, sympy = pytest.importorskip("qualtran"), pytest.importorskip("sympy")
    from qualtran.bloqs.arithmetic import Add

    with pytest.raises(gm.GKPMBQCError, match="numbers in place of any symbols"):
        gm.Workload.of(Add(qualtran.QUInt(sympy.Symbol("n"))))


def test_a_bloq_too_deep_for_qualtran_is_refused():
    qualtran = pytest.importorskip("qualtran")
    from qualtran.bloqs.arithmetic import Add

    with pytest.raises(gm.GKPMBQCError, match="Give its counts as a Workload"):
        gm.Workload.of(Add(qualtran.QUInt(4096)))


def test_pennylanes_specs(saved):
    qml = pytest.importorskip("pennylane")

    def specs_of(*extra):
        @qml.qnode(qml.device("default.qubit"))
        def circuit():
            qml.Hadamard(0)
            qml.adjoint(qml.T(0))
            qml.TemporaryAND([0, 1, 2])
            qml.CNOT([2, 3])
            qml.adjoint(qml.TemporaryAND([0, 1, 2]))
            qml.Toffoli([0, 1, 3])
            qml.cond(qml.measure(3), qml.CZ)([0, 1])
            qml.RZ(0.3, 0)
            for gate in extra:
                gate(wires=range(4))
            return qml.probs([0, 1])

        return qml.specs(circuit)()

    specs = specs_of()
    expected = gm.Workload(4, toffolis=2, t_gates=1, rotations=1, cnots=3, measurements=2)
    for form in (specs, specs.resources):
        assert gm.Workload.of(form) == gm.Workload.of(saved(form.to_dict())) == expected
    with pytest.raises(gm.GKPMBQCError, match="PennyLane's QFT cannot be told"):
        gm.estimate(specs_of(qml.QFT), 13)
    resources = qml.resource.Resources(3, 5, {"Toffoli": 2, "CNOT": 3}, {3: 2, 2: 3}, depth=5)
    assert gm.Workload.of(resources) == gm.Workload(3, toffolis=2, cnots=3, measurements=0)


def test_pennylanes_estimator(saved):
    estimator = pytest.importorskip("pennylane.estimator")
    resources = estimator.estimate(estimator.SemiAdder(32))
    kept = saved({"total_wires": resources.total_wires, "gate_counts": resources.gate_counts})
    assert gm.Workload.of(resources) == gm.Workload.of(kept) == gm.Workload(95, 31, cnots=214)
    assert_covers(resources, arithmetic.adder(32))
    ands = {"TemporaryAND", "Adjoint(TemporaryAND)", "CNOT"}
    whole = estimator.estimate(estimator.SemiAdder(32), gate_set=ands)
    assert gm.Workload.of(whole) == gm.Workload(95, 31, cnots=214, measurements=31)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_qdks_counts_and_its_estimate(saved):
    qsharp = pytest.importorskip("qdk.qsharp")
    adder = "{ use (a, b) = (Qubit[32], Qubit[32]); Std.Arithmetic.RippleCarryCGIncByLE(a, b); }"
    qsharp.init()
    expected = gm.Workload(96, toffolis=31, measurements=31)
    for form in (qsharp.logical_counts(adder), qsharp.estimate(adder)):
        assert gm.Workload.of(form) == gm.Workload.of(saved(form)) == expected
    assert_covers(qsharp.logical_counts(adder), arithmetic.adder(32))
