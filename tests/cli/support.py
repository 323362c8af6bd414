"""The files that several tests give to the command."""

from pathlib import Path

_ROOT = Path(__file__).parents[2]
GROVER, TOFFOLI = _ROOT / "examples" / "grover.qasm", _ROOT / "examples" / "toffoli.qasm"
