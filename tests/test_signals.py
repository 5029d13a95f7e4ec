"""Outbreak signals: no look ahead, awkward histories, other kinds of data, and R."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda._running.collecting import collected
from epifda.surveillance._delays import delayed
from epifda.surveillance._farrington import farrington

COLUMNS = ["location", "date", "value", "expected", "limit", "excess", "signal"]
YEARS = 7
WEEKS = YEARS * 52


def series(values, **options):
    values = np.asarray(values, float).reshape(len(values), -1)
    step = "MS" if options.get("calendar") == "monthly" else "7D"
    dates = pd.date_range(end="2024-12-28", periods=len(values), freq=step)
    return ef.Incidence(values, dates, range(values.shape[1]), **options)


def counts(mean=50.0, places=100, periods=WEEKS, per_year=52.18):
    season = np.exp(0.5 * np.sin(2 * np.pi * np.arange(periods) / per_year))
    mean = np.outer(mean * season, np.ones(places))
    return np.random.default_rng(1).negative_binomial(30, 30 / (30 + mean)) * 1.0


def test_the_table():
    table = ef.signals(series(counts(places=3)), periods=60)
    assert list(table) == [*COLUMNS, "chance"]
    assert len(table) == 3 * 60
    assert table.signal.dtype == bool
    assert table.signal.equals(table.value > table.limit)
    assert np.allclose(table.excess, table.value - table.expected)
    assert (table.limit >= table.expected).all()


@pytest.mark.parametrize("kind", ["count", "rate"])
@pytest.mark.parametrize("mean", [0.5, 50])
def test_a_row_depends_on_earlier_periods_alone(kind, mean):
    values = counts(mean, places=3)
    values[::17] = np.nan
    other = values.copy()
    other[-30:] = other[-30:] * 7 + 2
    before, after = (ef.signals(series(v, kind=kind), 200) for v in (values, other))

    changed = before.date.unique()[-30]
    known = before.date <= changed
    assert before[known][["expected", "limit"]].equals(
        after[known][["expected", "limit"]]
    )
    then = ef.signals(series(values, kind=kind).until(changed))
    assert then.equals(before[before.date == changed].reset_index(drop=True))


def test_a_place_is_judged_by_itself():
    data = series(counts(places=4))
    together = ef.signals(data, 20).query("location == '2'")
    assert np.allclose(together.limit, ef.signals(data.select("2"), 20).limit)


def changed(change):
    weeks = np.arange(WEEKS)
    means = {
        "growth": 10 * 1.5 ** (weeks / 52),
        "step up": np.where(weeks > WEEKS - 90, 150, 50),
        "step down": np.where(weeks > WEEKS - 90, 10, 50),
        "empty years": np.where((weeks > WEEKS - 220) & (weeks < WEEKS - 110), 0, 50),
        "rare": 0.2,
        "millions": 3e6,
    }
    values = counts(means.get(change, 50))
    if change == "winters only":
        values[weeks % 52 > 30] = np.nan
    if change == "half missing":
        values[np.random.default_rng(2).random(values.shape) < 0.5] = np.nan
    return values[-30:] if change == "short" else values


@pytest.mark.parametrize(
    "change",
    ["growth", "step up", "step down", "empty years", "rare", "millions"]
    + ["winters only", "half missing", "short"],
)
def test_few_false_signals_whatever_the_history(change):
    values = changed(change)
    table = ef.signals(series(values), 104).dropna()
    if change == "step up":  # whose first month is rightly signalled
        table = table[~table.date.isin(table.date.unique()[15:19])]
    assert table.signal.mean() < 0.03

    last = np.flatnonzero(np.isfinite(values).any(axis=1))[-1]
    values[last] = 4 * values[last] + 10
    assert ef.signals(series(values[: last + 1])).dropna().signal.mean() > 0.9


@pytest.mark.parametrize("weeks_ago", [1, 2, 10, 52, 104])
def test_one_wrong_cell_hardly_moves_the_limit(weeks_ago):
    values = counts()
    clean = ef.signals(series(values))[["expected", "limit"]]
    values[-1 - weeks_ago] = 9999
    moved = (ef.signals(series(values))[list(clean)] / clean).median()
    assert abs(moved.expected - 1) < 0.03
    assert abs(moved.limit - 1) < 0.1


@pytest.mark.parametrize("cases, signal", [(1, False), (2, False), (3, True)])
def test_a_signal_takes_three_cases(cases, signal):
    values = np.zeros(WEEKS)
    values[[40, 200]] = 1
    values[-1] = cases
    assert ef.signals(series(values)).signal.item() is signal
    assert ef.signals(series(values * 0.37, kind="rate")).signal.item() is signal
    strict = ef.Policy(fewest_cases=5)
    assert not ef.signals(series(values), policy=strict).signal.item()


@pytest.mark.parametrize("kind", ["count", "rate", "proportion"])
@pytest.mark.parametrize("value", [0, 1])
def test_a_constant_has_no_signal(kind, value):
    table = ef.signals(series(np.full(WEEKS, value), kind=kind), 104)
    assert not table.signal.any()
    assert np.isfinite(table[["expected", "limit", "chance"]]).all(axis=None)


@pytest.mark.parametrize("mean", [1, 50])
@pytest.mark.parametrize("kind, unit", [("rate", 13.7), ("proportion", 1e-5)])
def test_rates_and_proportions_signal_as_their_counts_do(mean, kind, unit):
    values = counts(mean)
    by_count = ef.signals(series(values), 104).signal
    scaled = ef.signals(series(values * unit, kind=kind), 104).signal
    assert (by_count & scaled).sum() > 0.8 * (by_count | scaled).sum()


def test_months():
    values = counts(200, periods=96, per_year=12)
    assert ef.signals(series(values, calendar="monthly"), 24).signal.mean() < 0.03
    values[-1] *= 3
    assert ef.signals(series(values, calendar="monthly")).signal.mean() > 0.9


def test_too_little_history_gives_a_note_and_no_limit():
    values = counts(places=3)
    values[:-5, 1] = np.nan
    values[-1, 2] = np.nan
    with collected() as notes:
        table = ef.signals(series(values))
    assert [note.places for note in notes] == [("1",)]
    assert table.limit.isna().tolist() == [False, True, False]
    assert table.chance.isna().tolist() == [False, True, True]
    with pytest.warns(ef.EpifdaWarning, match="8 earlier reports"):
        assert len(ef.signals(series([4]), periods=5)) == 1


def test_late_reports_are_judged_by_what_should_be_in():
    final = series(counts(200))
    late = delayed(final, shares=[0.5, 0.9]).as_of("2025-01-01")
    table = ef.signals(late)
    assert np.isclose(table.expected.sum(), table.value.sum(), rtol=0.15)
    assert np.isclose(table.expected.sum() / ef.signals(final).expected.sum(), 0.5, 0.1)
    days = pd.date_range(end="2025-01-01", periods=12, freq="21D")
    assert np.mean([ef.signals(late.as_of(day)).signal for day in days]) < 0.035


def test_a_first_report_that_is_always_empty_is_not_judged():
    late = delayed(series(counts(200, places=2)), shares=[0.03, 0.9])
    with collected() as notes:
        table = ef.signals(late.as_of("2025-01-01"), periods=2)
    assert table.limit.isna().tolist() == [False, True] * 2
    assert [note.code for note in notes] == ["signals_too_early"]


def test_a_single_release_is_taken_as_it_is():
    data = delayed(series(counts(places=2)), shares=[])
    once = replace(data, releases=data.releases.assign(as_of=data.releases.as_of.max()))
    assert ef.signals(once).equals(ef.signals(replace(data, releases=None)))


def test_refusals():
    data = series(counts(places=1))
    with pytest.raises(ef.InputError, match="ef.read"):
        ef.signals(data.to_frame())
    with pytest.raises(ef.InputError, match="periods"):
        ef.signals(data, periods=0)
    with pytest.raises(ef.InputError, match="over 1"):
        ef.Policy(signal_surprise=0.05)


def test_the_ehec_outbreak_of_2011(real):
    table = ef.signals(ef.datasets.ecoli().until("2011-06-12"), periods=4)
    assert table.signal.tail(3).all()


@pytest.mark.parametrize("name, in_r", [("campylobacter", 4), ("ecoli", 13)])
def test_farrington_signals_as_often_as_in_r(real, name, in_r):
    """farringtonFlexible's signals in the last 104 weeks, by Noufaily's settings."""
    cases = getattr(ef.datasets, name)().values[:, 0]
    weeks = range(len(cases) - 104, len(cases))
    assert abs(sum(cases[t] > farrington(cases[:t])[1] for t in weeks) - in_r) <= 1
