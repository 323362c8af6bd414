"""Sweeps, threshold fits and the resource estimator.

## The intervals of a sweep

The shots of one repeat share pools, so a binomial interval would be too narrow. The variance v of
the rate p between repeats gives an effective number of shots, p (1 - p) / v. That is reduced by
Student's factor, and used in a Clopper-Pearson interval.

The interval allows for one more burst of failures than was seen. A burst is b = 1 + 2 s failures,
where a pooled block serves s shots. So b is at most 9, unless a repeat outgrows the largest pool.
No failures give an upper bound of about 3.7 b / shots.

A repeat is collapsed if it rests on fewer than 16 effective samples. A point is collapsed if over a
tenth of its shots come from such repeats.

## Workers and files

Local workers need no `__main__` guard, and work from a notebook. If one dies, usually for lack of
memory, its repeats run again. Three deaths during one repeat stop the sweep.

A Dask scheduler that does not answer in 5 seconds is an error. While it has no workers the sweep
waits, as for a batch queue, and says so every minute.

Sweeps that share a file take turns through a hidden lock file beside it, which the system frees if
its holder is killed. A sweep that appends to a spreadsheet's file keeps its text and columns, and
stores it as UTF-8. Two repeats with one seed are not independent, even if two processors gave them
different counts. So a merge keeps the first, with a `SweepWarning` if they differ.

## The tables of the inline protocols

Calibration searches for a threshold in steps of 0.1 dB, with eight repeats a point at the default
effort. It sets level 6 against level 4 by their 95% intervals, or level 5 against level 3 for CCZ
states. At the upper end of the range, the higher level clearly fails less often, or never fails. At
the lower end it clearly fails more often, or is no better and fails in over a quarter of its
trials. A resource that holds a magic or a CCZ state, used or not, takes the threshold of a whole
computation. Any other takes that of Clifford gates.

The interval of a sampled rate counts fresh blocks, and not shots that share a pool. Above level 1,
the upper end of a split rate is doubled if its chains held under 1,024 shots.

Past the deepest map, a level goes on at the last slope, which is held between 1 and 3. Level 0 goes
on at its own last slope, and a CCZ state in its measured ratio to its gates and magic states.
Whether two levels share a map ignores `direct_levels` and `verify_twice`, so levels above 4 borrow
from lower ones that do not post-select.

The rate of a CCZ state that a gate uses is that of the `toffoli` test, less that of the 51 sites of
the gadget around it. A bare resource is taken to use every CCZ state, and an S|+> to fail as a T|+>
does. Costs are interpolated in dB. Those of levels 5 and 6 are sampled at 20 dB, and scaled from
level 4.

On a noisy machine, the change from the weights of common failures to those of rare ones is taken to
double its pace with each level above 2, within a factor of 3. For magic and CCZ states, the range
reaches down to no change. Above the rates that were matched, a range reaches down to the matched
rate. Phase noise needs no fit: it counts by its variance, and by Chernoff's bound on its tails.

## Sources and advice

For an algorithm's counts, the sources are enough for the upper end of the layers' range. If a time
is allowed, the run may end early, since more refreshing would make it fail. The advice of a cheaper
design searches no stores for a circuit of over 20,000 gates, so its saving is then a lower bound.
"""

from gkp_mbqc.fault_tolerance.results import FailureRate
from gkp_mbqc.machine.fibre import fibre_loss
from gkp_mbqc.studies.calibration.loss import equivalent_squeezing, tolerated_loss
from gkp_mbqc.studies.calibration.measure import calibrate
from gkp_mbqc.studies.calibration.noise import (
    CalibratedNoise,
    ExtrapolationWarning,
    calibrated_noise,
)
from gkp_mbqc.studies.calibration.tables import Calibration, read_calibration
from gkp_mbqc.studies.estimation._decision import TooFewSourcesError
from gkp_mbqc.studies.estimation._request import BelowThresholdError
from gkp_mbqc.studies.estimation.comparison import compare
from gkp_mbqc.studies.estimation.comparison_report import Comparison
from gkp_mbqc.studies.estimation.estimator import estimate
from gkp_mbqc.studies.estimation.parts import Parts
from gkp_mbqc.studies.estimation.report import Estimate
from gkp_mbqc.studies.estimation.runtime import Runtime
from gkp_mbqc.studies.estimation.sensitivity import sensitivity
from gkp_mbqc.studies.estimation.sensitivity_report import Sensitivity
from gkp_mbqc.studies.estimation.workload import Workload
from gkp_mbqc.studies.sweeps.fit import (
    Crossing,
    Requirement,
    fit_threshold,
    level_crossings,
    squeezing_needed,
)
from gkp_mbqc.studies.sweeps.points import Point, Repeat, SweepWarning
from gkp_mbqc.studies.sweeps.results import Sweep, read_sweep
from gkp_mbqc.studies.sweeps.sweep import SweepInterrupted, threshold_sweep

__all__ = [
    "BelowThresholdError",
    "CalibratedNoise",
    "Calibration",
    "Comparison",
    "Crossing",
    "Estimate",
    "ExtrapolationWarning",
    "FailureRate",
    "Parts",
    "Point",
    "Repeat",
    "Requirement",
    "Runtime",
    "Sensitivity",
    "Sweep",
    "SweepInterrupted",
    "SweepWarning",
    "TooFewSourcesError",
    "Workload",
    "calibrate",
    "calibrated_noise",
    "compare",
    "equivalent_squeezing",
    "estimate",
    "fibre_loss",
    "fit_threshold",
    "level_crossings",
    "read_calibration",
    "read_sweep",
    "sensitivity",
    "squeezing_needed",
    "threshold_sweep",
    "tolerated_loss",
]
