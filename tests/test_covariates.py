"""Covariates are learned from, and the user's own future values are used."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef


def driven_by_rain():
    """Counts whose log mean is half the rain of two weeks before."""
    rng = np.random.default_rng(1)
    weeks = ef.datasets.simulated(6)
    rain = rng.normal(size=len(weeks))
    counts = rng.poisson(80 * np.exp(0.5 * np.roll(rain, 2)))
    rain[[20, 21, 150]] = np.nan
    return replace(weeks, values=counts, population=None, covariates={"rain": rain})


COUNTS = driven_by_rain()
PROPORTIONS = replace(COUNTS, values=COUNTS.values / 1e4, kind="proportion")
LAGGED_RAIN = [("rain", 2)]
MODELS = [
    ef.HHH4(lag=1, covariates=LAGGED_RAIN),
    ef.INGARCH(covariates=LAGGED_RAIN),
    ef.EndemicBeta(lags=1, covariates=LAGGED_RAIN),
    ef.NHPP.paper(covariates=LAGGED_RAIN),
    ef.NHPP(covariate_method="loess", covariates=LAGGED_RAIN),
    ef.NHPP(covariate_method="arima", covariates=LAGGED_RAIN),
]


def steady_rain(amount, horizon):
    return pd.DataFrame({"date": COUNTS.future_dates(horizon), "rain": amount})


def weekly_means(fit, scenario):
    forecast = fit.forecast(4, seed=1, covariates=scenario)
    return forecast.samples[:, :, 0].mean(axis=0)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_a_scenario_moves_the_forecast_after_its_lag(model):
    fit = model.fit(COUNTS if "count" in model.kinds else PROPORTIONS)
    dry = weekly_means(fit, steady_rain(-1, horizon=4))
    wet = weekly_means(fit, steady_rain(1, horizon=4))
    usual = weekly_means(fit, scenario=None)
    np.testing.assert_allclose(wet / dry, [1, 1, np.e, np.e], rtol=0.15)
    assert dry[-1] < usual[-1] < wet[-1]


def test_kcde_conditions_on_a_covariate():
    def spread(model):
        return model.fit(COUNTS).forecast(2, seed=1).distribution(2).sd

    assert spread(ef.KCDE(covariates=["rain"])) < 0.6 * spread(ef.KCDE())


def test_covariates_that_are_absent_or_unused_are_refused():
    with pytest.raises(ef.InputError, match="covariate 'heat'.*rain"):
        ef.NHPP(covariates=["heat"]).fit(COUNTS)
    with pytest.raises(ef.InputError, match="uses none"):
        ef.Flat().fit(COUNTS).forecast(2, covariates=steady_rain(1, horizon=2))
