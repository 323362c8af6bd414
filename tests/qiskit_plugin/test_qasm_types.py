"""OpenQASM 3's classical values, against a plain evaluator on Python's integers and against Aer."""

import math
import operator
import random
import warnings
from collections import defaultdict

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3
from qiskit.circuit.classical import expr, types

from gkp_mbqc.errors import GKPMBQCError
from qiskit_gkp_mbqc import to_core_circuit
from qiskit_gkp_mbqc.readers import read_qasm
from tests.distributions import assert_matches
from tests.qiskit_plugin.oracles import aer_counts, core_counts

COINS = 6
OUTPUT_WIDTH = 12
COMPARE = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt,
    ">=": operator.ge,
}  # fmt: skip
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}


def read(text):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Qiskit would wrap")
        return read_qasm(f"OPENQASM 3;\n{text}".encode(), "in.qasm")


def outputs(circuit):
    """The bits as a number, for each outcome of measuring the qubits. Gates are left out."""
    shots, bits = 1 << circuit.num_qubits, defaultdict(int)
    for op in circuit.operations:
        if op.name == "measure":
            value = sum((shot >> op.qubits[0] & 1) << shot for shot in range(shots))
        else:
            value = op.value.evaluate(bits)
        guard = -1 if op.condition is None else op.condition.evaluate(bits)
        bits[op.clbit] = value & guard | bits[op.clbit] & ~guard
    places = range(circuit.num_clbits)
    return [sum((bits[k] >> shot & 1) << k for k in places) for shot in range(shots)]


def wrap(number, signed, width):
    if width is None:
        return number
    number %= 2**width
    return number - 2**width if signed and number >= 2 ** (width - 1) else number


def common(first, second):
    """C's usual arithmetic conversions, for a pair of (signed, width), with None for int."""
    if first == second:
        return first
    if None in (first[1], second[1]):
        return True, None
    if first[0] != second[0] and max(first[1], second[1]) < 32:
        return True, None
    return max(first, second, key=lambda each: (each[1], not each[0]))


def truncated(a, b):
    return a // b + (a % b != 0 and (a < 0) != (b < 0))


def random_expression(rng, depth):
    """Its text, its type, and its value as a function of the six coins."""
    if not depth:
        number = rng.randrange(12)
        return rng.choice([
            ("a", (False, 3), lambda m: m % 8),
            ("b", (True, 3), lambda m: wrap(m // 8, True, 3)),
            ("n", (True, None), lambda m: m),
            ("int(m[1])", (True, None), lambda m: m >> 1 & 1),
            (f"int({number})", (True, None), lambda m: number),
        ])  # fmt: skip
    text, kind, value = random_expression(rng, depth - 1)
    other_text, other_kind, other = random_expression(rng, rng.randrange(depth))
    both, k = common(kind, other_kind), rng.randrange(5)
    target = rng.random() < 0.5, rng.choice([1, 2, 3, 4, 5, 8, 32])
    name, n = f"{'int' if target[0] else 'uint'}[{target[1]}]", target[1]

    def converted(m):
        return wrap(value(m), *both), wrap(other(m), *both)

    def unsigned(m):
        return wrap(value(m), False, n)

    symbol = rng.choice([
        *ARITHMETIC, *ARITHMETIC, *BITWISE, "compare", "compare", "/", "%", "<<", ">>", "shift",
        "cast", "cast", "~", "neg", "logic", "rotl", "popcount", "**", "angle",
    ])  # fmt: skip
    if symbol in ARITHMETIC | BITWISE:
        apply = (ARITHMETIC | BITWISE)[symbol]
        return f"({text} {symbol} {other_text})", both, lambda m: wrap(apply(*converted(m)), *both)
    if symbol == "compare":
        sign, test = rng.choice(list(COMPARE.items()))
        return f"int({text} {sign} {other_text})", (True, None), lambda m: int(test(*converted(m)))
    if symbol in ("/", "%"):
        d = rng.choice([-3, -1, 1, 2, 3, 5])
        if symbol == "/":
            return f"({text} / {d})", (True, None), lambda m: truncated(value(m), d)
        return f"({text} % {d})", (True, None), lambda m: value(m) - d * truncated(value(m), d)
    return {
        "<<": (f"({text} << {k})", kind, lambda m: wrap(value(m) * 2**k, *kind)),
        ">>": (f"({text} >> {k})", kind, lambda m: value(m) // 2**k),
        "shift": (f"({text} << a)", kind, lambda m: wrap(value(m) * 2 ** (m % 8), *kind)),
        "cast": (f"{name}({text})", target, lambda m: wrap(value(m), *target)),
        "~": (f"(~{text})", kind, lambda m: wrap(-1 - value(m), *kind)),
        "neg": (f"(-{text})", kind, lambda m: wrap(-value(m), *kind)),
        "**": (f"({text} ** 2)", (True, None), lambda m: value(m) ** 2),
        "logic": (
            f"int({text} && !{other_text} || m[5])",
            (True, None),
            lambda m: int(bool((value(m) and not other(m)) or m >> 5)),
        ),
        "rotl": (
            f"rotl(uint[{n}]({text}), {k})",
            (False, n),
            lambda m: unsigned(m) * 2 ** (k % n) % 2**n + unsigned(m) // 2 ** (n - k % n),
        ),
        "popcount": (
            f"int(popcount(uint[{n}]({text})))",
            (True, None),
            lambda m: bin(unsigned(m)).count("1"),
        ),
        "angle": (
            f"uint[2](bit[2](angle[2](angle[5](bit[5]({text})) * 3 - pi / 4)))",
            (False, 2),
            lambda m: round((value(m) * 3 - 4) % 32 / 8) % 4,
        ),
    }[symbol]


@pytest.mark.parametrize("seed", range(12))
def test_known_and_measured_values_agree_with_a_plain_evaluator(seed):
    rng = random.Random(seed)
    cases = [random_expression(rng, rng.randint(1, 3)) for _ in range(12)]
    rest = "uint[3] a = uint[3](m[0:2]); int[3] b = int[3](m[3:5]); int n = int(m);" + "".join(
        f"output bit[{OUTPUT_WIDTH}] r{k}; r{k} = bit[{OUTPUT_WIDTH}]({text});"
        for k, (text, _, _) in enumerate(cases)
    )

    def check(found, coins):
        for k, (text, _, value) in enumerate(cases):
            result = found >> k * OUTPUT_WIDTH
            assert (result - value(coins)) % 2**OUTPUT_WIDTH == 0, (text, coins)

    measured = outputs(read(f"qubit[{COINS}] q; bit[{COINS}] m = measure q; {rest}"))
    for coins, found in enumerate(measured):
        check(found, coins)
    for coins in rng.sample(range(2**COINS), 4):
        check(outputs(read(f'qubit q; const bit[{COINS}] m = "{coins:06b}"; {rest}'))[0], coins)


@pytest.mark.parametrize(
    ("setup", "claim"),
    [
        ('bit[8] a = "10001111";', '(a << 1) == "00011110" && rotl(a, 2) == "00111110"'),
        ("uint[6] b = 37;", "popcount(b) == 3 && rotl(b, 3) == 44 && rotr(b, -3) == 44"),
        ("angle[4] a = 9 * (pi / 8);", "(a << 2) == pi / 2 && (a >> 2) == pi / 4"),
        (
            "angle[4] a = 7 * (pi / 8); angle[4] b = pi / 8; angle[4] c = 5 * (pi / 4);",
            'a + b == pi && bit[4](b - a) == "1010" && bit[4](a / 2) == "0011" && c / b == 10'
            ' && bit[4](2 * c) == "0100" && bit[4](-b) == "1111"',
        ),
        ("angle[8] a = 2 * pi * (127.0 / 512.0);", 'bit[8](a) == "01000000"'),
        ('int[32] n = 15; n[4:7] = "1010";', "n == 0xAF && n[0:2:31] == 3 && !n[-1]"),
        ("uint[4] v = 5;", "~v == 10 && -v == 11 && v - 6 == -1 && v + v + v + v == 4"),
        ("int[4] v = 9; uint[4] w = -1;", "v == -7 && w == 15 && v < w && v >> 1 == -4"),
        ("int[32] v = -1; uint[32] w = 1;", "v > w"),
        ("", "-7 / 2 == -3 && -7 % 2 == -1 && mod(7, -2) == 1 && mod(-7.5, 2) == -1.5"),
        ("int k = -2.9; float x = 1;", "k == -2 && x / 2 == 0.5 && 2 ** -1 == 0.5"),
        ("float[32] x = 0.1;", "x != 0.1 && x == float[32](0.1) && floor(2.5) / 4 == 0.5"),
        ("uint k = 70;", "pi / 2 ** k > 0 && (1 << k) == 2 ** 70"),
        ("bool t = 2; bit b = 1;", "t + b == 2 && ~t == false && (b << 1) == 2"),
        ("float x; for float y in {1} x = y / 2;", "x == 0.5"),
        ("int s; for int[2] k in [0:3] s += k;", "s == -2"),
    ],
)
def test_the_specification_s_rules(setup, claim):
    assert outputs(read(f"qubit q; output bit holds; {setup} holds = {claim};"))[0] == 1


def test_an_angle_reaches_its_gate_rounded():
    (gate,) = read("qubit q; angle[3] a = 0.7; rz(a) q;").operations
    assert gate.name == "t"


def test_a_long_sum_of_measured_bits_stays_narrow():
    circuit = read("qubit[200] q; bit[200] c = measure q; int n; for bit b in c n += b;")
    assert len(circuit) < 200 * 25


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("int n = 3 / uint[2](c);", "A divisor cannot depend on measured"),
        ("int n = 3 ** uint[2](c);", "An exponent cannot depend on measured"),
        ("x q[uint[2](c)];", "An index.*depends on measured"),
        ("rz(pi * c[0]) q;", "angle cannot depend on measured"),
        ("float x; if (c[0]) x = 1;", "A float cannot be set under a condition"),
        ("bool b = c + 1 == 4;", r"bit\[2\] wraps"),
        ("angle[4] a; int n = int(a);", r"no cast from angle\[4\] to int"),
        ("angle[4] a; bit[3] b = bit[3](a);", r"no cast from angle\[4\] to bit\[3\]"),
        ('c = "101";', r"bit\[3\] does not fit"),
        ("uint k = 1; rz(-k * 0.1) q;", "fell below zero"),
        ("int n = 1 << -1;", "shift can be negative"),
        ("float x = ~1.0;", "~ is not defined for float"),
        ("float[8] x = 1;", r"float\[8\] is not supported"),
        ("complex z;", "The type complex is not supported"),
        ("output float x;", "A float or an array as an output is not supported"),
    ],
)
def test_what_has_no_value_here_is_refused_by_name(code, message):
    with pytest.raises(GKPMBQCError, match=f"line 3: .*{message}"):
        read(f"qubit[2] q; bit[2] c = measure q;\n{code}")


def test_a_promotion_that_qiskit_would_not_make_is_warned_of():
    start = b"OPENQASM 3; qubit[2] q; bit[2] c = measure q; uint[2] v = uint[2](c);"
    with pytest.warns(UserWarning, match=r"line 1: A uint\[2\] meets a plain number"):
        read_qasm(start + b"if (v + 1 == 0) x q;", "in.qasm")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        read_qasm(start + b"v = v + 1; if (v + 1 == 4 || uint[2](v + 1) == 0) x q;", "in.qasm")


def random_qiskit_circuit(rng):
    """Three qubits and two registers, with stores, branches, switches and loops."""
    a, b = ClassicalRegister(2, "a"), ClassicalRegister(2, "b")
    circuit = QuantumCircuit(QuantumRegister(3, "q"), a, b)

    def number(depth):
        if not depth:
            return expr.lift(rng.choice([a, b]))
        if rng.random() < 0.25:
            return expr.bit_not(number(depth - 1))
        build = rng.choice([expr.bit_and, expr.bit_or, expr.bit_xor])
        return build(number(depth - 1), rng.choice([number(0), rng.randrange(4)]))

    def condition():
        bit = rng.choice(circuit.clbits)
        test = rng.choice([expr.equal, expr.not_equal, expr.less, expr.greater_equal])
        simple = test(number(rng.randrange(3)), rng.choice([number(0), rng.randrange(4)]))
        either = rng.choice([expr.logic_and, expr.logic_or, expr.bit_xor])
        return rng.choice([simple, either(simple, bit), expr.logic_not(simple), (a, 2), (bit, 0)])

    def block(depth):
        for _ in range(2 + 2 * depth):
            first, second, third = rng.sample(range(3), 3)
            choice = rng.randrange(10 if depth else 7)
            if choice < 2:
                getattr(circuit, rng.choice(["h", "x", "sx", "t", "reset"]))(first)
            elif choice == 2:
                circuit.u(*(rng.randrange(4) * math.pi / 2 for _ in range(3)), first)
                circuit.cu(*(rng.randrange(4) * math.pi for _ in range(4)), second, third)
            elif choice == 3:
                circuit.ccz(first, second, third)
                circuit.cs(first, second)
            elif choice < 6:
                circuit.measure(first, rng.randrange(4))
            elif choice == 6:
                circuit.store(rng.choice([a, b]), number(2))
            elif choice == 7:
                with circuit.if_test(condition()) as otherwise:
                    block(depth - 1)
                with otherwise:
                    block(0)
            elif choice == 8:
                with circuit.switch(rng.choice([a, b])) as case:
                    for labels in ([0, 3], [1], [case.DEFAULT]):
                        with case(*labels):
                            block(0)
            else:
                with circuit.for_loop(range(2)):
                    block(depth - 1)

    circuit.h(range(3))
    circuit.measure(range(3), range(3))
    block(2)
    circuit.measure(0, 3)
    return circuit


@pytest.mark.parametrize("seed", range(8))
def test_random_qiskit_circuits_come_back_from_openqasm(seed):
    circuit = random_qiskit_circuit(random.Random(seed))
    expected = {key: count / 4000 for key, count in aer_counts(circuit, 4000).items()}
    found = core_counts(read_qasm(qasm3.dumps(circuit).encode(), "in.qasm"), 300)
    assert_matches(found, expected, slack=0.02)


@pytest.mark.parametrize(
    ("build", "function"),
    [
        (lambda a, b: expr.add(a, 3), lambda a, b: a + 3),
        (lambda a, b: expr.sub(expr.mul(a, b), 5), lambda a, b: a * b - 5),
        (lambda a, b: expr.div(expr.sub(a, b), 3), lambda a, b: (a - b) % 8 // 3),
        (lambda a, b: expr.shift_right(expr.shift_left(a, b), 1), lambda a, b: (a << b) % 8 // 2),
        (lambda a, b: expr.div(a, expr.bit_not(expr.lift(5, types.Uint(3)))), lambda a, b: a // 2),
        (
            lambda a, b: expr.cast(expr.less(expr.add(a, 1), b), types.Uint(3)),
            lambda a, b: (a + 1) % 8 < b,
        ),
    ],
)
def test_arithmetic_on_registers_wraps_as_qiskit_means_it(build, function):
    a, b, out = (ClassicalRegister(3, name) for name in ("a", "b", "out"))
    circuit = QuantumCircuit(QuantumRegister(6), a, b, out)
    circuit.measure(range(6), range(6))
    circuit.store(out, build(a, b))
    found = outputs(read_qasm(qasm3.dumps(circuit).encode(), "in.qasm"))
    assert [bits >> 6 for bits in found] == [function(m % 8, m // 8) % 8 for m in range(64)]
    assert outputs(to_core_circuit(circuit)) == found


def test_every_comparison_of_measured_signed_numbers():
    claims = "".join(f"r[{k}] = a {sign} b;" for k, sign in enumerate(COMPARE))
    start = "qubit[6] q; int[3] a = measure q[:2]; int[3] b = measure q[3:]; output bit[6] r;"
    for m, found in enumerate(outputs(read(start + claims))):
        a, b = wrap(m, True, 3), wrap(m // 8, True, 3)
        assert found == sum(test(a, b) << k for k, test in enumerate(COMPARE.values()))
