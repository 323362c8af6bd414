"""How often the 95% interval of `fit_homodyne` holds the true squeezing of synthetic values."""

import math
import sys
import warnings

import numpy as np
from harness import report

import gkp_mbqc as gm
from gkp_mbqc.gkp import SQRT_PI, db_to_variance

TRIALS = int(sys.argv[1]) if sys.argv[1:] else 300
COUNTS = {
    0.5: (2000, 5000, 50_000),
    3: (300, 1000, 10_000),
    6: (100, 1000, 10_000),
    10: (100, 1000, 10_000),
    15: (100, 1000, 10_000),
}
SCALES = {"stated": 1.0, "shrunk by 10%": 0.9, "grown by 2%": 1.02}


def quadrature(rng, db, count, steps):
    """Gaussian peaks under a Gaussian envelope, which is never narrower than that of 12 dB."""
    variance = db_to_variance(db)
    envelope = math.sqrt(max(1 / (4 * variance), 8))
    peaks = steps * SQRT_PI * np.rint(rng.normal(0, envelope / (steps * SQRT_PI), count))
    return rng.normal(peaks, math.sqrt(variance))


def trial(rng, db, count, scale):
    """Whether each interval holds the truth. There are none if the values are refused."""
    q, p = (scale * quadrature(rng, db, count, n) + rng.uniform(-0.8, 0.8) for n in (1, 2))
    try:
        fit = gm.fit_homodyne(q=q, p=p)
    except gm.GKPMBQCError:
        return []
    return [each.low_db <= db <= each.high_db for each in (fit.q, fit.p)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", gm.LaboratoryWarning)
    rng, everything = np.random.default_rng(1), []
    print(f"| dB | Values | {' | '.join(SCALES)} |")
    for db, counts in COUNTS.items():
        for count in counts:
            cells = []
            for scale in SCALES.values():
                held = [each for _ in range(TRIALS) for each in trial(rng, db, count, scale)]
                everything += held
                refused = 1 - len(held) / (2 * TRIALS)
                cells.append(f"{np.mean(held):.1%}" if held else "none")
                cells[-1] += f" ({refused:.0%} refused)" if refused >= 0.005 else ""
            print(f"| {db:g} | {count:,} | {' | '.join(cells)} |", flush=True)
    rate = gm.Rate(sum(everything), len(everything))
    report("Intervals that hold the truth", rate.rate, at_least=0.95, detail=str(rate))
