"""The default on awkward data, and the sense of its trajectories."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda._default import trajectories
from epifda._default.shape import learn_seasonality

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

WHOLE = ef.datasets.simulated(8, locations=4)
PAST = WHOLE.until("2024-11-30")


def awkward(seed):
    """Random data that the flat baseline accepts."""
    rng = np.random.default_rng(seed)
    monthly = rng.random() < 0.3
    per_year = 12 if monthly else 52
    length = max(int(per_year * rng.choice([0.1, 1, 1.05, 1.5, 2.2, 6])), 3)
    places = rng.choice([1, 2, 7])
    wave = np.exp(rng.uniform(0, 5) * np.sin(2 * np.pi * np.arange(length) / per_year))
    values = rng.poisson(np.outer(wave, 10 ** rng.uniform(-4, 4, places))).astype(float)
    if rng.random() < 0.3:
        values[rng.integers(length)] += 50_000

    whole = values.copy()
    values[rng.random(values.shape) < rng.choice([0, 0.1, 0.6])] = np.nan
    for place in range(1, places):
        start, end = np.sort(rng.integers(length, size=2))
        gap = rng.choice([slice(0, end), slice(start, None), slice(start, end)])
        values[gap, place] = np.nan
    too_few = np.isfinite(values).sum(axis=0) < 2
    values[:2, too_few] = whole[:2, too_few]

    kind = rng.choice(["count", "rate", "proportion"])
    if kind != "count":
        values = np.minimum(values / 30_000, 1)
    dates = pd.date_range("2015-01-03", periods=length, freq="MS" if monthly else "7D")
    calendar = "monthly" if monthly else "mmwr"
    return ef.Incidence(values, dates, tuple("abcdefg"[:places]), calendar, str(kind))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(30))
def test_it_never_fails_where_flat_would_do(seed):
    data = awkward(seed)
    ef.Flat().check(data)
    horizon = data.calendar.per_year + 3
    fit = ef.Auto().fit(data, seed=1)
    forecast = fit.forecast(horizon, seed=1, draws=101)
    assert forecast.samples.shape == (101, horizon, len(data.locations))
    assert fit.explain()

    record = np.nanmax(data.values)
    assert np.median(forecast.samples, axis=0).max() <= 10 * record + 1
    median = np.quantile(forecast.samples[:, 0, 0], 0.5, method="lower")
    assert np.isfinite(forecast.distribution(1).log_density(median))


def test_a_new_place_borrows_the_season_and_leaves_the_others_alone():
    values = PAST.values.copy()
    values[:-3, 0] = np.nan
    with_new = ef.Auto().fit(replace(PAST, values=values)).forecast(26, seed=1)
    complete = ef.Auto().fit(PAST).forecast(26, seed=1)
    new = np.median(with_new.samples, axis=0)
    usual = np.median(complete.samples, axis=0)
    assert abs(new[:, 0].argmax() - usual[:, 0].argmax()) <= 4
    assert np.abs(np.log(new[:, 1:] / usual[:, 1:])).mean() < 0.1


def test_a_year_with_few_cases_counts_for_less_in_the_shape():
    def shift_of_shape(divisor):
        """After one season is replaced by a summer wave, so many times smaller."""
        odd = (PAST.seasons().year == 2021)[:, None]
        summer = np.roll(PAST.values, 26, axis=0) / divisor
        values = np.where(odd, summer, PAST.values)
        shapes = [
            learn_seasonality(replace(PAST, values=v, kind="rate"), ahead=52).shape[
                -52:
            ]
            for v in (values, PAST.values)
        ]
        return np.abs(shapes[0] - shapes[1]).mean()

    assert shift_of_shape(200) < 0.75 * shift_of_shape(1)


def test_trajectories_are_about_as_rough_as_real_seasons():
    def roughness(paths):
        return np.nanmean(np.abs(np.diff(np.cbrt(paths), n=2, axis=1)))

    drawn = ef.Auto().fit(PAST).forecast(26, seed=1).samples
    real = WHOLE.values[None, len(PAST) : len(PAST) + 26]
    shuffled = np.random.default_rng(1).permuted(drawn, axis=0)
    assert 0.7 < roughness(drawn) / roughness(real) < 1.5
    assert roughness(shuffled) > 2 * roughness(drawn)


def test_rates_are_forecast_alike_in_any_unit():
    rates = replace(PAST, values=PAST.values + 0.5, kind="rate")
    tiny = replace(rates, values=rates.values / 1e6)
    first = ef.Auto().fit(rates).forecast(8, seed=1).samples
    second = ef.Auto().fit(tiny).forecast(8, seed=1).samples
    assert np.allclose(first, second * 1e6, rtol=0.01)


def test_a_large_forecast_is_compact_and_the_same_on_any_threads(monkeypatch):
    monkeypatch.setattr(trajectories, "_MOST_DOUBLE_VALUES", 1000)
    data = ef.datasets.simulated(3, locations=230)
    samples = []
    for threads in ("1", "3"):
        monkeypatch.setenv("EPIFDA_THREADS", threads)
        samples.append(ef.Auto().fit(data).forecast(4, seed=1, draws=1000).samples)
    assert samples[0].dtype == np.float32
    assert np.array_equal(*samples)


def test_a_larger_budget_changes_nothing_and_says_so():
    with pytest.warns(ef.EpifdaWarning, match="budget.* has no effect"):
        fit = ef.Auto(budget=1000, horizon=8).fit(PAST, seed=1)
    usual = ef.Auto().fit(PAST, seed=1)
    forecasts = [one.forecast(4, seed=1, draws=100) for one in (fit, usual)]
    assert np.array_equal(forecasts[0].samples, forecasts[1].samples)


def test_a_fit_saved_with_slower_models_still_uses_and_explains_them():
    kept = ef.load(Path(__file__).parent / "data" / "budget-0.2.0.epifda")
    fit = kept["fit"]
    assert fit.explain() == kept["lines"]
    assert fit.summary().weight["KCDE"] > 0.1

    def samples(fit):
        return fit.forecast(2, seed=1, draws=100).samples

    then = np.median(kept["forecast"].samples)
    assert np.median(samples(fit.update(fit.data))) == pytest.approx(then, rel=0.1)
    quick = [one if one and one.model.name != "KCDE" else None for one in fit.fits]
    assert not np.array_equal(samples(replace(fit, fits=quick)), samples(fit))


def test_the_order_of_the_members_does_not_matter():
    fit = ef.Auto().fit(PAST)
    fields = ("names", "fits", "weights", "far_weights")
    backwards = replace(fit, **{name: getattr(fit, name)[::-1] for name in fields})
    forecasts = [one.forecast(20, seed=1, draws=100) for one in (fit, backwards)]
    assert np.allclose(forecasts[0].samples, forecasts[1].samples, atol=1)


@pytest.mark.parametrize("data", [PAST, PAST.since("2024-09-01")])
def test_its_choices_hold_no_english_and_survive_saving(data, tmp_path):
    fit = ef.Auto().fit(data)
    ef.save(fit, tmp_path / "fit")
    choices = ef.load(tmp_path / "fit").choices()
    assert choices == fit.choices()
    assert {note.facts["model"] for note in choices} == set(fit.reasons)
    assert all(note.facts["why"].code != "text" for note in choices)


# Mean WIS on the panel below. When the default improves, lower these: never raise them.
BEST_WIS = {"near": 14.34, "far": 24.55}


def test_its_accuracy_is_not_5_percent_worse_than_it_has_been():
    panel = ef.datasets.simulated(9, locations=8, seed=7)
    origins = panel.dates[-27:-287:-11]
    results = ef.backtest(ef.Auto(), panel, origins, 26, seed=1, draws=400, workers=1)
    assert results.failures.empty
    scores = results.scores
    wis = scores.wis.groupby(np.where(scores.horizon <= 4, "near", "far")).mean()
    for lead, best in BEST_WIS.items():
        assert wis[lead] < 1.05 * best, wis
