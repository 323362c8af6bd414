"""An expanded graph as a Stim circuit of qubits, which shows that its parities are sound.

The detectors are written from the decoder's own tables. `circuit.detector_error_model()` raises
unless each of them, and each logical web, is deterministic.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import accumulate, pairwise
from operator import xor

import stim

from gkp_mbqc.fault_tolerance.passive._layout import layout_of, spider_values, terms_of
from gkp_mbqc.fault_tolerance.passive._views import view_of
from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.expansion import Expansion, bell_pairs, expand

Records = frozenset[int]
"""A parity of measurements. Measurement k reads port k."""


def expanded_circuit(
    codes: Ladder, neighbours: Sequence[Sequence[int]], in_x: Sequence[bool]
) -> stim.Circuit:
    """Make and read a graph's Bell pairs and spiders, with every detector and logical web.

    Args:
        codes: The code of each level.
        neighbours: Those of each vertex, in the order of its edges.
        in_x: Whether each vertex is read in X. The others are read in Z.
    """
    vertices = [expand(codes, len(others)) for others in neighbours]
    firsts = [0, *accumulate(vertex.num_modes for vertex in vertices)]
    pairs = list(bell_pairs(codes, neighbours))
    lines = [
        "H " + " ".join(str(a) for a, _, _ in pairs),
        "CX " + " ".join(f"{a} {b}" for a, b, _ in pairs),
        "H " + " ".join(str(b) for _, b, has_h in pairs if has_h),
    ]
    rows = []
    for expansion, first, is_x in zip(vertices, firsts, in_x, strict=False):
        products, values = _measure(expansion, first, is_x)
        lines.append("MPP " + " ".join(products))
        starts, items = (array.tolist() for array in terms_of(expansion).bits)
        spans = pairwise(starts)
        rows.append([_parity(values[k] for k in items[start:stop]) for start, stop in spans])

    def targets(records: Records) -> str:
        return " ".join(f"rec[{record - firsts[-1]}]" for record in sorted(records))

    readouts = []
    for vertex, others in enumerate(neighbours):
        seen = [(rows[other], list(neighbours[other]).index(vertex)) for other in others]
        alone, _ = _decode(codes, None, rows[vertex], [])
        basis, seen = ("X", seen) if in_x[vertex] else ("Z", [])
        together, readout = _decode(codes, basis, rows[vertex], seen)
        lines += [f"DETECTOR {targets(detector)}" for detector in dict.fromkeys(alone + together)]
        readouts.append(readout)
    for number, web in enumerate(logical_webs(neighbours, in_x)):
        lines.append(f"OBSERVABLE_INCLUDE({number}) {targets(_parity(readouts[v] for v in web))}")
    return stim.Circuit("\n".join(lines))


def logical_webs(neighbours: Sequence[Sequence[int]], in_x: Sequence[bool]) -> Iterator[list[int]]:
    """A basis of the sets of vertices whose readouts have a fixed parity in the graph state."""
    x_vertices = sum(1 << vertex for vertex, is_x in enumerate(in_x) if is_x)
    pivots: dict[int, tuple[int, int]] = {}
    for vertex in (vertex for vertex, is_x in enumerate(in_x) if is_x):
        # A product of stabilizers is a web if it has no Z on a vertex that is read in X.
        xs, zs = 1 << vertex, sum(1 << other for other in neighbours[vertex])
        while (clash := (zs & x_vertices).bit_length()) in pivots:
            xs, zs = xs ^ pivots[clash][0], zs ^ pivots[clash][1]
        if clash:
            pivots[clash] = (xs, zs)
        else:
            yield [v for v in range(len(in_x)) if (xs | zs) >> v & 1]


def _parity(terms: Iterable[Records]) -> Records:
    return reduce(xor, terms, Records())


def _measure(vertex: Expansion, first: int, in_x: bool) -> tuple[list[str], dict[int, Records]]:
    """The Pauli product that each port reads, and the records of each of the spiders' values."""
    products, values = [], dict[int, Records]()
    for number, spider in enumerate(vertex.spiders):
        head, *others = (first + mode for mode in spider.modes)
        reads_z = spider.waits_for_basis and not in_x
        products.append(f"Z{head}" if reads_z else "*".join(f"X{q}" for q in (head, *others)))
        products += [f"Z{head}*Z{other}" for other in others]
        total, own, *differences, z_value = spider_values(number)
        values |= {total: Records([head]), z_value: Records([head]), own: Records()}
        values |= {k: Records([other]) for k, other in zip(differences, others, strict=False)}
    return products, values


def _decode(
    codes: Ladder,
    basis: str | None,
    own: list[Records],
    neighbours: list[tuple[list[Records], int]],
) -> tuple[list[Records], Records]:
    """The detectors of one of a vertex's views, and the view's last row, which is its readout."""
    layout = layout_of(codes)
    rows, wires = own[: len(layout.rows)], layout.logical_wire_rows
    for other, edge in neighbours:
        rows[wires] = map(xor, rows[wires], other[layout.edge_rows(edge)])
        rows += other[: len(layout.public)]
    view, detectors = view_of(codes, basis, len(neighbours), len(layout.rows)), []
    for code, level in zip(codes[::-1], view.levels, strict=True):
        starts, variables = level.variables
        if not code.is_bare:
            of_each_block = level.check_rows[:, : len(code.checks)].tolist()
            detectors += [_parity(rows[row] for row in checks) for checks in of_each_block]
        rows += [Records()] * len(level.check_rows)  # The doubts have no bit.
        for factor, wire_rows in enumerate(level.wire_rows.tolist()):
            beside = level.check_rows[variables[starts[factor] : starts[factor + 1]]]
            for check, support in enumerate(code.checks[: code.rank]):
                terms = [wire_rows[wire] for wire in support] + beside[:, check].tolist()
                detectors.append(_parity(rows[row] for row in terms))
            rows.append(_parity(rows[row] for row in wire_rows[: code.size]))
    return detectors, rows[-1]
