"""The constants of this architecture that were fitted or assumed, and that move its results.

Two files beside this one hold fitted data, and `gkp-mbqc calibrate` makes both again:
`shipped.json` holds the tables, and with `--matches`, `matches.json` holds what the equivalent
squeezing is fitted to. Each constant below is what its command prints, rounded, or moved to the
side that widens a range.
"""

SITE_SPREAD = 2.5
"""The factor by which a site of another resource may fail more or less often than in the test.

Fitted to estimates over runs on simulated blocks: `python benchmarks/estimates_against_blocks.py`.
"""

SPLIT_ALLOWANCE_PER_DECADE, SPLIT_ALLOWANCE_FROM_RATE = (1.0, 1.03, 1.1, 1.2), 0.1
"""By level, the factor on the upper end of a split rate for each decade that it lies below 0.1.

Chains that are not fully mixed come out too low at every step. Levels 0 to 2 cover the measured
shortfall, and level 3 is assumed: `python benchmarks/rare.py --bias`.
"""

SMALL_CHAIN_ALLOWANCE, FULL_CHAIN_POPULATION = 2, 1024
"""Above level 1, a table's further factor on the upper end, if chains held fewer shots than this.

Small chains scatter so unevenly that a few of them may all be low. Fitted to splitting against
plain sampling, where sets of chains of 256 came out up to twice too low:
`python benchmarks/rare.py --checks`.
"""

PACE_GROWTH, UNMEASURED_PACE_FACTOR = 2.0, 3
"""Where no pace was measured: the factor on it for each level, and the factor of its range.

The pace is how soon the weights of loss change from those of common failures to those of rare ones.
Fitted to the paces of the resource test in the matches: `python benchmarks/loss_fit.py`.
"""

FULL_ERROR_DEPTH, FULL_ERROR_SHARE = 0.25, 0.4
"""Where the error of the equivalent squeezing was measured. It is scaled down short of there.

The first is how far the variance of the matches at low rates lies below that of the sampled ones.
The second is the smaller share of the matches' noise that is loss: `python benchmarks/loss_fit.py`.
"""

BANK_PACES, BANK_PACE_GROWTH = (0.14, 1.2), 3.0
"""How soon a bank's factor nears its limit: the usual and the fastest pace at level 1.

The first fits the matches of banks at low rates best, and the second is the fastest that those of
one case show: `python benchmarks/loss_fit.py`. The growth for each level is assumed. It is that of
a code's distance, and so of the slope of its curve.
"""

LEAST_CCZ_SHARE = 0.5
"""The least share of the Toffoli test's failures that is put down to its CCZ state.

It is an assumption. It acts only near a threshold, where a test's rate saturates and the sum of its
parts does not.
"""

ASSUMED_MAGIC_RATIO = 10.0
"""How much more often than a gate a |pi/8> is assumed to fail, in tables that measured none."""

SOURCES_IN_A_READOUT = (5, 3, 2.5)
"""The most, the usual and the fewest sources whose variances a readout is taken to sum.

They give the low end, the centre and the high end of what a spread and empty ticks add. They are
assumed, and checked against the matches: `python benchmarks/source_fit.py`.
"""

SPREAD_GAIN = 0.25
"""The most that a spread s may help: it lowers a state's own variance by this times s^2 of it.

Fitted to the largest gain in the matches: `python benchmarks/source_fit.py`.
"""

RARE_ASYMMETRY_ERROR = 0.06
"""The error in ln(variance) of the factor for q and p that differ by 3 dB, where failures are rare.

Chosen so that the range holds the matches at low rates: `python benchmarks/source_fit.py`.
"""

FAULT_WEIGHT_FACTOR = 1.15
"""The factor by which the weight of the faults of |pi/8> may lie beyond those that were matched.

It covers their noise, and the change from common to rarer failures:
`python benchmarks/source_fit.py`.
"""
