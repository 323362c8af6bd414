"""The |pi/8> factory and the CCZ state on single GKP modes, sharing no code with the package.

A mode is an ideal qubit, displaced. `Modes` moves the displacements and bins each readout, and
writes down what the qubits undergo. `run_qubits` then does that to a state vector, with real
ancillas and projections. Every correction is chosen by the bit as it was read.
"""

from itertools import product

import numpy as np

ROOT_PI = np.sqrt(np.pi)
MAGIC = (
    "PT 3; P+ 0 1 2; P0 4 5 6; CX 2>3 3>6 2>4 0>2 2>5 1>3 3>2 1>4 0>3;"
    "P+ 7; P0 8 9; CX 7>4 7>9 6>8 7>6 7>5 7>9 5>8 4>8 3>8 7>3; MX 7; MZ 8 9;"
    "T 0 1 2 3 4 5 6;"
    "P+ 7; P0 8; CX 7>8 7>0 7>1 7>2 7>3 7>4 7>5 7>6 7>8; MX 7; MZ 8;"
    "Td 0 1 2 3 4 5 6"
)
CCZ = "P+ 0 1 2; PT 3; CX 1>3; Td 3; CX 0>3; T 3; CX 1>3; Td 3; CX 2>3; S 3; MX 3; CZ? 0>1"
PLUS = np.array([1, 1]) / np.sqrt(2)
T_PLUS = PLUS * [1, np.exp(1j * np.pi / 4)]
WORDS = np.array(list(product((0, 1), repeat=7)))
_CHECKS = [(3, 4, 5, 6), (0, 2, 4, 6), (0, 1, 4, 5)]
CODE = WORDS[np.all([WORDS[:, check].sum(1) % 2 == 0 for check in _CHECKS], axis=0)]
ODD = CODE.sum(1) % 2
SINGLES = np.vstack([np.zeros(7, int), np.eye(7, dtype=int)])


def operations(text):
    for line in text.split(";"):
        name, *targets = line.split()
        for target in targets:
            yield name, [int(qubit) for qubit in target.split(">")]


class Modes:
    """Mode m has its q in row 2m and its p in row 2m + 1. The last axis is the try."""

    def __init__(self, squeezing_db, tries, rng, conditioning, flips, ancilla_db=None):
        self.ancilla = 0 if ancilla_db is None else 10 ** (-ancilla_db / 10) / 2
        self.variance = 10 ** (-squeezing_db / 10) / 2
        self.tries, self.rng, self.conditioning, self.flips = tries, rng, conditioning, flips
        self.shift, self.covariance = np.zeros((32, tries), np.float32), np.zeros((32, 32))
        self.free, self.script, self.misread = list(range(16)), [], np.zeros(tries, bool)

    def new(self, state):
        mode = self.free.pop(0)
        for row in (2 * mode, 2 * mode + 1):
            self.shift[row] = self.rng.standard_normal(self.tries, np.float32) * self.variance**0.5
            self.covariance[row, row] = self.variance
        self.script.append(("new", [mode], state))
        return mode

    def _shear(self, pairs, sign, where):
        matrix = np.eye(32)
        for target, source in pairs:
            self.shift[target] += self.shift[source] * (sign if where is None else sign * where)
            matrix[target, source] = sign
        after = matrix @ self.covariance @ matrix.T
        for target, source in pairs if self.ancilla else ():
            weights = np.zeros(32)
            weights[[source, target]] = -(5**-0.25), sign * 5**-0.25 * (5**0.5 - 1) / 2
            noise = self.rng.standard_normal(self.tries) * self.ancilla**0.5
            for row in (source, target):
                self.shift[row] += weights[row] * (noise if where is None else noise * where)
            after += self.ancilla * np.outer(weights, weights)
        self.covariance = after if where is None else (after + self.covariance) / 2

    def cz(self, first, second, where=None):
        self._shear([(2 * first + 1, 2 * second), (2 * second + 1, 2 * first)], 1, where)
        self.phase([first, second], -1, where)

    def s_dagger(self, mode, where=None):
        """exp(-i q^2 / 2)."""
        self._shear([(2 * mode + 1, 2 * mode)], -1, where)
        self.phase([mode], -1j, where)

    def s(self, mode, where=None):
        self.s_dagger(mode, where)
        self.phase([mode], -1, where)

    def phase(self, modes, phase, where=None):
        self.script.append(("phase", modes, phase if where is None else np.where(where, phase, 1)))

    def x(self, mode, where):
        self.script.append(("x", [mode], where))

    def noise(self, count):
        """The detectors' own flips on `count` modes, as displacements."""
        return ROOT_PI * (self.rng.random((self.tries, count)) < self.flips)

    def read(self, mode, basis, corrected=(), check=False):
        """Draw the bit as read: 0 for a check, else either. Its true chance comes as a weight."""
        row = 2 * mode + (basis == "X")
        peak = np.rint(self.shift[row] / np.float32(ROOT_PI))
        deviation = self.shift[row] - peak * np.float32(ROOT_PI)
        wrong = (peak % 2 == 1) ^ (self.rng.random(self.tries) < self.flips)
        gains = self.covariance[row] / self.covariance[row, row]
        gains *= self.conditioning | np.isin(np.arange(32), corrected)
        for other in np.flatnonzero(gains):
            self.shift[other] -= np.float32(gains[other]) * deviation
        matrix = np.eye(32) - np.outer(gains, np.eye(32)[row])
        matrix[2 * mode : 2 * mode + 2] = 0
        self.covariance = matrix @ self.covariance @ matrix.T
        self.free.append(mode)
        bit = self.rng.random(self.tries) < (0 if check else 0.5)
        self.script.append((basis + ("" if check else " random"), [mode], bit ^ wrong))
        self.misread |= wrong
        return bit


def run_qubits(script, tries, outputs):
    """The final state of each of `tries`, whose squared norm is its weight."""
    state, live, alive = np.ones(len(tries), np.complex64), [], np.arange(len(tries))
    for name, modes, value in script:
        if name == "new":
            state, live = np.multiply.outer(value.astype(np.complex64), state), modes + live
            continue
        value = value[tries[alive]] if np.ndim(value) else value
        view = np.moveaxis(state, [live.index(mode) for mode in modes], range(len(modes)))
        if name == "phase":
            view[(1,) * len(modes)] *= np.complex64(value)
        elif name == "x":
            view[:] = np.where(value, view[::-1], view)
        else:
            if name[0] == "X":
                state = view[0] + view[1] * np.complex64(1 - 2 * value)
            else:
                state = np.where(value, view[1], view[0])
            live.remove(modes[0])
            if (scale := (1 + ("random" in name)) / (1 + (name[0] == "X"))) != 1:
                state *= np.float32(scale**0.5)
            if "random" not in name:
                possible = (abs(state) ** 2).reshape(-1, len(alive)).sum(0) > 1e-9
                state, alive = np.compress(possible, state, axis=-1), alive[possible]
    final = np.zeros((len(tries), 2 ** len(live)), np.complex64)
    final[alive] = state.transpose(-1, *map(live.index, outputs)).reshape(len(alive), -1)
    return final


def on_chains(modes, text):
    """Each qubit hops along fresh modes, and takes an H at each hop."""
    at, turned, edges, injected = {}, {}, {}, set()
    steps = list(operations(text))

    def hop(qubit, state=PLUS):
        new = modes.new(state)
        modes.cz(at[qubit], new)
        bit = modes.read(at[qubit], "X", [2 * new])
        modes.x(new, bit)
        at[qubit], turned[qubit], edges[qubit] = new, not turned[qubit], 1
        injected.discard(qubit)
        return bit

    def reach(qubit, turn, most):
        while turned[qubit] != turn or edges[qubit] > most:
            hop(qubit)

    for place, (name, qubits) in enumerate(steps):
        qubit = qubits[0]
        if name[0] == "P":
            at[qubit] = modes.new(T_PLUS if name == "PT" else PLUS)
            turned[qubit], edges[qubit] = name == "P0", 0
        elif name[0] == "T":
            reach(qubit, True, 4)
            inverse = hop(qubit, T_PLUS)
            modes.s(at[qubit], inverse) if name == "T" else modes.s_dagger(at[qubit], ~inverse)
            injected.add(qubit)
        elif name == "S":
            reach(qubit, False, 4)
            modes.s(at[qubit])
        elif name[0] == "M":
            basis = "X" if (name == "MX") != turned[qubit] else "Z"
            bit = modes.read(at.pop(qubit), basis, check="?" not in text)
        else:
            for end, turn in zip(qubits, (False, name == "CX"), strict=True):
                following = next((n for n, on in steps[place + 1 :] if end in on), "end")
                reach(end, turn, 3 if following[0] == "M" else 2)
            modes.cz(at[qubit], at[qubits[1]], bit if name == "CZ?" else None)
            for end in qubits:
                edges[end] += 1
    for qubit in sorted(injected):
        hop(qubit)
    for qubit in sorted(at):
        reach(qubit, False, 2)
    return [at[qubit] for qubit in sorted(at)]


def _misdecoded(shifts, variances):
    """Whether the likelier logical value of each block, given its analog readouts, is 1."""
    offsets = (shifts + ROOT_PI) % (2 * ROOT_PI) - ROOT_PI
    gap = (offsets**2 - (ROOT_PI - abs(offsets)) ** 2) / (2 * variances)
    scores = gap @ CODE.T
    likelihoods = np.exp(scores - scores.max(1, keepdims=True))
    return likelihoods @ ODD > likelihoods @ (1 - ODD)


def _judge_block(modes, outputs, states, which):
    """Measure the syndrome, decode with the analog values, and compare with T|+>."""
    basis = np.zeros((128, 8, 8, 2), np.complex64)
    for (i, x), (j, z) in product(enumerate(SINGLES), repeat=2):
        basis[(CODE ^ x) @ (64 >> np.arange(7)), i, j, ODD] = (-1) ** (CODE @ z) / np.sqrt(8)
    amplitudes = (states @ basis.reshape(128, -1)).reshape(-1, 64, 2)
    totals = (abs(amplitudes) ** 2).sum(2).cumsum(1)
    syndrome = (totals < modes.rng.random((len(totals), 1)) * totals[:, -1:]).sum(1)[which]
    logical, rows = amplitudes[which, syndrome], 2 * np.array(outputs)
    flip_q, flip_p = (
        _misdecoded(
            modes.shift[rows + side].T + ROOT_PI * SINGLES[error] + modes.noise(7),
            modes.covariance.diagonal()[rows + side],
        )
        for side, error in enumerate(divmod(syndrome, 8))
    )
    logical[flip_q] = logical[flip_q, ::-1]
    logical[flip_p, 1] *= -1
    return abs(logical @ T_PLUS.conj()) ** 2 / np.maximum((abs(logical) ** 2).sum(1), 1e-20)


def _judge_ccz(modes, outputs, states, which):
    rows, words = 2 * np.array(outputs), np.arange(8)
    x, z = (
        (np.rint((modes.shift[rows + side].T + modes.noise(3)) / ROOT_PI).astype(int) % 2)
        @ [4, 2, 1]
        for side in (0, 1)
    )
    found = states[which[:, None], words ^ x[:, None]]
    found = found * (-1.0) ** np.bitwise_count(words & z[:, None])
    ideal = np.where(words == 7, -1, 1) / np.sqrt(8)
    return abs(found @ ideal) ** 2 / np.maximum((abs(found) ** 2).sum(1), 1e-20)


def simulate(text, squeezing_db, tries, seed, *, conditioning=True, flips=0.0, ancilla_db=None):
    """The acceptance and the failure rate of an accepted state, each with its standard error."""
    modes = Modes(squeezing_db, tries, np.random.default_rng(seed), conditioning, flips, ancilla_db)
    outputs = on_chains(modes, text)
    # All tries with no misread leave the same qubits, so the first stands for them.
    run = np.concatenate([[modes.misread.argmin()], np.flatnonzero(modes.misread)])
    which = np.where(modes.misread, modes.misread.cumsum(), 0)
    parts = np.array_split(run, len(run) // 128 + 1)
    states = np.concatenate([run_qubits(modes.script, part, outputs) for part in parts])
    weights = (abs(states) ** 2).sum(1, dtype=float)[which]
    wrong = 1 - (_judge_block if len(outputs) == 7 else _judge_ccz)(modes, outputs, states, which)
    rate = np.average(wrong, weights=weights)
    error = np.linalg.norm(weights * (wrong - rate)) / weights.sum()
    return (weights.mean(), weights.std() / tries**0.5), (rate, error)
