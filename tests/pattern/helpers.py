"""Random circuits and options for property tests, and the counts of a Stim export."""

from collections import Counter

from hypothesis import strategies as st

from gkp_mbqc.pattern import SCHEDULES
from gkp_mbqc.resource import DESIGNS, NETWORKS
from tests.reference import CLIFFORD, EVERYTHING, REAL, random_circuit

SEEDS = st.integers(0, 2**32)
FULL_LAYER_OPTIONS = st.fixed_dictionaries(
    {
        "design": st.sampled_from(list(DESIGNS)),
        "network": st.sampled_from(NETWORKS),
        "schedule": st.sampled_from(SCHEDULES),
    }
)


def circuits(most_qubits, longest):
    """Real, Clifford or any gates, with measurements and conditions among them or not."""
    gates = st.sampled_from([EVERYTHING, REAL, CLIFFORD])
    qubits, length = st.integers(1, most_qubits), st.integers(0, longest)
    return st.builds(random_circuit, SEEDS, qubits, length, gates, st.booleans())


def stim_counts(pattern, shots, seed):
    """What Stim samples from the export of a pattern with one register."""
    measurements = pattern.to_stim().compile_sampler(seed=seed).sample(shots)
    bits = measurements[:, -pattern.num_clbits :].astype(int)
    return Counter("".join(map(str, row[::-1])) for row in bits.tolist())
