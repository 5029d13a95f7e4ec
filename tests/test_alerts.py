"""Thresholds against R's mem, and chances against plain loops over trajectories."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda.surveillance._record import standing_of, track_record
from epifda.surveillance._seasons import history_of
from epifda.surveillance._thresholds import parts_of

NAMES = ["epidemic", "medium", "high", "very_high"]
DATA = ef.datasets.simulated(8, locations=3)
PAST = DATA.until("2024-12-14")
FORECAST = ef.SeasonalMean().fit(PAST).forecast(seed=1, draws=203)


def test_thresholds_and_waves_are_those_of_mem(real):
    data = ef.datasets.castilla()
    table = ef.thresholds(data)
    in_r = [53.33645, 249.9234, 441.8986, 568.4896, 60.48643]
    np.testing.assert_allclose(table[[*NAMES, "post_epidemic"]].iloc[0], in_r, 1e-6)

    parts = parts_of(data, history_of(data, ef.Policy()))
    weeks = [np.flatnonzero(np.isfinite(s)) + 1 for s in parts.inside[parts.whole]]
    found = " ".join(f"{inside[0]}-{inside[-1]}" for inside in weeks)
    assert found == "14-23 11-26 3-12 12-19 19-28 15-22 12-22 11-20"


def test_a_place_has_the_same_thresholds_alone():
    together = ef.thresholds(PAST).set_index("location")
    for name in PAST.locations:
        alone = ef.thresholds(PAST.select(name))
        np.testing.assert_allclose(alone[NAMES].iloc[0], together.loc[name, NAMES])


def test_the_season_under_way_does_not_move_the_thresholds():
    for day in ("2024-08-03", "2025-02-01", "2025-06-01"):
        assert ef.thresholds(DATA.until(day)).equals(ef.thresholds(PAST))


def test_winters_alone_count_as_whole_seasons():
    summer = DATA.dates.month.isin([6, 7, 8, 9])
    winters = replace(DATA, values=np.where(summer[:, None], np.nan, DATA.values))
    table = ef.thresholds(winters.until("2025-05-31"))
    assert (table.seasons == 8).all()
    np.testing.assert_allclose(table.high, ef.thresholds(DATA).high, rtol=0.01)


def test_places_without_enough_waves_are_named_and_get_none():
    values = PAST.values.copy()
    values[:, 1] = 0
    values[:-70, 2] = np.nan
    with pytest.warns(ef.EpifdaWarning, match="This concerns") as caught:
        table = ef.thresholds(replace(PAST, values=values))
    assert [str(one.message)[-12:-1] for one in caught] == list(PAST.locations[1:])
    assert table[NAMES].notna().sum(axis=1).tolist() == [4, 0, 0]
    assert table.seasons.tolist() == [7, 0, 1]


def test_thresholds_of_proportions_rise_and_stay_possible():
    shares = PAST.values / np.nanmax(PAST.values, axis=0)
    limits = ef.thresholds(replace(PAST, values=shares**0.7, kind="proportion"))[NAMES]
    assert (limits.diff(axis=1).iloc[:, 1:] >= 0).all(axis=None)
    assert limits.max(axis=None) <= 1


def test_the_channel_is_numpys_quantile_of_the_same_months():
    values = np.random.default_rng(1).gamma(2, 10, (12, 12))
    months = pd.date_range("2010-01-01", periods=144, freq="MS")
    data = ef.Incidence(values.ravel(), months, calendar="monthly", kind="rate")
    coming = ef.channel(data).tail(12)[["lower", "median", "upper"]]
    expected = np.quantile(values[-10:], [0.1, 0.5, 0.9], axis=0, method="weibull")
    np.testing.assert_allclose(coming.T, expected)


@pytest.mark.parametrize("values_a_block", [1, 10**9])
def test_chances_are_counts_of_trajectories(monkeypatch, values_a_block):
    monkeypatch.setattr("epifda.surveillance._outlook._VALUES_A_BLOCK", values_a_block)
    found = ef.alerts(FORECAST)
    limits = ef.thresholds(PAST).set_index("location")[NAMES]
    table = found.exceedance().set_index(["location", "threshold"]).sort_index()
    levels = found.season_level().set_index("location").probability
    so_far = PAST.since("2024-07-27").values

    for column, name in enumerate(PAST.locations):
        paths = FORECAST.samples[..., column]
        for threshold, limit in limits.loc[name].items():
            rows = table.loc[name, threshold]
            np.testing.assert_allclose(rows.probability, (paths > limit).mean(axis=0))
            ever = np.maximum.accumulate(paths, axis=1) > limit
            np.testing.assert_allclose(rows.by_then, ever.mean(axis=0))
        peaks = np.maximum(paths.max(axis=1), np.nanmax(so_far[:, column]))
        reached = np.searchsorted(limits.loc[name], peaks)
        expected = np.bincount(reached, minlength=5) / len(peaks)
        np.testing.assert_allclose(levels[name], expected, atol=1e-12)
    np.testing.assert_allclose(found.onset().groupby("location").probability.sum(), 1)


def steady_until(last, futures, **fields):
    """Three places at 100 cases a week, with these last values and futures."""
    values = np.vstack([np.full((9, 3), 100.0), last])
    dates = pd.date_range("2024-01-06", periods=10, freq="7D")
    data = ef.Incidence(values, dates, ("a", "b", "c"), fixed_season_start=1)
    samples = np.broadcast_to(np.asarray(futures, float), (10, 4, 3))
    return ef.Forecast(data, samples, **fields)


def test_the_summary_puts_the_most_urgent_first():
    forecast = steady_until([100, 100, 160], futures=[50, 160, 210])
    table = ef.alerts(forecast, {"surge": 200, "beds": 150}).summary()
    assert table.location.tolist() == ["c", "b", "a"]
    assert table.trend.tolist() == ["rising", "rising", "falling"]
    assert table.level.tolist() == ["above beds", "below beds", "below beds"]
    assert table.next_threshold.tolist() == ["surge", "beds", "beds"]
    assert table.chance_soon.tolist() == [1, 1, 0]
    onsets = pd.to_datetime(["2024-03-09", "2024-03-16", None])
    assert table.onset.tolist() == onsets.tolist()


def test_a_half_reported_week_is_taken_at_its_nowcast():
    plain = steady_until([40, 40, 40], futures=100)
    nowcast = ef.Nowcast(plain.history, np.full((10, 1, 3), 100))
    before = ef.alerts(plain, 90).summary().iloc[0]
    after = ef.alerts(replace(plain, nowcast=nowcast), 90).summary().iloc[0]
    assert (before.trend, before.level) == ("rising", "below threshold")
    assert (after.trend, after.level) == ("steady", "above threshold")
    assert (after.latest, after.expected) == (40, 100)


def test_thresholds_may_differ_by_place_and_date():
    forecast = steady_until([100, 100, 100], futures=100)
    own = pd.DataFrame({"date": forecast.dates, "beds": [120, 120, 90, 120]})
    with pytest.warns(ef.EpifdaWarning, match="none for b, c"):
        table = ef.alerts(forecast, own.assign(location="a")).exceedance()
    assert table.probability[:4].tolist() == [0, 0, 1, 0]
    assert table.by_then[:4].tolist() == [0, 0, 1, 1]
    assert table[4:][["value", "probability", "by_then"]].isna().all(axis=None)


@pytest.mark.parametrize("method", ["mem", "channel"])
def test_a_methods_own_table_can_be_handed_back(method):
    named = ef.alerts(FORECAST, method)
    assert ef.alerts(FORECAST, named.thresholds).summary().equals(named.summary())


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("moving", "one of 'auto'"),
        (-1, "0 or more"),
        ([40, 60], "not a list"),
        ({}, "a column for each"),
        ({"beds": "many"}, "not many"),
        (pd.DataFrame({"beds": [1, 2]}), "several rows"),
        (pd.DataFrame({"location": ["Oz"], "beds": 1}), "Spell the places alike"),
        (pd.DataFrame({"date": ["2001-01-06"], "beds": 1}), "no value after"),
    ],
)
def test_unusable_thresholds_are_refused(given, words):
    with pytest.raises(ef.InputError, match=words):
        ef.alerts(FORECAST, given)


def test_the_record_agrees_with_the_scores_of_a_backtest():
    record = track_record(ef.LastSeason(), PAST, seed=1)
    origins = record.origin.unique()
    models = [ef.LastSeason(), ef.Flat()]
    scores = ef.backtest(models, PAST, origins, seed=2, workers=1).scores
    totals = scores.groupby("model").wis.sum()
    standing = standing_of(record)
    assert standing.relative == pytest.approx(totals.LastSeason / totals.Flat, rel=0.05)
    held = scores[scores.model == "LastSeason"].coverage_95.mean()
    assert standing.held_95 == pytest.approx(held, abs=0.03)


def test_a_record_of_many_places_is_of_a_sample_from_small_to_large():
    data = ef.datasets.simulated(3, locations=60)
    names = track_record(ef.Flat(), data, seed=1).location.unique()
    sizes = data.select(*names).population[0]
    assert len(names) == 20
    assert set(sizes) == set(data.population[0])
