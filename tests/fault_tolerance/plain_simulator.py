"""A state vector that knows nothing of signatures or Stim, to test the fast code against."""

import numpy as np

from gkp_mbqc.fault_tolerance import CIRCUITS, PatternStep
from gkp_mbqc.gkp.steane import CODEWORDS

PLUS_ENCODER = "P+ 0 2 4 5; P0 1 3 6; CX 5>3 4>6 6>1 0>4 4>3 2>6 6>3 5>1"
"""The paper's encoder of |+>, without its checks."""

T = np.diag([1, np.exp(0.25j * np.pi)])
GATES = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
    "H": np.array([[1, 1], [1, -1]]) / 2**0.5,
    "S": T @ T,
    "Sd": (T @ T).conj(),
    "T": T,
    "Td": T.conj(),
    "CX": np.eye(4)[[0, 1, 3, 2]],
    "CZ": np.diag([1, 1, 1, -1]),
}
STATES = {"P0": np.array([1, 0]), "P+": GATES["H"][0], "PT": T @ GATES["H"][0]}


class PlainState:
    def __init__(self, amplitudes=1.0, labels=()):
        self.labels = list(labels)
        self.tensor = np.array(amplitudes, complex).reshape([2] * len(self.labels))

    def apply(self, name, *labels):
        if name in STATES:
            self.tensor = np.multiply.outer(self.tensor, STATES[name])
            self.labels += labels
            return
        rest = [label for label in self.labels if label not in labels]
        rows = self.vector([*labels, *rest]).reshape(2 ** len(labels), -1)
        self.tensor = (GATES[name] @ rows).reshape(self.tensor.shape)
        self.labels = [*labels, *rest]

    def measure(self, name, label, choose):
        """Project without normalizing. `choose` maps the probability of 1 to the outcome."""
        self.apply("H" if name == "MX" else "I", label)
        zero, one = (np.linalg.norm(half) ** 2 for half in self.tensor)
        outcome = int(choose(one / (zero + one or 1)))
        self.tensor, self.labels = self.tensor[outcome], self.labels[1:]
        return outcome

    def vector(self, labels):
        return self.tensor.transpose([self.labels.index(label) for label in labels]).ravel()

    def run_pattern(self, pattern, qubits, choose):
        for name, vertices, _ in CIRCUITS["G"].operations:
            self.apply(name, *(f"v{vertex}" for vertex in vertices))
        operands = dict(zip("ab", qubits, strict=False))
        for operand, vertex in pattern.attach:
            self.apply("CZ", operands[operand], vertex)
        for gate, vertex in pattern.gates:
            self.apply(gate, vertex)
        outcomes = {
            name: self.measure(basis, operands.get(name, name), choose)
            for basis, names in (("MX", pattern.measure_x), ("MZ", pattern.measure_z))
            for name in names
        }
        for qubit, output in zip(qubits, pattern.outputs, strict=True):
            self.labels[self.labels.index(output.vertex)] = qubit
            for pauli, sources in (("X", output.x), ("Z", output.z)):
                if sum(outcomes[source] for source in sources) % 2:
                    self.apply(pauli, qubit)
        for unused in {"v0", "v3"} & set(self.labels):
            self.measure("MZ", unused, lambda chance_of_one: chance_of_one > 0.5)


def run(steps, choose, faults=()):
    """Run operations and patterns. Returns the state and the circuit's own outcomes."""
    state, outcomes, faults = PlainState(), [], dict(faults)

    def strike(location, qubits):
        for letter, qubit in zip(faults.get(location, ""), qubits, strict=False):
            state.apply(letter, qubit)

    for location, step in enumerate(steps):
        if step.condition and outcomes[step.condition.measurement] != step.condition.outcome:
            continue
        if isinstance(step, PatternStep):
            state.run_pattern(step.pattern, step.qubits, choose)
        elif step.name in ("MX", "MZ"):
            strike(location, step.qubits)
            outcomes.append(state.measure(step.name, *step.qubits, choose))
        else:
            state.apply(step.name, *step.qubits)
            strike(location, step.qubits)
    return state, outcomes


def encoded(amplitudes):
    """The level-1 code state with these logical amplitudes."""
    tensor = np.zeros([2] * 7, complex)
    for amplitude, words in zip(amplitudes, CODEWORDS, strict=True):
        for word in words:
            tensor[word] = amplitude / 8**0.5
    return tensor.ravel()


def fidelity(first, second):
    return abs(np.vdot(first, second)) ** 2 / (np.linalg.norm(first) * np.linalg.norm(second)) ** 2
