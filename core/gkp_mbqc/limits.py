"""The largest inputs that are taken. Anything past them is refused before memory is taken."""

MAX_QUBITS = 100_000
MAX_CLBITS = 1_000_000
MAX_GATES = 5_000_000
"""Operations in a circuit, once definitions, loops and rotations are expanded."""
MAX_COUNTED_GATES = 10**24
"""Operations in a circuit that is only estimated, whose loops are counted and not expanded."""
MAX_NESTING = 100
"""Depth of gate definitions, control-flow blocks or a classical expression."""
MAX_VERTICES = 1_000_000_000
"""Vertices in a pattern. Counting a resource, as the estimator does, has no such limit."""
MAX_FILE_BYTES = 256 << 20
MAX_SAMPLE_BYTES = 4 << 30
"""Shots times classical bits in one result."""
MIN_EPSILON = 1e-12
"""Below this, an angle's own rounding to a float is as large as the error allowed."""
SQUEEZING_RANGE_DB = (3, 40)
"""The least and the most squeezing that is simulated."""
