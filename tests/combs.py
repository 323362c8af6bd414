"""Synthetic homodyne values, whose squeezing is known."""

import math

import numpy as np

from gkp_mbqc.gkp import wave_function

SQRT_PI = math.sqrt(math.pi)


def comb(rng, db, count, spacing=SQRT_PI, reach=3):
    """Gaussian peaks of equal height."""
    peaks = spacing * rng.integers(-reach, reach + 1, count)
    return rng.normal(peaks, math.sqrt(10 ** (-db / 10) / 2))


def plus(rng, q_db=12.5, p_db=10.5, count=4000):
    """The values of a |+>, by quadrature."""
    return {"q": comb(rng, q_db, count), "p": comb(rng, p_db, count, 2 * SQRT_PI, 2)}


def codeword(rng, state, db, quadrature, count):
    """The values of a pure state of finite energy."""
    grid = np.linspace(-30, 30, 20_001)
    density = abs(wave_function(state, grid, db, quadrature)) ** 2
    return rng.choice(grid, count, p=density / density.sum()) + rng.uniform(-15e-4, 15e-4, count)
