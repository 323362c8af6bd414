"""What one repeat of any architecture's Monte Carlo reports, and the rate of several."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

MIN_EFFECTIVE_SAMPLES = 16
"""A population that rests on fewer effective samples than this has collapsed."""

_ALLOWANCE_A_DECADE = 1.15


class CollapseWarning(UserWarning):
    """Post-selection left too few samples for a result to be trusted."""


@dataclass(frozen=True)
class LevelResult:
    """One level of one independent repeat.

    A trial is one logical CZ in the gate test, a vertex in the resource test, and otherwise one
    accepted state. Shots share pools of blocks, so they are correlated: take intervals from several
    repeats. Every cost is an expected count with discards included, and every logarithm has base
    10. An architecture with no pools and no discards leaves out the fields that are about them.

    Attributes:
        level: The size of the code: a concatenation level, or a distance.
        shots: Trials of the online test. 0 if no block survived to be tested.
        failures: The trials that failed.
        postselected_shots: Trials that the post-selected test kept. 0 where the protocol does not
            post-select at this level.
        postselected_failures: Failures among those. Weights are already resampled away.
        log10_acceptance: The share of tries kept, for each stage of this level: `plus`, `block`,
            `magic`, `ccz`, `ancilla m` (an SQEC's adjusted |0>) and `gate` (the post-selected
            test).
        log10_states: GKP states for one trial. A CZ takes a block, and the ancillas of its SAQECs.
        log10_readouts: Homodyne readouts for the same, the trial's own included.
        log10_plus_states: GKP states for one |+>.
        log10_plus_readouts: Homodyne readouts for one |+>.
        log10_block_states: GKP states for one block G.
        log10_block_readouts: Homodyne readouts for one block G.
        effective_samples: The smallest effective sample size behind the online figures, over every
            pool and resampling step up to this level.
        postselected_effective_samples: The same, with the post-selected test included.
        simulated_readouts: The homodyne readouts that this level's stages simulated and decoded.
        log10_ancillas: Squeezed ancillas for the inline gates of one trial, or none if
            the gates are perfect.
        rejected_outputs: For each sampled stage of this level that has a bank, the share of its
            outputs that were rejected tries, handed on because too few had passed.
    """

    level: int
    shots: int
    failures: int
    postselected_shots: int = 0
    postselected_failures: int = 0
    log10_acceptance: dict[str, float] = field(default_factory=dict)
    log10_states: float = math.nan
    log10_readouts: float = math.nan
    log10_plus_states: float = math.nan
    log10_plus_readouts: float = math.nan
    log10_block_states: float = math.nan
    log10_block_readouts: float = math.nan
    effective_samples: float = math.inf
    postselected_effective_samples: float = math.inf
    simulated_readouts: int = 0
    log10_ancillas: float = -math.inf
    rejected_outputs: dict[str, float] = field(default_factory=dict)

    @property
    def rate(self) -> float:
        """The online failure rate."""
        return self.failures / self.shots if self.shots else math.nan

    @property
    def postselected_rate(self) -> float:
        """The failure rate of the trials that the post-selected test kept."""
        shots = self.postselected_shots
        return self.postselected_failures / shots if shots else math.nan

    @property
    def collapsed(self) -> bool:
        """Whether the online figures rest on too few samples to be trusted."""
        return self.effective_samples < MIN_EFFECTIVE_SAMPLES


@dataclass(frozen=True)
class Split:
    """What one chain says of one squeezing.

    Attributes:
        rate: The failure rate of a trial. None if the chain did not get there.
        method: `split`, or `sampled` where failures are too common to need it.
        reason: Why the chain did not get there.
        trail: Its rates on the way, by squeezing in dB. They bound a rate that is in doubt.
    """

    rate: float | None
    method: str
    reason: str
    trail: dict[str, float]


@dataclass(frozen=True)
class FailureRate:
    """A rate from several repeats, with a 95% interval that allows for correlated shots.

    The scatter between repeats gives the variance v of the rate p. The interval is Clopper and
    Pearson's for n = p (1 - p) / v trials, with n scaled by (z / t)^2 for the few degrees of
    freedom in v, and never more than the shots taken (the method of Korn and Graubard).

    One bad block in a pool fails every shot that draws it, and a run with few failures may have
    met no such burst. So n is reduced as though it had met one more.

    In a sweep with `rare`, the rate is the mean of independent chains, and the interval comes from
    their scatter, with an allowance for their bias on its upper end. No failures are counted, and
    `shots` is the size of all the chains together.

    Attributes:
        failures: Failed shots, over all repeats.
        shots: All shots.
        low: The lower end of the interval.
        high: The upper end. With no failures, this upper bound is the figure to quote.
        effective_shots: n above, the independent shots that would tell as much.
        collapsed: Over a tenth of the shots came from collapsed populations: do not trust it.
        method: `sampled` or `split`.
        estimate: The mean of the chains, in a sweep with `rare`.
        reason: Why splitting gave no rate here. `rate` is then 0, as with no failures, and `high`
            is the upper end at the last squeezing where the chains could be trusted.
    """

    failures: int
    shots: int
    low: float
    high: float
    effective_shots: float
    collapsed: bool = False
    method: str = "sampled"
    estimate: float | None = None
    reason: str = ""

    @property
    def rate(self) -> float:
        """The central figure. It is NaN if no shot survived."""
        if self.estimate is not None:
            return self.estimate
        return self.failures / self.shots if self.shots else math.nan

    def __str__(self) -> str:
        if not self.shots:
            return "nothing survived"
        figure = f"{self.rate:.3g} [{self.low:.3g}, {self.high:.3g}]"
        if not self.rate:
            figure = f"< {self.high:.2g}"
        return f"{figure} (collapsed)" if self.collapsed else figure


def with_split_allowance(high: float, checked_to: float) -> float:
    """Raise a split rate's upper end, for each decade that it lies below what sampling checked."""
    if high >= checked_to:
        return high
    return high * math.pow(_ALLOWANCE_A_DECADE, math.log10(checked_to / high))
