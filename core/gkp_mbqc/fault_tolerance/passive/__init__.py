"""The 7-qubit architecture on passive optics: Bell pairs and spiders, by nested foliation.

`expansion.py` describes a vertex once, under the codes of `codes.py`. From it follow `counts.py`,
`optics.py` and the tables of `decoder.py`. `sampling.py` runs that decoder on the displacements
that `noise.py` gives each port, and `architecture.py` offers it to sweeps. `uneven.py` takes the
place of the ports if the source's states are unlike in q and p, or vary.

`factories.py` describes each factory of magic states once, as a graph of the injectors of
`injection.py` and the rounds of `distillation.py`. From it follow the errors of `magic_states.py`,
the Monte Carlo of `factory_run.py`, and what `supply.py` adds to a job. `whole_run.py` runs a
pattern with all of those.
"""

from gkp_mbqc.fault_tolerance.passive.architecture import Passive
from gkp_mbqc.fault_tolerance.passive.codes import SelfDualCode
from gkp_mbqc.fault_tolerance.passive.optics import OpticalNetwork, passive_optics, read_optics

__all__ = ["OpticalNetwork", "Passive", "SelfDualCode", "passive_optics", "read_optics"]
