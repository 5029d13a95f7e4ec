"""Backtests, the track record and trials show a model only what was known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda.combining.trials import trial, trial_origins
from epifda.surveillance._delays import delayed
from epifda.surveillance._record import track_record

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

FINAL = ef.datasets.simulated(4, locations=2)
VERSIONED = delayed(FINAL).as_of("2025-03-05")
DELAY = pd.Timedelta(days=4)
DATES = VERSIONED.dates[[-25, -17, -9]]  # origins of the record, too
MODELS = [ef.Flat(), ef.Auto()]


def by_backtest(model, data):
    days = DATES if data.releases is None else DATES + DELAY
    results = ef.backtest(model, data, days, refit=None, draws=200, workers=1)
    return [results.scores.dispersion[results.scores.origin == day] for day in days]


def by_record(model, data):
    record = track_record(model, data, seed=1)
    return [record.loc[record.origin == day, "median":"upper_95"] for day in DATES]


def by_trial(model, data):
    draws = trial(model, data, DATES, horizon=4, seed=1).draws
    return [draws[:, :4], draws[:, 8:12], draws[:, -4:]]  # a few tasks of each


def tripled_after(date, data):
    """With every figure changed that came out later than this period's first."""
    if data.releases is None:
        later = (data.dates > date)[:, None]
        return replace(data, values=np.where(later, 3 * data.values, data.values))
    log = data.releases
    log = log.assign(value=log.value.mask(log.as_of > date + DELAY, 3 * log.value))
    return replace(data, releases=log).as_of(log.as_of.max())


@pytest.mark.parametrize("forecasts", [by_backtest, by_record, by_trial])
@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
@pytest.mark.parametrize("versions", [True, False])
def test_what_came_later_changes_no_forecast(forecasts, model, versions):
    data = VERSIONED if versions else replace(VERSIONED, releases=None)
    first, second, third = forecasts(model, data)
    again = forecasts(model, tripled_after(DATES[1], data))
    assert np.size(first) and np.size(second)
    np.testing.assert_array_equal(again[0], first)
    np.testing.assert_array_equal(again[1], second)
    assert not np.array_equal(again[2], third, equal_nan=True)


class Watching:
    """A user's model that keeps all that it is shown."""

    def __init__(self):
        self.seen = {}

    def fit(self, data, seed):
        self.seen[data.dates[-1]] = data
        return Once(data)


class Once:
    """A fit with no update, so that its model is shown every origin."""

    def __init__(self, data):
        self.data = data

    def forecast(self, horizon, seed):
        return ef.Flat().fit(self.data).forecast(horizon, seed, draws=200)


@pytest.mark.parametrize("forecasts", [by_backtest, by_record, by_trial])
def test_a_model_is_shown_all_that_had_been_released(forecasts):
    model = Watching()
    forecasts(model, VERSIONED)
    log = VERSIONED.releases
    for date in DATES:
        shown = model.seen[date]
        newest = log[(log.as_of == date + DELAY) & (log.period == shown.periods[-1])]
        assert len(shown.releases) == (log.as_of <= date + DELAY).sum()
        assert shown.values[-1].tolist() == newest.value.tolist()


@pytest.mark.parametrize("forecasts", [by_record, by_trial])
def test_a_week_released_while_under_way_is_replayed_from_its_end(forecasts):
    log = VERSIONED.releases
    first = log.drop_duplicates(["location", "period"])
    early = first.assign(as_of=first.as_of - pd.Timedelta(days=7), value=0.0)
    log = pd.concat([early, log]).sort_values("as_of", kind="stable")
    model = Watching()
    forecasts(model, replace(VERSIONED, releases=log))
    expected = VERSIONED.as_of(DATES[1] + DELAY).values
    np.testing.assert_array_equal(model.seen[DATES[1]].values, expected)


def test_the_record_replays_the_models_own_settings():
    def record(model):
        return track_record(model, VERSIONED, seed=1)

    assert record(ef.Auto()).wis.sum() < 0.9 * record(ef.Auto(nowcast=False)).wis.sum()


def test_a_place_that_fails_is_left_out_of_the_record():
    class Fussy(ef.Flat):
        def _fit(self, data, seed, progress):
            if "Simulated 1" in data.locations:
                raise ZeroDivisionError("no luck")
            return super()._fit(data, seed, progress)

    record = track_record(Fussy(), FINAL, seed=1)
    assert set(record.location) == {"Simulated 2"}
    assert record.origin.nunique() == 13
    assert record.wis.equals(record.naive_wis)


def first_released_on(day):
    """The versioned data, had its archive been started on this day."""
    log = VERSIONED.releases
    return replace(VERSIONED, releases=log.assign(as_of=log.as_of.clip(lower=day)))


def test_a_trial_starts_where_the_versions_do():
    data = first_released_on(DATES[0] + DELAY)
    assert trial_origins([ef.Flat()], data, horizon=4, most=5)[0] == DATES[0]


def test_versions_too_new_for_a_trial_are_set_aside_with_a_warning():
    data = first_released_on(VERSIONED.dates[-2])
    ensemble = ef.Ensemble([ef.Flat(), ef.SeasonalMean()], weights="stacked")
    with pytest.warns(ef.EpifdaWarning, match="revised later"):
        fit = ensemble.fit(data, seed=1)
    without = ensemble.fit(replace(data, releases=None), seed=1)
    assert np.array_equal(fit.weights, without.weights)


def test_a_trial_refuses_to_leave_a_place_out():
    values = FINAL.values.copy()
    values[:-60, 1] = np.nan
    with pytest.raises(ef.InputError, match="Simulated 2.*too little history"):
        trial(ef.SeasonalMean(), replace(FINAL, values=values), DATES, 4, seed=1)
