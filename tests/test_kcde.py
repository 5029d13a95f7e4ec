"""KCDE's forecasts from many origins do not see their future, and its bar is true."""

from dataclasses import replace

import numpy as np
import pytest

import epifda as ef
from epifda._running import threads

COUNTS = replace(ef.datasets.simulated(5), population=None)
LAST_TRAINED = COUNTS.dates[200]
ORIGIN = 220


def assert_the_future_is_unseen(model, data, changed):
    """Both series, which agree up to the origin, give the forecast made there."""
    fit = model.fit(data.until(LAST_TRAINED), seed=1)
    then = fit.update(data.until(data.dates[ORIGIN])).forecast(1, seed=1)
    for series in (data, changed):
        (law,) = fit.distributions(series, [ORIGIN], horizon=1)
        np.testing.assert_allclose(law.mean, then.distribution(1).mean)
        np.testing.assert_allclose(law.weights, then.distribution(1).weights)


@pytest.mark.parametrize("model", [ef.KCDE(), ef.KCDE.paper()], ids=["ours", "paper"])
def test_a_first_zero_takes_no_floor_from_later_values(model):
    rates = COUNTS.values + 1
    rates[ORIGIN] = 0
    changed = rates.copy()
    changed[ORIGIN + 5] = 1e-4
    assert_the_future_is_unseen(
        model,
        replace(COUNTS, kind="rate", values=rates),
        replace(COUNTS, kind="rate", values=changed),
    )


def test_a_gap_in_a_covariate_is_not_filled_from_later_values():
    rain = np.random.default_rng(1).normal(size=len(COUNTS))
    rain[ORIGIN] = np.nan
    changed = rain.copy()
    changed[ORIGIN + 1] = 9
    assert_the_future_is_unseen(
        ef.KCDE(covariates=["rain"]),
        replace(COUNTS, covariates={"rain": rain}),
        replace(COUNTS, covariates={"rain": changed}),
    )


def test_the_progress_bar_ends_at_its_total(monkeypatch):
    bars = []
    make_bar = threads.progress_bar

    def kept_bar(total, label, show):
        bars.append(make_bar(total, label, show=True))
        return bars[-1]

    monkeypatch.setattr(threads, "progress_bar", kept_bar)
    fit = ef.KCDE.paper().fit(COUNTS, seed=1)
    fit.distributions(COUNTS, [ORIGIN], horizon=2)  # needs the first on the way
    fit.summary(3)  # passes two that are known
    assert len(bars) == 2
    assert [bar.n for bar in bars] == [bar.total for bar in bars]
