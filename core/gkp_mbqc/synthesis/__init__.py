"""Any gate as Clifford gates, T gates and Toffolis. Both plugins convert to this.

## What stays exact

- A rotation by a multiple of pi/4 takes at most one T gate.
- An exact gate or circuit with controls, on 0 or on 1, becomes the same gates with more controls.
- A power of T on n qubits takes 2n - 2 Toffolis and n - 1 ancilla wires. A controlled S takes three
  T gates. An ancilla wire starts and ends in |0>, and later gates reuse it.
- A diagonal whose phases differ by multiples of pi/4 becomes phases on products of qubits, on their
  parities or on single basis states, whichever is cheapest.
- A permutation of basis states becomes X gates with controls. Qubits that it leaves alone are found
  and used as controls.
- A stabilizer state, in `initialize` or a `StatePreparationChannel`, takes Clifford gates.

A gate that is given as a matrix is searched for an exact form. So is a gate on up to 8 qubits whose
definition has rotations, and the form is used unless it costs over twice as much as that
definition. The search finds these gates, also with controls or side by side.

- On 1 or 2 qubits, it finds Clifford+T circuits up to about 40 T gates in depth.
- On 3 qubits, it finds most Clifford+T circuits of up to about 20 T gates.
- On up to 6 qubits, it finds shallow circuits of exact gates.
- On up to 8 qubits, it finds Clifford gates, and permutations with powers of T as phases, also in
  the X or Y basis.

If a matrix's entries show that it has an exact form and none is used, it is approximated with a
`gkp_mbqc.errors.ExactnessWarning`. A deeper matrix cannot be told from an inexact one in double
precision. In both cases the remedy is to give the gate as a circuit.

## Rotations

| Gate | Rotations, at most |
| --- | --- |
| A rotation about a product of Pauli operators | 1, or 2 with controls |
| A phase on n qubits | 2n - 1 |
| A diagonal on n qubits | 2^n - 1 |
| Any matrix on 1, 2, 3 or 4 qubits | 3, 15, 72 or 336, and about fourfold for each further qubit |

Rotations on one qubit are added up first, if between them it only takes diagonal gates or serves as
a control. So a Fourier transform needs about one rotation for each controlled phase, and not three.

The rotations that remain share `epsilon` evenly. Each gets the word with the fewest T gates that
the method of Ross and Selinger finds. One that is within its share of a multiple of pi/4 is rounded
to it. The whole circuit is then within `epsilon` in operator norm, up to a global phase.

## Limits

| Input | Most qubits |
| --- | --- |
| A gate given as a matrix | 8 |
| A part of one with none of the structure above | 7 in Qiskit and OpenQASM, 6 in Cirq |
| A Cirq `ArithmeticGate`, which is read as a table | 16 |
| A state given by its amplitudes, in Cirq | 14 |

A table with no structure takes a number of Toffolis that doubles with each qubit that it changes.
One that scrambles all 16 qubits passes the limit on operations, and is refused.

## Estimates of long circuits

An estimate needs only the length of each word and the count of each loop, so it takes circuits that
are too long to compile. Its notes say which of these shortcuts it took.

- Of over 1,024 distinct angles, it synthesizes 1,024, with the most common among them. Each other
  angle takes the word of one that is about as far from a multiple of pi/4.
- With over 8,000,000 gates in words, it compiles the circuit with shorter words of two lengths, and
  extrapolates along a line.
- With loops of over 2,000,000 operations or 40,000 rotations, it does the same with two samples, in
  which every loop keeps the same share of its rounds. Automatic slots and stores are chosen on the
  larger sample. Its share of idle layers is kept, with a range of a quarter more.
- If the angles of a long loop change, 16 rounds that are spread over it stand for all of them. Rare
  rounds that differ from those are missed. A loop is long past the limit on operations, or past
  250,000 operations in the command and 1,000,000 in Qiskit.

The range of the layers is 2% either way, and more where a sample leaves doubt. Its upper end allows
for the layers growing in proportion to the sample's size. So it is wide when one round is deep and
the next overlaps it, as in a ladder of gates down many qubits.

These loops are counted. Any other is written out, within the limit on operations.

- In Qiskit and QPY, they are `for_loop`, `repeat`, the same composite gates appended again and
  again, and a whole power with `annotated=True`, also under controls. None may hold a `store`.
- In OpenQASM, they are `for` over a range, a whole `pow`, also under controls, and in OpenQASM 2
  repeated calls of a defined gate. None may be inside a `gate`, have a `break`, assign to an outer
  variable, or use its variable for anything but angles.
- In Cirq, they are a `CircuitOperation` with `repetitions`, also under controls, and the same
  sub-circuits again and again. No round may read an outcome of the round before.
"""
