"""What every model must do. A new model joins by being listed in models.py."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from models import MODELS, suited

import epifda as ef
from epifda.forecasts.model import Model

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

WHOLE = ef.datasets.simulated(years=6, locations=2)
ORIGIN = "2024-11-30"
ONE = WHOLE.select("Simulated 1").until(ORIGIN)


@pytest.fixture(params=MODELS)
def model(request):
    return MODELS[request.param]


def forecast(model, data, horizon=3):
    return model.fit(suited(model, data), seed=1).forecast(horizon, seed=2, draws=400)


def test_every_public_model_is_listed():
    public = [getattr(ef, name) for name in ef.__all__]
    assert {
        x.__name__ for x in public if isinstance(x, type) and issubclass(x, Model)
    } == set(MODELS)


def test_the_future_cannot_change_a_forecast(model):
    data = suited(model, WHOLE.with_season_start(None))
    later = (data.dates > ORIGIN)[:, None]
    changed = replace(
        data,
        values=np.where(later, np.floor(data.values / 7), data.values),
        population=np.where(later, 2, 1) * data.population,
    )
    runs = [
        ef.backtest(
            [model], d, ["2024-11-16", ORIGIN], 2, refit=2, draws=100, workers=1
        )
        for d in (data, changed)
    ]
    assert runs[0].failures.empty and len(runs[0].scores) == 8
    pd.testing.assert_frame_equal(
        *(run.scores[["median", "width_50", "width_95"]] for run in runs)
    )
    assert not runs[0].scores.observed.equals(runs[1].scores.observed)


def test_the_number_of_threads_changes_nothing(model, monkeypatch):
    samples = []
    for threads in "13":
        monkeypatch.setenv("EPIFDA_THREADS", threads)
        samples.append(forecast(model, ONE, 6).samples)
    assert np.array_equal(*samples)


def test_gaps_late_reports_a_missing_season_and_week_53(model):
    values = WHOLE.exclude(2021).values.copy()
    values[np.random.default_rng(1).random(values.shape) < 0.05] = np.nan
    values[WHOLE.dates > "2024-11-09", 1] = values[WHOLE.dates == ORIGIN] = np.nan
    past = suited(model, replace(WHOLE, values=values).until(ORIGIN))
    fit = model.fit(past, seed=1)
    ahead = fit.forecast(
        60, seed=1, draws=400
    )  # past the season's end, and through 2025-W53

    assert ahead.samples.shape == (400, 60, 2) and ahead.locations == WHOLE.locations
    assert (ahead.dates == pd.date_range("2024-12-07", periods=60, freq="7D")).all()
    assert past.kind != "count" or (ahead.samples % 1 == 0).all()
    assert ahead.peak().complete and np.allclose(ahead.peak().chances.sum(axis=0), 1)
    assert len(fit.summary()) and model.name in repr(fit)
    scores = ef.score(ahead, suited(model, WHOLE)).dropna(subset="observed")
    assert np.isfinite(scores[["wis", "crps", "log_score", "dss"]]).all(axis=None)

    # The densities describe the same forecast as the trajectories.
    for horizon, g in [(1, 0), (9, 1)]:
        draws, law = (
            ahead.samples[:, horizon - 1, g],
            ahead.distribution(horizon, WHOLE.locations[g]),
        )
        for value in np.quantile(draws, [0.3, 0.8], method="lower"):
            assert law.cdf(value) == pytest.approx((draws <= value).mean(), abs=0.1)


SPIKE = np.where(np.arange(len(ONE)) == 100, 50, 0)


@pytest.mark.parametrize(
    ("values", "low", "high"),
    [(0 * SPIKE, 0, 0), (SPIKE, 0, 1), (0 * SPIKE + 700, 600, 800)],
    ids=["zeros", "spike", "constant"],
)
def test_degenerate_series_get_a_sensible_forecast(model, values, low, high):
    ahead = forecast(
        model, replace(ONE, values=values, population=np.full(len(ONE), 1e6))
    )
    median, upper = np.quantile(ahead.samples, [0.5, 0.9]) * (
        100 if ahead.history.percent else 1
    )
    if model.name != "EqualBins":  # which ignores the data by design
        assert low <= median <= high and upper <= 2 * high + 10
    assert np.isfinite(ahead.distribution(1).log_density(ahead.history.values[-1, 0]))


def test_counts_in_the_millions(model):
    if "count" not in model.kinds:
        with pytest.raises(
            ef.InputError, match="takes proportions, but these are counts"
        ):
            model.fit(ONE)
        return
    ahead = forecast(
        model,
        replace(ONE, values=ONE.values * 50_000, population=ONE.population * 1000),
    )
    assert model.name == "EqualBins" or 1e6 < np.median(ahead.samples) < 3e7
    assert np.isfinite(ahead.distribution(1).log_density(5_000_000))


def test_proportions_of_exactly_zero_and_one(model):
    shares = replace(
        ONE, values=np.clip((ONE.values - 25) / 500, 0, 1), kind="proportion"
    )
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
    months = weekly.resample("MS").agg({"value": "sum", "population": "max"})[1:-1]
    ahead = forecast(model, ef.read(months, population="population"), 14)
    assert ahead.history.calendar == "monthly" and (ahead.dates.day == 1).all()


def test_a_short_history_says_how_much_is_needed(model):
    short = suited(model, ONE.until(ONE.dates[0]))
    with pytest.raises(
        ef.InputError,
        match=rf"needs at least {model.needs(short)}|Flat needs at least 2",
    ):
        model.fit(short)
