"""Sweep two bivariate bicycle codes, foliated on passive optics, and draw their failure rates.

It needs the `ldpc` extra. Run it again to resume, or with more SHOTS to add to its results.
"""

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.foliated import FoliatedCodes, bivariate_bicycle_code

SHOTS = 800

# A = x^3 + y + y^2 and B = y^3 + x + x^2, from arXiv:2308.07915.
A, B = [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)]
codes = FoliatedCodes(bivariate_bicycle_code(6, 6, A, B), bivariate_bicycle_code(12, 6, A, B))

sweep = gm.threshold_sweep(codes, [10.75, 11.25, 11.75], shots=SHOTS, seed=1, out="bicycle.csv")
print(f"{sweep.label}. A block fails if any of its 12 logical qubits does.")
for point in sweep.points:
    print(f"{point.squeezing_db} dB, distance {point.level}: {point.online}")
gm.drawing.save_figure(gm.drawing.plot_threshold(sweep), "bicycle.png")
