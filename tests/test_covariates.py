"""Covariates are learned from, and the user's own future values are used."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda.data.errors import EpifdaWarning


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


def test_covariates_that_are_absent_infinite_or_unused_are_refused():
    with pytest.raises(ef.InputError, match="covariate 'heat'.*rain"):
        ef.NHPP(covariates=["heat"]).fit(COUNTS)
    infinite = replace(COUNTS, covariates={"rain": np.full(len(COUNTS), np.inf)})
    with pytest.raises(ef.InputError, match="'rain' is infinite"):
        ef.NHPP(covariates=["rain"]).fit(infinite)
    with pytest.raises(ef.InputError, match="uses none"):
        ef.Flat().fit(COUNTS).forecast(2, covariates=steady_rain(1, horizon=2))


def test_nhpp_learns_a_lag_curve_that_it_is_not_told():
    curve = np.array([0, 0.1, 0.15, 0.15, 0.12, 0.08, 0.05, 0.02])
    rain = np.nan_to_num(COUNTS.covariates["rain"][:, 0])
    effect = np.convolve(rain, curve)[: len(rain)]
    data = replace(COUNTS, values=np.random.default_rng(1).poisson(80 * np.exp(effect)))
    fit = ef.NHPP(covariates=["rain"]).fit(data)
    dry = weekly_means(fit, steady_rain(-1, horizon=4))
    wet = weekly_means(fit, steady_rain(1, horizon=4))
    np.testing.assert_allclose(wet / dry, np.exp(2 * curve[:4].cumsum()), rtol=0.15)


def test_a_code_for_missing_weather_does_not_spoil_nhpp():
    def width(rain):
        fit = ef.NHPP(covariates=["rain"]).fit(
            replace(COUNTS, covariates={"rain": rain})
        )
        assert "rain, all lags" in fit.summary().loc[COUNTS.locations[0]].index
        return fit.forecast(8, seed=1).samples[:, -1].std()

    rain = COUNTS.covariates["rain"]
    coded = np.where(np.isnan(rain), -9999, rain)
    assert width(coded) == pytest.approx(width(rain), rel=0.25)


def useless_covariates(weeks):
    rng = np.random.default_rng(2)
    noise = rng.normal(size=weeks)
    time = np.arange(weeks)
    return {
        "noise": noise,
        "seasonal": np.sin(2 * np.pi * time / 52.18) + 0.3 * rng.normal(size=weeks),
        "trending": time / 50 + rng.normal(0, 0.1, weeks).cumsum(),
        "gappy": np.where(time % 60 < 25, np.nan, noise[::-1]),
        "constant": np.full(weeks, 7.0),
        "once measured": np.where(time == 9, 3.0, np.nan),
    }


SIMULATED = ef.datasets.simulated(6)
USELESS = replace(SIMULATED, covariates=useless_covariates(len(SIMULATED)))


def test_useless_covariates_leave_nhpp_as_it_was():
    fit = ef.NHPP(covariates=list(USELESS.covariates)).fit(USELESS)
    plain = ef.NHPP().fit(USELESS).forecast(8, seed=1)
    assert np.array_equal(fit.forecast(8, seed=1).samples, plain.samples)
    assert fit.summary().droplevel("location").rate_ratio["noise"] == 1

    scenario = pd.DataFrame({"date": USELESS.future_dates(2), "noise": 3.0})
    with pytest.warns(EpifdaWarning, match="no evidence that noise matters"):
        fit.forecast(2, covariates=scenario)


def test_nhpp_keeps_a_covariate_in_one_place_and_saves_its_choice(tmp_path):
    rain = COUNTS.covariates["rain"]
    two = replace(
        COUNTS,
        values=np.hstack([COUNTS.values, SIMULATED.values]),
        locations=("rainy", "other"),
        covariates={"rain": np.hstack([rain, rain])},
    )
    fit = ef.NHPP(covariates=["rain"]).fit(two.until(two.dates[-9]))
    total = fit.summary().xs("rain, all lags", level="parameter")
    assert total.index.tolist() == ["rainy"]

    ef.save(fit, tmp_path / "fit")
    loaded = ef.load(tmp_path / "fit").update(two).forecast(3, seed=1)
    assert np.array_equal(loaded.samples, fit.update(two).forecast(3, seed=1).samples)


def test_nhpp_finds_an_effect_in_months():
    rng = np.random.default_rng(1)
    heat = rng.normal(size=144)
    counts = rng.poisson(200 * np.exp(0.3 * np.roll(heat, 1) + 0.3 * np.roll(heat, 2)))
    dates = pd.date_range("2010-01-01", periods=144, freq="MS")
    data = ef.Incidence(counts, dates, calendar="monthly", covariates={"heat": heat})
    fit = ef.NHPP(covariates=["heat"]).fit(data)
    total = fit.summary().loc[("all", "heat, all lags")]
    assert total.estimate == pytest.approx(0.6, abs=0.1)
    plain = ef.NHPP().fit(data).forecast(1, seed=1)
    assert fit.forecast(14, seed=1).samples[:, 0].std() < 0.6 * plain.samples.std()


def test_useless_covariates_leave_auto_as_it_was():
    fit = ef.Auto().fit(USELESS, seed=1)
    plain = ef.Auto().fit(SIMULATED, seed=1).forecast(8, seed=1)
    assert np.array_equal(fit.forecast(8, seed=1).samples, plain.samples)
    assert "no evidence" in fit.explain()[-1]


def hot_towns(freq, calendar, periods, lags):
    """Three towns that follow their own heat, which has just been very high."""
    rng = np.random.default_rng(1)
    heat = rng.normal(size=(periods, 3))
    heat[-max(lags) :] = 2
    effect = 0.6 * np.mean([np.roll(heat, lag, axis=0) for lag in lags], axis=0)
    dates = pd.date_range("2012-01-07", periods=periods, freq=freq)
    counts = rng.poisson(200 * np.exp(effect))
    return ef.Incidence(
        counts, dates, ("a", "b", "c"), calendar, covariates={"heat": heat}
    )


WEEKLY_TOWNS = hot_towns("7D", "mmwr", 420, lags=range(3, 9))


@pytest.mark.parametrize(
    "data",
    [
        WEEKLY_TOWNS,
        replace(WEEKLY_TOWNS, values=WEEKLY_TOWNS.values / 1e4, kind="proportion"),
        hot_towns("MS", "monthly", 144, lags=[1, 2]),
    ],
    ids=["weeks", "proportions", "months"],
)
def test_auto_foresees_what_a_heat_wave_will_bring(data):
    horizon = 1 if data.calendar.per_year == 12 else 3
    truth = np.median(data.values) * np.exp(0.6 * 2)

    def error(fit):
        medians = np.median(fit.forecast(horizon, seed=1).samples[:, -1], axis=0)
        return np.abs(np.log(medians / truth)).mean()

    fit = ef.Auto().fit(data, seed=1)
    plain = ef.Auto().fit(replace(data, covariates={}), seed=1)
    assert error(fit) < 0.5 * error(plain)
    assert fit.explain()[-1].startswith("heat (used)")


def test_auto_does_not_shift_a_place_without_weather():
    heat = WEEKLY_TOWNS.covariates["heat"].copy()
    heat[:, 2] = np.nan

    def samples(**covariates):
        data = replace(WEEKLY_TOWNS, covariates=covariates)
        return ef.Auto().fit(data, seed=1).forecast(3, seed=1).samples

    changed = samples(heat=heat) != samples()
    assert changed.any(axis=(0, 1)).tolist() == [True, True, False]
