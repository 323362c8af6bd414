"""From a laboratory's homodyne values, or a state in the Fock basis, to a `GKPSource`."""

from gkp_mbqc.machine.laboratory._quadratures import QuadratureFit
from gkp_mbqc.machine.laboratory.homodyne import HomodyneFit, fit_homodyne
from gkp_mbqc.machine.source import LaboratoryWarning

__all__ = ["HomodyneFit", "LaboratoryWarning", "QuadratureFit", "fit_homodyne"]
