"""Covariates are learned from, and the user's own future values are used."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef

rng = np.random.default_rng(1)
BASE = ef.datasets.simulated(6)
RAIN = rng.normal(size=len(BASE))
COUNTS = rng.poisson(80 * np.exp(0.5 * np.roll(RAIN, 2)))
RAIN[[20, 21, 150]] = np.nan
DATA = replace(BASE, values=COUNTS, population=None, covariates={"rain": RAIN})
LAGGED = {"covariates": [("rain", 2)]}
MODELS = [
    ef.HHH4(lag=1, **LAGGED),
    ef.INGARCH(**LAGGED),
    ef.EndemicBeta(lags=1, **LAGGED),
    ef.NHPP.paper(**LAGGED),
]
MODELS += [ef.NHPP(covariate_method=method, **LAGGED) for method in ("loess", "arima")]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_a_scenario_moves_the_forecast_after_its_lag(model):
    data = (
        DATA
        if "count" in model.kinds
        else replace(DATA, values=DATA.values / 1e4, kind="proportion")
    )
    fit, dates = model.fit(data), data.future_dates(4)
    dry, wet = (
        fit.forecast(
            4, seed=1, covariates=pd.DataFrame({"date": dates, "rain": x})
        ).samples.mean(axis=0)[:, 0]
        for x in (-1, 1)
    )
    np.testing.assert_allclose(wet / dry, [1, 1, np.e, np.e], rtol=0.15)
    assert dry[3] < fit.forecast(4, seed=1).samples[:, 3].mean() < wet[3]


def test_kcde_conditions_on_a_covariate():
    spreads = [
        ef.KCDE(covariates=c).fit(DATA).forecast(2, seed=1).distribution(2).sd
        for c in ((), ["rain"])
    ]
    assert spreads[1] < 0.6 * spreads[0]


def test_covariates_that_are_absent_or_unused_are_refused():
    with pytest.raises(ef.InputError, match="covariate 'heat'.*rain"):
        ef.NHPP(covariates=["heat"]).fit(DATA)
    with pytest.raises(ef.InputError, match="uses none"):
        ef.Flat().fit(DATA).forecast(
            2, covariates=pd.DataFrame({"date": DATA.future_dates(2), "rain": 1})
        )
