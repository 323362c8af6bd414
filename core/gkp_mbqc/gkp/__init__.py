"""GKP qubits: squeezing, homodyne readout and analog error correction.

The vacuum has the variance 1/2, so rescale measured values to that. Even multiples of `SQRT_PI` are
the bit 0, and odd multiples the bit 1. A block of level L is an array's last axis, which is 7**L
long. Each run of 7 neighbours in it is a block of level 1. Section numbers are the paper's.

The decoder treats modes as independent. Its likelihoods are float32, whose error is about that of
moving each outcome by 1e-6. The displacements of `readout_failure` reach 7.5 standard deviations.
"""

from gkp_mbqc.gkp.aqec import Decoded, aqec_decode
from gkp_mbqc.gkp.codewords import wave_function, wigner
from gkp_mbqc.gkp.correction import (
    Corrected,
    adjusted_ancilla,
    adjusted_variances,
    optimal_m,
    qt_saqec,
    saqec,
    sqec,
    sqec_gain,
    sqec_variances,
)
from gkp_mbqc.gkp.failure import readout_failure
from gkp_mbqc.gkp.homodyne import (
    HRM_MARGIN,
    SQRT_PI,
    Binned,
    HRMProbabilities,
    HRMRates,
    bin_outcomes,
    hrm_probabilities,
    misread_probability,
    sample_hrm,
)
from gkp_mbqc.gkp.modes import Block, Variances, cnot, cz, h, s
from gkp_mbqc.gkp.noise import GKPNoise, LogicalNoise
from gkp_mbqc.machine.hardware import Hardware
from gkp_mbqc.machine.squeezing import db_to_variance, variance_to_db

__all__ = [
    "HRM_MARGIN",
    "SQRT_PI",
    "Binned",
    "Block",
    "Corrected",
    "Decoded",
    "GKPNoise",
    "HRMProbabilities",
    "HRMRates",
    "Hardware",
    "LogicalNoise",
    "Variances",
    "adjusted_ancilla",
    "adjusted_variances",
    "aqec_decode",
    "bin_outcomes",
    "cnot",
    "cz",
    "db_to_variance",
    "h",
    "hrm_probabilities",
    "misread_probability",
    "optimal_m",
    "qt_saqec",
    "readout_failure",
    "s",
    "sample_hrm",
    "saqec",
    "sqec",
    "sqec_gain",
    "sqec_variances",
    "variance_to_db",
    "wave_function",
    "wigner",
]
