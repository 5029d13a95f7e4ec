"""What every model must do. A new model joins by being public under `ef`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from models import MODELS, suited

import epifda as ef

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

WHOLE = ef.datasets.simulated(years=6, locations=2)
ORIGIN = "2024-11-30"
ONE = WHOLE.select("Simulated 1").until(ORIGIN)


@pytest.fixture(params=MODELS)
def model(request):
    return MODELS[request.param]


def forecast(model, data, horizon=3):
    fit = model.fit(suited(model, data), seed=1)
    return fit.forecast(horizon, seed=2, draws=400)


def test_every_public_model_is_listed():
    public = [getattr(ef, name) for name in ef.__all__]
    classes = [thing for thing in public if isinstance(thing, type)]
    models = {cls.__name__ for cls in classes if issubclass(cls, ef.Model)}
    assert models == {"Model", *MODELS}


def test_the_future_cannot_change_a_forecast(model):
    def backtest(series):
        origins = ["2024-11-16", ORIGIN]
        return ef.backtest([model], series, origins, 2, refit=2, draws=100, workers=1)

    data = suited(model, WHOLE.with_season_start(None))
    later = (data.dates > ORIGIN)[:, None]
    changed = replace(
        data,
        values=np.where(later, np.floor(data.values / 7), data.values),
        population=np.where(later, 2 * data.population, data.population),
    )
    first = backtest(data)
    second = backtest(changed)

    assert first.failures.empty
    assert len(first.scores) == 8
    forecasts = ["median", "width_50", "width_95"]
    pd.testing.assert_frame_equal(first.scores[forecasts], second.scores[forecasts])
    assert not first.scores.observed.equals(second.scores.observed)


def test_the_number_of_threads_changes_nothing(model, monkeypatch):
    samples = []
    for threads in ("1", "3"):
        monkeypatch.setenv("EPIFDA_THREADS", threads)
        samples.append(forecast(model, ONE, 6).samples)
    assert np.array_equal(*samples)


def patchy_history():
    """A missing season, scattered gaps, a late location, and no last week."""
    values = WHOLE.exclude(2021).values.copy()
    scattered = np.random.default_rng(1).random(values.shape) < 0.05
    values[scattered] = np.nan
    values[WHOLE.dates > "2024-11-09", 1] = np.nan
    values[WHOLE.dates == ORIGIN] = np.nan
    return replace(WHOLE, values=values).until(ORIGIN)


def assert_density_matches_draws(ahead, horizon, location):
    draws = ahead.select(location).samples[:, horizon - 1, 0]
    law = ahead.distribution(horizon, location)
    for value in np.quantile(draws, [0.3, 0.8], method="lower"):
        assert law.cdf(value) == pytest.approx((draws <= value).mean(), abs=0.1)


def test_gaps_late_reports_a_missing_season_and_week_53(model):
    past = suited(model, patchy_history())
    fit = model.fit(past, seed=1)
    assert len(fit.summary())
    assert model.name in repr(fit)

    # Sixty weeks go past the season's end, and through 2025-W53.
    ahead = fit.forecast(60, seed=1, draws=400)
    assert ahead.samples.shape == (400, 60, 2)
    assert ahead.locations == WHOLE.locations
    assert (ahead.dates == pd.date_range("2024-12-07", periods=60, freq="7D")).all()
    if past.kind == "count":
        assert (ahead.samples % 1 == 0).all()

    peak = ahead.peak()
    assert peak.complete
    assert np.allclose(peak.chances.sum(axis=0), 1)

    scores = ef.score(ahead, suited(model, WHOLE)).dropna(subset="observed")
    assert np.isfinite(scores[["wis", "crps", "log_score", "dss"]]).all(axis=None)
    assert_density_matches_draws(ahead, 1, "Simulated 1")
    assert_density_matches_draws(ahead, 9, "Simulated 2")


ZEROS = np.zeros(len(ONE))
SPIKE = np.where(np.arange(len(ONE)) == 100, 50, 0)
CONSTANT = np.full(len(ONE), 700)


@pytest.mark.parametrize(
    ("values", "low", "high"),
    [(ZEROS, 0, 0), (SPIKE, 0, 1), (CONSTANT, 600, 800)],
    ids=["zeros", "spike", "constant"],
)
def test_degenerate_series_get_a_sensible_forecast(model, values, low, high):
    series = replace(ONE, values=values, population=np.full(len(ONE), 1e6))
    ahead = forecast(model, series)
    quantiles = np.quantile(ahead.samples, [0.5, 0.9])
    if ahead.history.percent:  # of 10,000 people, so 1% is 100 cases
        quantiles *= 100
    median, upper = quantiles
    if model.name != "EqualBins":  # which ignores the data by design
        assert low <= median <= high
        assert upper <= 2 * high + 10
    last = ahead.history.values[-1, 0]
    assert np.isfinite(ahead.distribution(1).log_density(last))


def test_counts_in_the_millions(model):
    if "count" not in model.kinds:
        refusal = "takes proportions, but these are counts"
        with pytest.raises(ef.InputError, match=refusal):
            model.fit(ONE)
        return
    huge = replace(ONE, values=ONE.values * 50_000, population=ONE.population * 1000)
    ahead = forecast(model, huge)
    if model.name != "EqualBins":
        assert 1e6 < np.median(ahead.samples) < 3e7
    assert np.isfinite(ahead.distribution(1).log_density(5_000_000))


def test_proportions_of_exactly_zero_and_one(model):
    values = np.clip((ONE.values - 25) / 500, 0, 1)
    shares = replace(ONE, values=values, kind="proportion")
    assert {0, 1} <= set(shares.values.ravel())
    if "proportion" not in model.kinds:
        with pytest.raises(ef.InputError, match="but these are proportions"):
            model.fit(shares)
        return
    ahead = model.fit(shares, seed=1).forecast(12, seed=1, draws=400)
    assert 0 <= ahead.samples.min() < ahead.samples.max() <= 1
    assert np.isfinite(ahead.distribution(8).log_density([0, 0.5, 1])).all()


def test_monthly_data(model):
    weekly = ef.datasets.simulated(12).to_frame().set_index("date")
    months = weekly.resample("MS").agg({"value": "sum", "population": "max"})
    whole_months = ef.read(months[1:-1], population="population")
    ahead = forecast(model, whole_months, 14)
    assert ahead.history.calendar == "monthly"
    assert (ahead.dates.day == 1).all()


def test_a_short_history_says_how_much_is_needed(model):
    short = suited(model, ONE.until(ONE.dates[0]))
    refusal = f"needs at least {model.needs(short)}|Flat needs at least 2"
    with pytest.raises(ef.InputError, match=refusal):
        model.fit(short)
