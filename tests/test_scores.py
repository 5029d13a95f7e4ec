"""WIS and CRPS agree with the scoringrules package."""

import importlib
import sys

import numpy as np
import pytest

from epifda.evaluation.scores import crps, interval_score
from epifda.forecasts.quantiles import LEVELS, draw_quantiles

RNG = np.random.default_rng(1)
DRAWS = RNG.gamma(4, 25, (200, 50))
OUTCOMES = RNG.gamma(4, 25, 50)


@pytest.fixture(scope="module")
def peer():
    """scoringrules on NumPy. If it finds numba, it compiles for twenty seconds."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "numba", None)
        return importlib.import_module("scoringrules")


def test_wis_is_twice_the_mean_quantile_score(peer):
    quantiles = draw_quantiles(DRAWS, LEVELS)
    losses = [
        peer.quantile_score(OUTCOMES, row, level)
        for row, level in zip(quantiles, LEVELS)
    ]
    wis = interval_score(quantiles, LEVELS, OUTCOMES)["wis"]
    np.testing.assert_allclose(wis, 2 * np.mean(losses, axis=0))


def test_crps(peer):
    theirs = peer.crps_ensemble(OUTCOMES, DRAWS.T, estimator="nrg")
    np.testing.assert_allclose(crps(DRAWS, OUTCOMES), theirs)
