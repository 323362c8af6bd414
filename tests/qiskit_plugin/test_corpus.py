import itertools
import re

import pytest
from qiskit import qasm2, transpile

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.pattern import SCHEDULES
from gkp_mbqc.resource import DESIGNS, NETWORKS
from qiskit_gkp_mbqc import GKPMBQCBackend
from qiskit_gkp_mbqc.readers import read_qasm
from tests.corpus import CORPUS, EXPECTED, needs_corpus
from tests.distributions import assert_matches
from tests.qiskit_plugin.oracles import core_counts

pytestmark = needs_corpus

EPSILON = 1e-2
VALID = [name for name, entry in EXPECTED.items() if entry["load"] != "fails"]
ROTATED = [
    name for name in VALID if any(word in name for word in ("qft_n4", "qaoa", "vqe", "ipea"))
]
CHEAP = [name for name in VALID if EXPECTED[name]["qubits"] <= 24 and name not in ROTATED]
SMALL = [name for name in CHEAP if EXPECTED[name]["qubits"] <= 5 and "qft" not in name]


def cases(name):
    """The qubits to flip first, and the distribution that follows."""
    yield [], EXPECTED[name]["distribution"]
    for other in EXPECTED[name].get("other_inputs", []):
        yield other["x_on"], other["distribution"]


def read(name, flipped):
    text = (CORPUS / name).read_text()
    if flipped:
        head, declaration, tail = re.split(r"(qreg \w+\[\d+\];)", text)
        register = declaration[len("qreg ") : declaration.index("[")]
        text = head + declaration + "".join(f"x {register}[{k}];" for k in flipped) + tail
    return read_qasm(text.encode(), name, EPSILON)


def check(name, counts, distribution):
    assert_matches(counts, distribution, slack=EPSILON if name in ROTATED else 0)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("name", VALID)
def test_through_the_reader(name, design):
    for flipped, distribution in cases(name):
        check(name, core_counts(read(name, flipped), design=design), distribution)


@pytest.mark.parametrize("name", VALID)
def test_in_slots(name):
    flipped, distribution = list(cases(name))[-1]
    circuit = read(name, flipped)
    for slots in (1, 2, "auto") if circuit.num_qubits >= 6 else (1, "auto"):
        check(name, core_counts(circuit, design="compact", slots=slots), distribution)


@pytest.mark.parametrize("name", VALID)
def test_in_stores(name):
    flipped, distribution = list(cases(name))[-1]
    circuit = read(name, flipped)
    stores = "auto" if circuit.num_qubits > 12 or circuit.num_qubits < 5 else "4:6,fan-out:3"
    check(name, core_counts(circuit, design="compact", slots=1, stores=stores), distribution)


@pytest.mark.parametrize("name", CHEAP)
def test_on_every_design_network_and_schedule(name):
    flipped, distribution = list(cases(name))[-1]
    circuit = read(name, flipped)
    for design, network, schedule in itertools.product(DESIGNS, NETWORKS, SCHEDULES):
        counts = core_counts(circuit, 500, design=design, network=network, schedule=schedule)
        check(name, counts, distribution)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("name", SMALL)
def test_in_the_literal_engine(name, design):
    flipped, distribution = list(cases(name))[-1]
    shots = 200 if len(distribution) > 1 else 8
    check(name, core_counts(read(name, flipped), shots, "literal", design=design), distribution)


@pytest.mark.parametrize("name", VALID)
def test_through_transpile_and_the_backend(name):
    loaded = qasm2.load(CORPUS / name, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    backend = GKPMBQCBackend(design="compact", epsilon=EPSILON, shots=2000, seed_simulator=1)
    for flipped, distribution in cases(name):
        circuit = loaded.copy_empty_like()
        for qubit in flipped:
            circuit.x(qubit)
        circuit.compose(loaded, inplace=True)
        if EXPECTED[name]["measure_all"]:
            circuit.measure_all()
        check(name, backend.run(transpile(circuit, backend)).result().get_counts(), distribution)


def test_the_invalid_file_gets_its_line_and_cause():
    with pytest.raises(GKPMBQCError, match=r"vqe_uccsd_n4.qasm, line 225: .*'q' is not defined"):
        read("qasmbench/vqe_uccsd_n4.qasm", [])
