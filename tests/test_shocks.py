"""The default after a wrong cell or a leap, and on sparse, gappy and short data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

LONG = ef.datasets.simulated(5, locations=8).until("2024-12-14")
WIDE = ef.datasets.simulated(1, locations=20).until("2024-12-14")
MONTHS = pd.DataFrame(LONG.values, LONG.dates).resample("MS").mean().round()
PANELS = {
    "five years": LONG,
    "three places": LONG.select(*LONG.locations[:3]),
    "eighteen months": LONG.since("2023-06-01"),
    "ten weeks": WIDE.since("2024-10-10"),
    "rates": replace(LONG, values=LONG.values / 7000, kind="rate"),
    "months": ef.Incidence(MONTHS.to_numpy(), MONTHS.index, LONG.locations, "monthly"),
}


def weekly(values, kind="count"):
    values = np.asarray(values, float).reshape(len(values), -1)
    dates = pd.date_range(end="2024-08-24", periods=len(values), freq="7D")
    names = tuple(f"place {n}" for n in range(values.shape[1]))
    return ef.Incidence(values, dates, names, kind=kind)


def medians(data, model):
    horizon = data.calendar.per_year // 6
    samples = model.fit(data, seed=1).forecast(horizon, seed=1, draws=400).samples
    return np.median(samples, axis=0) + (data.kind == "count")


def moved_by(data, cell, value, model):
    """How far the cell's own place moves, and how far the others do."""
    values = data.values.copy()
    values[cell] = value
    ratios = medians(replace(data, values=values), model) / medians(data, model)
    moved = np.abs(np.log(ratios)).mean(axis=0)
    return np.expm1(moved[cell[1]]), np.expm1(np.delete(moved, cell[1]).mean())


def any_cell(data, rng):
    """Mostly one of those that matter most: the newest, and those of a year ago."""
    year = data.calendar.per_year
    ago = rng.choice([0, 0, 1, 2, year - 2, rng.integers(len(data))])
    return len(data) - 1 - min(ago, len(data) - 1), rng.integers(len(data.locations))


@pytest.mark.parametrize("name", PANELS)
def test_any_one_cell_hardly_moves_the_other_places(name):
    data = PANELS[name]
    rng = np.random.default_rng(1)
    for factor in (0, 0.1, 0.4, 2, 3, 10, 50, 1e4):
        cell = any_cell(data, rng)
        value = factor * np.nan_to_num(data.values[cell])
        value = value.round() if data.kind == "count" else value
        _, others = moved_by(data, cell, value, ef.Auto())
        few = len(data.locations) < 5 and 0.1 < factor < 10
        assert others < (0.15 if few else 0.05), (cell, factor)


def test_among_a_few_young_places_a_wild_figure_is_no_worse_than_a_missing_one():
    data = LONG.since("2024-10-10")
    values = data.values.copy()
    values[-1, 6] = np.nan
    _, others = moved_by(replace(data, values=values), (9, 6), 1e5, ef.Auto())
    assert others < 0.05


@pytest.mark.parametrize("model", [ef.Auto(), ef.SeasonalRegression(), ef.PooledKCDE()])
@pytest.mark.parametrize("ago", [0, 1, 3, 48, 200])
def test_a_wild_cell_harms_only_its_own_place_and_only_if_newest(model, ago):
    cell = (len(LONG) - 1 - ago, 0)
    own, others = moved_by(LONG, cell, 50 * LONG.values[cell] + 50, model)
    assert others < 0.05
    assert own < 0.10 or ago == 0


def test_a_wild_cell_in_an_auxiliary_series_harms_nothing():
    relative = ef.datasets.simulated(8, locations=3, seed=5)
    values = relative.values.copy()
    values[len(relative.until("2023-12-30")), 0] = 1e7
    short = PANELS["eighteen months"]
    clean = medians(short, ef.Auto(auxiliary=relative))
    wrong = medians(short, ef.Auto(auxiliary=replace(relative, values=values)))
    assert np.abs(np.log(wrong / clean)).mean() < 0.05


def test_the_forecast_keeps_the_figure_as_it_was_given():
    values = LONG.values.copy()
    values[-3, 0] = 1e6
    fit = ef.Auto().fit(replace(LONG, values=values))
    assert fit.forecast(2, seed=1, draws=50).history.values[-3, 0] == 1e6


@pytest.mark.parametrize("years", [0.5, 1.5, 6])
@pytest.mark.parametrize("places", [1, 6])
def test_a_rare_disease_that_takes_off_may_well_go_on(years, places):
    values = np.random.default_rng(1).poisson(1, (int(52 * years), places))
    values[-4:, 0] = 5, 20, 80, 320
    samples = ef.Auto().fit(weekly(values)).forecast(4, seed=1).samples
    assert 0.3 < (samples[:, 0, 0] > 320).mean() < 0.8
    low, high = np.quantile(samples[:, 0, 0], [0.025, 0.975])
    assert low < 80 and high > 900
    assert (np.median(samples[..., 1:], axis=0) <= 2).all()


def test_after_one_leap_both_a_return_and_an_outbreak_are_allowed():
    values = np.random.default_rng(1).poisson(15, 300)
    values[-2:] = 6, 43
    samples = ef.Auto().fit(weekly(values)).forecast(3, seed=1).samples[..., 0]
    low, high = np.quantile(samples, [0.025, 0.975], axis=0)
    assert (low < 12).all()
    assert (high > [76, 85, 92]).all()


def test_sparse_counts_get_no_wild_peak():
    values = np.random.default_rng(2).poisson(np.geomspace(0.03, 1, 8), (420, 8))
    samples = ef.Auto().fit(weekly(values)).forecast(45, seed=1, draws=1000).samples
    upper = np.quantile(samples.max(axis=1), 0.975, axis=0)
    assert (upper < 6 * values.max(axis=0).clip(min=3)).all()


def test_no_rise_is_foreseen_in_weeks_that_are_never_reported():
    data = ef.datasets.simulated(8).until("2025-04-26")
    is_summer = data.dates.month.isin([5, 6, 7, 8, 9])[:, None]
    winters = replace(data, values=np.where(is_summer, np.nan, data.values))
    samples = ef.Auto().fit(winters).forecast(14, seed=1).samples
    assert np.median(samples, axis=0).max() < 1.3 * data.values[-3:].mean()


def test_a_short_history_borrows_across_places():
    whole = ef.datasets.simulated(2, locations=20).since("2024-08-01")
    origins = whole.dates[5:35:4]
    results = ef.backtest([ef.Auto(), ef.Flat()], whole, origins, 4, seed=1, draws=300)
    wis = results.scores.groupby("model").wis.mean()
    assert wis["Auto"] < 0.95 * wis["Flat"]
