"""Drawn logs whose true parameters are known."""

import numpy as np


def rician_db(rng, k_db, count):
    """Independent gains with a mean of 1. A K of None is Rayleigh."""
    k = 0 if k_db is None else 10 ** (k_db / 10)
    scattered = (rng.standard_normal(count) + 1j * rng.standard_normal(count)) / np.sqrt(2)
    return 10 * np.log10(abs(np.sqrt(k) + scattered) ** 2 / (k + 1))


def survey(rng, exponent, loss_db, places=30, readings=20, shadowing_db=0, k_db=None):
    """Rows of a distance in metres and the power received of 0 dBm."""
    distances_m = np.repeat(np.geomspace(1, 100, places), readings)
    shadows_db = np.repeat(shadowing_db * rng.standard_normal(places), readings)
    fades_db = rician_db(rng, k_db, places * readings)
    law_db = -loss_db - 10 * exponent * np.log10(distances_m)
    return np.column_stack([distances_m, law_db + shadows_db + fades_db])


def quiet(message):
    """For the `warn` argument, where warnings are not the subject."""
