"""Words for more rotations than can be synthesized. A count needs only each word's length."""

from __future__ import annotations

import math
import random
from collections import Counter
from collections.abc import Mapping

from gkp_mbqc.circuit.rotations import nearest_eighth_turn
from gkp_mbqc.synthesis.rotations import is_rounded, rotation_gates

Word = tuple[str, ...]

MOST_SYNTHESIZED = 1024
_NEIGHBOURS = 32
_LEAST_T_GATES = 2


class Words:
    """A word for each angle: its own, or else that of a like angle at the same error.

    Args:
        angles: How many rotations have each angle.
        error: What each rotation is allowed.

    Attributes:
        words: The distinct words.
        index: Which of them each angle has.
        borrowed: The number of angles that have another's word.
    """

    def __init__(self, angles: Mapping[float, int], error: float) -> None:
        self.words: list[Word] = []
        self.index: dict[float, int] = {}
        self._places: dict[Word, int] = {}
        self._error = error
        distances = {angle: nearest_eighth_turn(angle)[1] for angle in angles}
        searched: Counter[float] = Counter()
        for angle, distance in distances.items():
            if is_rounded(distance, error):
                self._synthesize(angle)
            else:
                searched[angle] = angles[angle]
        own = MOST_SYNTHESIZED if len(searched) <= MOST_SYNTHESIZED else MOST_SYNTHESIZED // 2
        for angle, _ in searched.most_common(own):
            self._synthesize(angle)
        # Words are longer close to a multiple of pi/4, so angles borrow at a like distance.
        rest = sorted(searched.keys() - self.index.keys(), key=lambda a: (distances[a], a))
        self.borrowed = self._borrow(rest, MOST_SYNTHESIZED - own)

    def _synthesize(self, angle: float) -> int:
        word = rotation_gates(angle, self._error)
        if word not in self._places:
            self._places[word] = len(self.words)
            self.words.append(word)
        self.index[angle] = self._places[word]
        return self.index[angle]

    def _borrow(self, angles: list[float], searches: int) -> int:
        if not angles:
            return 0
        rng, borrowed = random.Random(0), 0
        size = math.ceil(len(angles) * _NEIGHBOURS / searches)
        for first in range(0, len(angles), size):
            group = angles[first : first + size]
            lenders = list(map(self._synthesize, rng.sample(group, min(_NEIGHBOURS, len(group)))))
            borrowers = [angle for angle in group if angle not in self.index]
            self.index.update(zip(borrowers, rng.choices(lenders, k=len(borrowers)), strict=True))
            borrowed += len(borrowers)
        return borrowed


def shortened(word: Word, t_gates: int) -> Word:
    """The word with so many fewer T gates, and its two ends as they were."""
    if "h" not in word:
        return word
    # From its first H on, a word is H and a T gate in turn.
    start = word.index("h")
    removed = max(min(t_gates, (len(word) - start) // 2 - _LEAST_T_GATES), 0)
    return word[:start] + word[start + 2 * removed :]
