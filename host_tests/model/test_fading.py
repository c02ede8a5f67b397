"""The distributions of the two gains, against SciPy's and against counting."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import ncx2

from offline_tool.model.fading import RAYLEIGH, Rician, Sampled

SAMPLES_DB = [-3, 0, 0, 0, 2]


@pytest.mark.parametrize("k_db", [-30, 0, 10, 22, 23, 60])
def test_rician_probabilities_are_those_of_the_noncentral_chi_square(k_db):
    k, fading = 10 ** (k_db / 10), Rician(k_db)
    shares = np.array([1e-9, 1e-4, 0.1, 0.5, 0.9, 1 - 1e-6])
    gains = ncx2.ppf(shares, 2, 2 * k) / (2 * k + 2)
    assert fading.at_most(gains) == pytest.approx(shares, abs=2e-6)
    assert fading.at_most(gains) == pytest.approx(shares, rel=1e-3)
    assert fading.at_least(gains) == pytest.approx(1 - shares, rel=1e-3)
    assert fading.from_rayleigh(-np.log1p(-shares)) == pytest.approx(gains, rel=1e-4)


def test_a_sample_counts_as_reaching_a_threshold_and_as_within_an_edge_that_it_equals():
    fading, gains = Sampled(SAMPLES_DB), 10 ** (np.array([-4, -3, 0, 1, 2, 3]) / 10)
    assert fading.at_least(gains) == pytest.approx([1, 1, 0.8, 0.2, 0.2, 0])
    assert fading.at_most(gains) == pytest.approx([0, 0.2, 0.8, 0.8, 1, 1])


@pytest.mark.parametrize("fading", [RAYLEIGH, Rician(0), Rician(12), Sampled(SAMPLES_DB)])
def test_draws_follow_the_distribution(fading):
    drawn, gains = fading.draw(np.random.default_rng(0), 100_000), np.array([0.3, 0.7, 1.1, 1.5])
    assert (drawn[:, None] >= gains).mean(axis=0) == pytest.approx(fading.at_least(gains), abs=6e-3)
    assert drawn.mean() == pytest.approx(1, abs=0.025)


def test_drawing_needs_no_scipy():
    script = (
        "import sys, numpy; from offline_tool.model.fading import Rician;"
        "Rician(7).draw(numpy.random.default_rng(), 2); print('scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
