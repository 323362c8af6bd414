"""What a user owns: sources, losses, gates and timing, as one value, with its file and presets."""

from gkp_mbqc.machine.coverage import MachineWarning
from gkp_mbqc.machine.files import read_machine
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.source import GKPSource

__all__ = ["GKPSource", "Machine", "MachineWarning", "read_machine"]
