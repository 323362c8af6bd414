"""Reading and fitting ten million homodyne values, beside `numpy.loadtxt` on the clean file."""

import math
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from harness import best_seconds, report

import gkp_mbqc as gm
from gkp_mbqc import gkp
from gkp_mbqc.gkp._lattice_check import warn_off_lattice

VALUES = int(float(sys.argv[1])) if sys.argv[1:] else 10_000_000
_REPEATS = 20  # A file repeats one stretch of rows, since writing is slower than reading.


def tables():
    """Each file's name, header, rows and encoding, and the clean rows that `loadtxt` is given."""
    rng, count = np.random.default_rng(1), VALUES // (2 * _REPEATS)
    q, p = (
        rng.normal(steps * gkp.SQRT_PI * rng.integers(-2, 3, count), width)
        for steps, width in ((1, 0.17), (2, 0.21))
    )
    clean = "".join(f"{x:.6f},{y:.6f}\n" for x, y in zip(q, p, strict=True))
    phased = "".join(f"0,{x:.6f}\n90,{y:.6f}\n" for x, y in zip(q, p, strict=True))
    german = clean.replace(",", ";").replace(".", ",").replace("\n", "\r\n")
    gaps = german.replace("0\r\n", "0\r\n;\r\n")
    quoted = ('"' + german.replace(";", '","').replace("\r\n", '"\r\n"'))[:-1]
    yield "q and p", "q,p\n", clean, "utf-8", clean
    yield "phase and value", "phase,value\n", phased, "utf-8", phased
    yield "semicolons, decimal commas, empty rows", "Run 3;\r\nq;p\r\n", gaps, "utf-8-sig", clean
    yield "UTF-16 with tabs", "q\tp\r\n", german.replace(";", "\t"), "utf-16", clean
    yield "quoted decimal commas", '"q","p"\r\n', quoted, "utf-8", clean


def time_files(folder):
    file, reference = folder / "values.csv", folder / "clean.csv"
    for name, header, rows, encoding, clean in tables():
        file.write_bytes((header + rows * _REPEATS).encode(encoding))
        reference.write_text(clean * _REPEATS)
        seconds = [math.inf, math.inf]
        jobs = (lambda: gm.fit_homodyne(file), lambda: np.loadtxt(reference, delimiter=","))
        for index in (0, 1, 0, 1):
            start = time.process_time()
            jobs[index]()
            seconds[index] = min(seconds[index], time.process_time() - start)
        detail = f"{seconds[0]:.2f} s against {seconds[1]:.2f} s"
        report(f"{name}, over loadtxt", seconds[0] / seconds[1], at_most=2, detail=detail)


def time_the_decoders_check():
    for db in (10, 2):
        outcomes = np.random.default_rng(2).normal(0, math.sqrt(gkp.db_to_variance(db)), 10**6)
        check, whole = best_seconds(
            lambda outcomes=outcomes: warn_off_lattice(outcomes),
            lambda outcomes=outcomes: gkp.bin_outcomes(outcomes),
            clock=time.process_time,
        )
        name = f"The lattice check's share of binning a million outcomes at {db} dB"
        report(name, check / whole, at_most=0.05, detail=f"{1e6 * check:.0f} us")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        time_files(Path(scratch))
    time_the_decoders_check()
