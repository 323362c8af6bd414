"""Timing and reporting shared by the benchmarks. Each figure is a ratio taken within one run."""

import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np


def best_seconds(*jobs, repeats=5, clock=time.perf_counter):
    """The shortest time of each job, after a warm-up. Jobs alternate, so noise hits all alike."""
    for job in jobs:
        job()
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = clock()
            job()
            best[index] = min(best[index], clock() - start)
    return best


def normal_draws_per_second(clock=time.perf_counter):
    """The baseline for analog work: NumPy's `standard_normal` on one core."""
    rng, out = np.random.default_rng(0), np.empty(1_000_000)
    (seconds,) = best_seconds(lambda: rng.standard_normal(out=out), repeats=20, clock=clock)
    return out.size / seconds


def peak_gigabytes():
    """The most memory that this process has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def in_checkout(checkout, script, expression):
    """Evaluate an expression of a script's names, in a process that imports another checkout."""
    code = f"import json\nfrom {script} import *\nprint(json.dumps({expression}))"
    path = os.pathsep.join(map(str, (Path(checkout).resolve() / "core", Path(__file__).parent)))
    environment = os.environ | {"PYTHONPATH": path}
    return json.loads(subprocess.check_output([sys.executable, "-c", code], env=environment))


def corpus_folder(arguments):
    """The public benchmark circuits. A script that needs them ends here if they are absent."""
    corpus = (
        Path(arguments[1]) if arguments[1:] else Path(__file__).parents[2] / "shared" / "corpus"
    )
    if not (corpus / "expected.json").exists():
        print(f"Skipped: there is no corpus at {corpus}. Give its folder as the argument.")
        sys.exit()
    return corpus


def report(name, value, *, at_least=None, at_most=None, detail=""):
    """Print one figure beside its target."""
    met = value >= at_least if at_most is None else value <= at_most
    target = f">= {at_least:g}" if at_most is None else f"<= {at_most:g}"
    print(
        f"{name}: {value:.3g} (target {target}: {'met' if met else 'MISSED'}) {detail}", flush=True
    )
