"""Protocol 1 of the paper (Section IV C) as a list of stages, and what each consumes."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from fractions import Fraction
from numbers import Real

from gkp_mbqc._checks import check_integer, check_real
from gkp_mbqc.circuit.circuit import Circuit
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.blocks.block_circuit import BlockCircuit
from gkp_mbqc.fault_tolerance.blocks.from_circuit import as_block_circuit
from gkp_mbqc.fault_tolerance.blocks.own_encoder import checked_encoder
from gkp_mbqc.fault_tolerance.protocols.costs import Item, consumption, correction_consumption
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.protocols.stages.clifford import block, plus
from gkp_mbqc.fault_tolerance.protocols.stages.magic import magic
from gkp_mbqc.fault_tolerance.protocols.stages.resource import count_parts, last_stages, state
from gkp_mbqc.fault_tolerance.protocols.steps import Product, Recipe, recipe_of
from gkp_mbqc.resource.state import ResourceState

StageKey = tuple[str, int]
_Counts = dict[Item, Fraction]

MAX_PLAN_LEVEL = 20
_LARGEST = 10**300
_FACTORIES = {"plus": plus, "magic": magic, "G": block}
_SOURCES = {Product(plus, 0): "zero_states", Product(magic, 0): "magic_states"}


@dataclass(frozen=True)
class Cost:
    """Physical GKP states and operations. A whole count is an exact int; past 1e300 it is inf.

    Attributes:
        zero_states: |0> states from the sources. A |+> is one of these, turned in phase.
        magic_states: |pi/8> states from the sources.
        two_qubit_gates: Gaussian CZ and CX gates.
        s_gates: Gaussian S and S^dag gates.
        readouts: Homodyne measurements.
        log10_states: log10 of all the states. It stays finite however large they are.
    """

    zero_states: float
    magic_states: float
    two_qubit_gates: float
    s_gates: float
    readouts: float
    log10_states: float


@dataclass(frozen=True)
class Stage:
    """One kind of product, at one level.

    Attributes:
        name: "plus", "magic" or "G" for a factory, and at level 0 "plus" and "magic" are the
            sources. A resource ends with "ccz", "plus_vertex", "s_vertex", "magic_vertex" and
            "edge", and a Clifford+T state with "state".
        level: The code level of the product.
        circuit: The circuit that the stage runs.
        post_selected: Whether it reads by HRM and detects errors, instead of correcting them.
        acceptance: The share of its attempts that it keeps.
        count: How many of its products the whole plan is expected to use.
        blocks: The products of earlier stages that one attempt takes, by (name, level).
        direct: What one attempt takes beyond those.
        each: All that one kept product is expected to take, from the sources on.
    """

    name: str
    level: int
    circuit: str
    post_selected: bool
    acceptance: float
    count: float
    blocks: Mapping[StageKey, float]
    direct: Cost
    each: Cost


@dataclass(frozen=True)
class Plan:
    """The stages in order, from the sources to the encoded state, and their `total` cost."""

    level: int
    l0: int
    stages: tuple[Stage, ...]
    total: Cost

    def stage(self, name: str, level: int | None = None) -> Stage:
        """The stage of that name, at the top level unless `level` is given."""
        key = (name, self.level if level is None else level)
        for stage in self.stages:
            if (stage.name, stage.level) == key:
                return stage
        raise _unknown_stage(key, [(stage.name, stage.level) for stage in self.stages])

    def __str__(self) -> str:
        def physical(cost: Cost) -> list[str]:
            gates = cost.two_qubit_gates + cost.s_gates
            return [f"{n:.4g}" for n in (cost.zero_states, cost.magic_states, gates, cost.readouts)]

        rows = [
            ["stage", "level", "circuit", "count", "|0>", "|pi/8>", "gates", "readouts", "blocks"]
        ]
        for stage in self.stages:
            blocks = ", ".join(f"{n:.6g} {name}({at})" for (name, at), n in stage.blocks.items())
            head = [stage.name, str(stage.level), stage.circuit, f"{stage.count:.4g}"]
            rows.append([*head, *physical(stage.each), blocks])
        rows.append(["total", "", "", "", *physical(self.total), ""])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


class _Paper(Protocol):
    """The paper's protocol, whose `l0` may pass the levels that can be simulated."""

    def __post_init__(self) -> None:
        pass


def plan_resource(
    resource: ResourceState,
    level: int,
    l0: int = 4,
    *,
    s_inputs: int = 0,
    t_inputs: int = 0,
    sqec_states: float = 1,
    acceptance: Mapping[StageKey, float | Fraction] | None = None,
    plus_circuit: BlockCircuit | None = None,
) -> Plan:
    """Plan an encoded resource state, from its counts alone.

    Each three-vertex hyperedge is a CCZ state, each other vertex comes from a G or a magic state,
    and each edge takes one more G.

    Args:
        resource: Of any design and size.
        level: The paper's L, up to 20.
        l0: The paper's L0. Factories up to it post-select, and those below it and below `level`
            check twice. Magic states come from the repaired circuits.
        s_inputs: How many input vertices hold the catalyst S|+> in place of |+>.
        t_inputs: The same for T|+>.
        sqec_states: The mean number of ancillas that each SQEC or SAQEC takes: 1 without variance
            adjustment, up to the paper's M with it, and 0 for a protocol with no such corrections.
        acceptance: The share of attempts kept at each (stage name, level); 1 where none is given.
            Write a share too small for a float as a `Fraction`.
        plus_circuit: Your own circuit for the |+> factories, as in `Protocol`.

    Raises:
        GKPMBQCError: If a number is out of range, or `acceptance` names no stage of the plan.

    Examples:
        >>> plan = plan_resource(ResourceState(3, 1), level=1)
        >>> plan.stage("plus").circuit, plan.stage("plus").blocks["G", 0]
        ('plus_once', 11)
    """
    if not isinstance(resource, ResourceState):
        raise GKPMBQCError(f"Give a ResourceState(wires, layers), not {type(resource).__name__}.")
    s_inputs, t_inputs = check_integer("s_inputs", s_inputs), check_integer("t_inputs", t_inputs)
    if s_inputs + t_inputs > resource.wires:
        raise GKPMBQCError(
            f"{s_inputs + t_inputs} catalysts do not fit on {resource.wires} wires. Add wires."
        )
    level, l0, ancillas = _check_protocol(level, l0, sqec_states)
    counts = count_parts(resource, s_inputs, t_inputs)
    return _assemble(
        level, l0, ancillas, last_stages(level), counts, acceptance or {}, plus_circuit
    )


def plan_state(
    circuit: Circuit | BlockCircuit,
    level: int,
    l0: int = 4,
    *,
    sqec_states: float = 1,
    acceptance: Mapping[StageKey, float | Fraction] | None = None,
    plus_circuit: BlockCircuit | None = None,
) -> Plan:
    """Plan the encoded state that a Clifford+T circuit makes from |0...0>.

    Paulis and SWAPs are free, and a CCZ or CCX takes four T gates. The other arguments are those
    of `plan_resource`.

    Raises:
        GKPMBQCError: If the circuit has a rotation, measurement or condition, or a number is bad.
    """
    level, l0, ancillas = _check_protocol(level, l0, sqec_states)
    if isinstance(circuit, Circuit):
        circuit = as_block_circuit(circuit)
    if not isinstance(circuit, BlockCircuit):
        raise GKPMBQCError(f"Give a Circuit or a BlockCircuit, not {type(circuit).__name__}.")
    last = {"state": Product(state, level, circuit)}
    return _assemble(level, l0, ancillas, last, {"state": 1}, acceptance or {}, plus_circuit)


def _check_protocol(level: int, l0: int, sqec_states: float) -> tuple[int, int, Fraction]:
    return (
        check_integer("level", level, 0, MAX_PLAN_LEVEL),
        check_integer("l0", l0),
        Fraction(check_real("sqec_states", sqec_states, 0)),
    )


def _assemble(
    level: int,
    l0: int,
    ancillas: Fraction,
    last: Mapping[str, Product],
    wanted: Mapping[str, int],
    acceptance: Mapping[StageKey, float | Fraction],
    plus_circuit: BlockCircuit | None,
) -> Plan:
    """Sum costs from the sources up, and demand from the last stages down."""
    keys = {Product(f, n): (name, n) for n in range(level + 1) for name, f in _FACTORIES.items()}
    factories = set(keys)
    keys |= {product: (name, level) for name, product in last.items()}
    kept = dict.fromkeys(keys.values(), Fraction(1))
    for key, share in acceptance.items():
        if key not in kept:
            raise _unknown_stage(key, list(kept))
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 < share <= 1:
            raise GKPMBQCError(f"The acceptance of {key} must be a number above 0 and at most 1.")
        kept[key] = share if isinstance(share, Fraction) else Fraction(float(share))
    own = None if plus_circuit is None else checked_encoder(plus_circuit)
    protocol = _Paper(l0=min(l0, level), plus_circuit=own)
    recipes = {product: recipe_of(protocol, product) for product in keys}
    used = {product: _one_try(product, recipe, ancillas) for product, recipe in recipes.items()}
    each: dict[Item, _Counts] = {}
    for product, key in keys.items():
        each[product] = _sum(
            (n / kept[key], each.get(item, {item: Fraction(1)}))
            for item, n in used[product].items()
        )
    demand = defaultdict(
        Fraction, _sum((n, {last[name]: Fraction(1)}) for name, n in wanted.items())
    )
    for product, key in reversed(keys.items()):
        for item, count in used[product].items():
            demand[item] += demand[product] * count / kept[key]
    stages = tuple(
        Stage(
            *key,
            circuit=_circuit_name(key[0], recipes[product]),
            post_selected=product in factories - _SOURCES.keys() and product.level <= l0,
            acceptance=float(kept[key]),
            count=_number(demand[product]),
            blocks={keys[item]: _number(used[product][item]) for item in _blocks(used[product])},
            direct=_cost(used[product]),
            each=_cost(each[product]),
        )
        for product, key in keys.items()
    )
    return Plan(level, l0, stages, _cost(_sum((n, each[last[k]]) for k, n in wanted.items())))


def _blocks(used: _Counts) -> list[Product]:
    products = (item for item in used if isinstance(item, Product))
    return sorted(products, key=lambda item: (-item.level, (block, plus, magic).index(item.write)))


def _circuit_name(stage: str, recipe: Recipe) -> str:
    return recipe.circuit.name if recipe.circuit else {"G": "G", "edge": "cz"}.get(stage, "source")


def _one_try(product: Product, recipe: Recipe, ancillas: Fraction) -> _Counts:
    """What one try takes, if each correction takes `ancillas` states."""
    if product in _SOURCES:
        return {_SOURCES[product]: Fraction(1)}
    ancilla = {item: Fraction(n) for item, n in correction_consumption(recipe.depth).items()}
    return _sum(
        (n * ancillas, ancilla) if item == "corrections" else (n, {item: Fraction(1)})
        for item, n in consumption(recipe).items()
    )


def _sum(parts: Iterable[tuple[int | Fraction, _Counts]]) -> _Counts:
    total: _Counts = defaultdict(Fraction)
    for times, counts in parts:
        for item, count in counts.items():
            total[item] += times * count
    return {item: count for item, count in total.items() if count}


def _cost(used: _Counts) -> Cost:
    counts = {field.name: used.get(field.name, Fraction(0)) for field in fields(Cost)[:-1]}
    states = counts["zero_states"] + counts["magic_states"]
    log10 = math.log10(states.numerator) - math.log10(states.denominator) if states else -math.inf
    return Cost(**{name: _number(count) for name, count in counts.items()}, log10_states=log10)


def _number(count: Fraction) -> float:
    if count > _LARGEST:
        return math.inf
    return int(count) if count.denominator == 1 else float(count)


def _unknown_stage(key: object, known: list[StageKey]) -> GKPMBQCError:
    names = ", ".join(dict.fromkeys(name for name, _ in known))
    return GKPMBQCError(
        f"This plan has no stage {key!r}. Give a name and a level, such as ('G', 0). "
        f"The names are {names}, and the top level is {known[-1][1]}."
    )
