"""Light through a stored file of optics, part by part. It imports nothing of the product."""

import json
import math

import numpy as np


def homodyne_outcomes(*arguments, **options):
    """Each vertex's outcomes, scaled by what a bright calibration pulse would find of the loss."""
    return outcomes_and_variances(*arguments, **options)[0]


def source_variances(optics, shots, rng, squeezing_db, machine):
    """What each source's herald says of its q and p, once it is turned."""
    half = abs(machine.get("asymmetry_db", 0)) / 2
    turned = [
        [half, -half] if one == "q" else [-half, half] for one in optics["better_quadratures"]
    ]
    decibels = np.repeat(squeezing_db + np.array(turned)[..., None], shots, axis=2)
    if spread := machine.get("spread_db"):
        shift = spread**2 * math.log(10) / 20  # So that the mean variance is the one stated.
        decibels += rng.normal(shift, spread, (len(turned), 1, shots))
    if heralds := machine.get("heralds"):
        fired = rng.random((heralds, len(turned), 1, shots)) < machine["herald_probability"]
        decibels *= fired.any(axis=0)
    return 10 ** (-decibels / 10) / 2


def outcomes_and_variances(path, in_x, shots, seed, squeezing_db, *, on_peaks=True, **machine):
    """Those outcomes, and the variances of q and p with which each mode enters its spider.

    Each source emits a random peak of its comb. With `on_peaks=False` it is always the central one,
    and the noise is the same.
    """
    optics = json.loads(path.read_text())
    assert set(optics["sources"]) == {"qunaught"}
    modes, rng = len(optics["sources"]), np.random.default_rng(seed)
    told = source_variances(optics, shots, rng, squeezing_db, machine)
    sigma, spacing = np.sqrt(told), math.sqrt(2 * math.pi)
    peaks = np.rint(rng.normal(0, 1 / (2 * sigma[:, ::-1] * spacing), (modes, 2, shots)))
    told += machine.get("phase_noise", 0) ** 2 / (4 * told)
    light = spacing * peaks * on_peaks + rng.normal(0, sigma, (modes, 2, shots))
    transmission, before_delay, unpaired = np.ones(modes), np.ones(modes), set(range(modes))

    def lose(mode, part):
        if loss := machine.get(f"{part}_loss"):
            vacuum = rng.normal(0, math.sqrt(0.5), (2, shots))
            light[mode] = math.sqrt(1 - loss) * light[mode] + math.sqrt(loss) * vacuum
            transmission[mode] *= 1 - loss
            before_delay[mode] *= 1 if part == "delay" else 1 - loss

    def rotate(mode, angle):
        (q, p), cos, sin = light[mode], np.cos(angle), np.sin(angle)
        light[mode] = q * cos - p * sin, q * sin + p * cos

    for mode in range(modes):
        if "phase_noise" in machine:
            rotate(mode, rng.normal(0, machine["phase_noise"], shots))
        lose(mode, "source")
        for _ in range(math.ceil(math.log2(machine.get("heralds", 1)))):
            lose(mode, "multiplexer")
    for kind, mode, *rest in optics["elements"]:
        if kind == "beam_splitter":
            other, share = rest
            assert math.isclose(transmission[mode], transmission[other])
            t, r, a, b = math.sqrt(share), math.sqrt(1 - share), light[mode], light[other]
            light[mode], light[other] = t * a + r * b, r * a - t * b
            if mode in unpaired:
                told[[mode, other]] = (told[mode] + told[other]) / 2
                unpaired -= {mode, other}
            lose(mode, "gate")
            lose(other, "gate")
        elif kind == "phase":
            rotate(mode, rest[0])
            told[mode] = told[mode, ::-1]
        else:
            lose(mode, "gate" if kind == "pad" else kind)

    outcomes = np.empty((modes, shots))
    for mode, reads in enumerate(optics["detectors"]):
        lose(mode, "detector")
        vertex = np.searchsorted(optics["first_modes"], mode, side="right") - 1
        reads_p = in_x[vertex] if reads == "basis" else reads == "p"
        outcomes[mode] = light[mode, int(reads_p)] / math.sqrt(transmission[mode])
    told = told.swapaxes(0, 1) + (1 / before_delay[:, None] - 1) / 2
    cuts = optics["first_modes"][1:]
    return np.split(outcomes, cuts), np.split(told, cuts, axis=1)
