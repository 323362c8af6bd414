"""The surface code, or any CSS code, foliated in time on passive optics.

`foliation.py` describes a block once, for a code of `codes.py`. `noise.py` says what a machine does
to its spiders, and `shots.py` draws their outcomes. A decoder of `decoding.py` sees those outcomes
alone, `sampling.py` counts its failures, and `architecture.py` offers all that to sweeps.
`own_architecture.py` offers a user's codes likewise, and `own_decoder.py` runs their decoder.
"""

from gkp_mbqc.fault_tolerance.foliated.architecture import Foliated
from gkp_mbqc.fault_tolerance.foliated.code_files import read_code
from gkp_mbqc.fault_tolerance.foliated.codes import CSSCode, surface_code
from gkp_mbqc.fault_tolerance.foliated.decoding import Decoder
from gkp_mbqc.fault_tolerance.foliated.exports import stim_circuit
from gkp_mbqc.fault_tolerance.foliated.families import bivariate_bicycle_code, colour_code
from gkp_mbqc.fault_tolerance.foliated.matching import Matching
from gkp_mbqc.fault_tolerance.foliated.own_architecture import FoliatedCodes
from gkp_mbqc.fault_tolerance.foliated.shot_files import AnalogShots, analog_shots, read_shots
from gkp_mbqc.fault_tolerance.foliated.sinter_export import sinter_samplers, sinter_tasks

__all__ = [
    "AnalogShots",
    "CSSCode",
    "Decoder",
    "Foliated",
    "FoliatedCodes",
    "Matching",
    "analog_shots",
    "bivariate_bicycle_code",
    "colour_code",
    "read_code",
    "read_shots",
    "sinter_samplers",
    "sinter_tasks",
    "stim_circuit",
    "surface_code",
]
