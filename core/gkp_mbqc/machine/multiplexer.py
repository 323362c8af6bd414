"""The multiplexer that makes one steady source out of many heralded ones."""

from __future__ import annotations

import math
from typing import NamedTuple

from gkp_mbqc.errors import GKPMBQCError

USUAL_EMPTY = 1e-6
"""If the number of heralds is left open, it is the fewest that leave so few ticks with no state."""


class Multiplexer(NamedTuple):
    """In each tick, a tree of two-way switches hands on the state of one herald that fired.

    Attributes:
        heralds: The heralded generators behind one source. Each tries once in a tick.
        empty: The chance that none fires. The source then hands on the vacuum, and says so.
        stage_loss: The share of the light that each stage of the tree loses.
    """

    heralds: int
    empty: float
    stage_loss: float

    @staticmethod
    def of(herald_probability: float, heralds: int | None, stage_loss: float) -> Multiplexer:
        """That of so many heralds, or with None of the fewest that reach `USUAL_EMPTY`."""
        if herald_probability == 1:
            return Multiplexer(1, 0.0, 0.0)
        log_miss = math.log1p(-herald_probability)
        if heralds is None:
            rounding = 1e-9  # Six heralds of 90% reach one in a million exactly.
            heralds = max(math.ceil(math.log(USUAL_EMPTY) / log_miss - rounding), 1)
        return Multiplexer(heralds, math.exp(heralds * log_miss), stage_loss)

    @property
    def stages(self) -> int:
        """The two-way switches that a state passes."""
        return (self.heralds - 1).bit_length()

    @property
    def switches(self) -> int:
        """The two-way switches in the whole tree."""
        return self.heralds - 1

    @property
    def loss(self) -> float:
        """The share of the light that a state loses in the whole tree."""
        return 1 - (1 - self.stage_loss) ** self.stages


def check_multiplexer(
    herald_probability: float, heralds: int | None, stage_loss: float | None
) -> None:
    """Refuse a multiplexer behind a source that never misses, or one that lets no light out."""
    if herald_probability == 1 and (heralds not in (None, 1) or stage_loss):
        raise GKPMBQCError(
            "A source that always fires has no multiplexer, so it takes neither heralds nor "
            "multiplexer_loss. Give herald_probability too."
        )
    if Multiplexer.of(herald_probability, heralds, stage_loss or 0.0).loss == 1:
        raise GKPMBQCError("The multiplexer loses all the light. Give the loss of one stage.")
