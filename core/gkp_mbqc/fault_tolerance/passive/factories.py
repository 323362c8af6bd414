"""Each factory of magic states as a logical graph. Its counts, errors and simulation read this.

A state is handed on through *links*. A link read in X joins its source to the vertex that is to
get the state, and one read in Z drops the source. So every choice is one of basis, on a fixed
graph. The source is the most trusted of several injectors, or the first round whose checks pass.
Earlier rounds need no spares, because 15-to-1 can mend one wrong input in place of rejecting it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.distillation import EIGHT_TO_CCZ, FIFTEEN_TO_T, Distillation

LAST_ROUNDS = {code.state: code for code in (EIGHT_TO_CCZ, FIFTEEN_TO_T)}
MOST_INJECTORS = 6


class Design(NamedTuple):
    """How one kind of state is made.

    Attributes:
        state: "CCZ" or "T".
        best_of: The injectors from which each raw T|+> is chosen.
        tries: For the last round and then each of its spares, the rounds of 15-to-1 before it. A
            spare is seldom used, so it can do with fewer.
    """

    state: str
    best_of: int
    tries: tuple[int, ...]

    def __str__(self) -> str:
        raw = f"the best of {self.best_of} injections"
        rounds = ["15-to-1"] * self.tries[0] + ["8-to-CCZ" if self.state == "CCZ" else "15-to-1"]
        spares = "one spare" if len(self.tries) == 2 else f"{len(self.tries) - 1} spares"
        return f"{raw}, distilled by {' and then '.join(rounds)} with {spares}"


def design_of(codes: Ladder, state: str) -> Design:
    """The design that a ladder uses. It keeps a state's error near that of the layers around it.

    Both fall as exp(-c / variance), where c grows with the ladder's distance, and with the rounds.
    """
    distance = math.prod(code.distance for code in codes)
    if distance < 9:
        return Design(state, 2, (0, 0))
    if distance < 15:
        return Design(state, 3, (0, 0))
    if distance < 27:
        return Design(state, MOST_INJECTORS, (0, 0) if state == "CCZ" else (0, 0, 0))
    if distance < 45:
        return Design(state, 5, (1, 0, 0) if state == "CCZ" else (0, 0, 0, 0))
    return Design(state, MOST_INJECTORS, (1, 0, 0) if state == "CCZ" else (0, 0, 0, 0))


class Round(NamedTuple):
    """One round of distillation.

    Attributes:
        inputs: The choice that gives each input its T. The input is that choice's one target.
        corrects: Whether it mends a wrong input. Otherwise a failed check rejects it.
    """

    code: Distillation
    inputs: tuple[Choice, ...]
    hubs: tuple[int, ...]
    corrects: bool


class Option(NamedTuple):
    """A source, which is a round or the vertex of an injector, and a link for each qubit."""

    source: Round | int
    links: tuple[int, ...]


class Choice(NamedTuple):
    """Vertices that get a state from one of several sources."""

    targets: tuple[int, ...]
    options: tuple[Option, ...]


class Factory:
    """The graph that makes one state, and carries it to the vertices that use it.

    The last choice puts the state on the first *post* of a *bus*, which has a line for each qubit.
    A line has a post in each layer, with a *joint* to the next post, and a *tap* to the layer's own
    vertex. Posts are read in X. A joint or a tap read in X passes the state on, and in Z cuts it.

    Args:
        design: How the state is made.
        layers: The layers that the bus passes.

    Attributes:
        neighbours: Those of each vertex.
        injectors: The vertices that take a |pi/8>.
        inputs: The inputs of all its rounds.
        selections: The choices among injectors.
        choice: The last choice, from which all the others hang.
        posts: For each line, the post of each layer. `joints`, `taps` and `users` are alike. The
            users belong to the resource.
    """

    def __init__(self, design: Design, layers: int = 1) -> None:
        self.design, code = design, LAST_ROUNDS[design.state]
        self.neighbours: list[list[int]] = []
        self.injectors: set[int] = set()
        self.inputs: list[int] = []
        self.selections: list[Choice] = []
        options = [self._round(code, earlier, corrects=False) for earlier in design.tries]
        self.choice = self._choice(options)
        self.posts = [[first] for first in self.choice.targets]
        self.joints: list[list[int]] = [[] for _ in self.posts]
        for posts, joints in zip(self.posts, self.joints, strict=True):
            for _ in range(layers - 1):
                joints.append(self._add([posts[-1]]))
                posts.append(self._add([joints[-1]]))
        self.taps = [[self._add([post]) for post in posts] for posts in self.posts]
        self.users = [[self._add([tap]) for tap in taps] for taps in self.taps]

    @property
    def num_vertices(self) -> int:
        """Those that it adds to the resource."""
        return len(self.neighbours) - sum(map(len, self.users))

    @property
    def num_edges(self) -> int:
        return sum(map(len, self.neighbours)) // 2

    def _add(self, neighbours: Sequence[int] = ()) -> int:
        vertex = len(self.neighbours)
        self.neighbours.append(list(neighbours))
        for other in neighbours:
            self.neighbours[other].append(vertex)
        return vertex

    def _choice(self, options: Sequence[Option]) -> Choice:
        lines = zip(*(option.links for option in options), strict=True)
        return Choice(tuple(self._add(links) for links in lines), tuple(options))

    def _injector(self) -> Option:
        self.injectors.add(injector := self._add())
        return Option(injector, (self._add([injector]),))

    def _t_state(self, rounds: int) -> Choice:
        if rounds:
            return self._choice([self._round(FIFTEEN_TO_T, rounds - 1, corrects=True)])
        self.selections.append(self._choice([self._injector() for _ in range(self.design.best_of)]))
        return self.selections[-1]

    def _round(self, code: Distillation, earlier_rounds: int, *, corrects: bool) -> Option:
        inputs = tuple(self._t_state(earlier_rounds) for _ in range(code.inputs))
        self.inputs += [choice.targets[0] for choice in inputs]
        hubs, links = (
            tuple(self._add([inputs[k].targets[0] for k in support]) for support in supports)
            for supports in (code.hubs, code.links)
        )
        return Option(Round(code, inputs, hubs, corrects), links)


@lru_cache(maxsize=32)
def factory_of(design: Design, layers: int = 1) -> Factory:
    """A factory, built once."""
    return Factory(design, layers)
