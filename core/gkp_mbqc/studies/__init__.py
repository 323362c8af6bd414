"""Sweeps, threshold fits and the resource estimator."""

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
