"""Thresholds suit the data: odd seasons, slips, few cases, few seasons, and zones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda._running.collecting import collected
from epifda.surveillance._ladders import Method, choose_ladder
from epifda.surveillance._seasons import Basis

NAMES = ["epidemic", "medium", "high", "very_high"]
DATA = ef.datasets.simulated(9, locations=3).until("2024-11-30")
YEAR = DATA.seasons().year


def ladder_of(data, given="auto"):
    """The ladder, and its notes as {code: places}."""
    with collected() as notes:
        ladder = choose_ladder(given, data, 4, ef.Policy())
    return ladder, {note.facts.get("note", note).code: note.places for note in notes}


def with_last_place(values):
    return replace(DATA, values=np.column_stack([DATA.values[:, :2], values]))


@pytest.mark.parametrize("function", [ef.thresholds, ef.channel])
@pytest.mark.parametrize(
    "years, factor", [([2020], 0), ([2020, 2021], 0.01), ([2019], 12)]
)
def test_odd_seasons_are_named_and_count_as_if_excluded(function, years, factor):
    scale = np.where(np.isin(YEAR, years), factor, 1)[:, None]
    with collected() as notes:
        table = function(replace(DATA, values=(DATA.values * scale).round()))
    assert [note.facts["year"] for note in notes] == years
    assert table.equals(function(DATA.exclude(*years)))


def test_an_odd_season_in_one_place_leaves_the_others_alone():
    data = with_last_place(np.where(YEAR == 2020, 0, DATA.values[:, 2]))
    ladder, notes = ladder_of(data)
    assert notes == {"empty_season": ("Simulated 3",)}
    assert ladder.table.seasons.tolist() == [8, 8, 7]


@pytest.mark.parametrize("day", ["2022-08-20", "2022-11-05", "2023-01-28"])
def test_one_wrong_cell_hardly_moves_a_threshold(day):
    values = np.where((DATA.dates == day)[:, None], 9999, DATA.values)
    spoilt = replace(DATA, values=values)
    assert np.allclose(ef.thresholds(spoilt)[NAMES], ef.thresholds(DATA)[NAMES], 0.05)
    moved = ef.channel(spoilt).upper / ef.channel(DATA).upper
    assert moved.max() < 1.3


def test_no_threshold_is_beyond_twice_the_record():
    scale = np.array([1, 0.15, 6, 0.2, 5, 1, 0.15, 1, 1])[YEAR - YEAR[0], None]
    data = replace(DATA, values=(DATA.values * scale).round()).since("2017-07-01")
    with collected():
        table = ef.thresholds(data, policy=ef.Policy(intensities=(0.4, 0.9, 0.9999)))
    assert (table.very_high <= 2 * np.nanmax(data.values, axis=0)).all()


@pytest.mark.parametrize("kind, unit", [("count", 1), ("rate", 0.37)])
@pytest.mark.parametrize("divisor", [40, 100, 400])
def test_no_raised_level_on_a_handful_of_cases(kind, unit, divisor):
    data = replace(DATA, values=DATA.values // divisor * unit, kind=kind)
    with collected():
        cases = ef.thresholds(data)[NAMES].dropna() / unit
        upper = ef.channel(data).upper / unit
    assert (cases.round(9) >= [4, 4, 9, 9]).all(axis=None)
    assert upper.round(9).min() == 2


@pytest.mark.parametrize(
    "mean, basis, code",
    [(0.2, Basis.SPARSE, "sparse_series"), (80, Basis.SEASONLESS, "seasonless_series")],
)
def test_a_place_without_epidemics_gets_no_epidemic_level(mean, basis, code):
    data = with_last_place(np.random.default_rng(1).poisson(mean, len(DATA)))
    ladder, notes = ladder_of(data)
    assert ladder.method is Method.MEM
    assert ladder.basis == (Basis.FIRM, Basis.FIRM, basis)
    assert ladder.table.epidemic.isna().tolist() == [False, False, True]
    assert notes == {code: ("Simulated 3",)}

    alone, _ = ladder_of(data.select("Simulated 3"))
    assert (alone.method, alone.basis) == (Method.CHANNEL, (basis,))
    assert ladder_of(data, {"busy": 50})[0].basis == ladder.basis


@pytest.mark.parametrize("given", ["auto", "mem", "channel"])
def test_two_seasons_give_provisional_levels(given):
    ladder, notes = ladder_of(DATA.since("2022-07-20"), given)
    assert np.isfinite(ladder.values(DATA, 4)[:, -1]).all()
    assert set(ladder.basis) == {Basis.PROVISIONAL}
    assert notes == {"thresholds_provisional": ()}


@pytest.mark.parametrize("since", ["2023-07-01", "2024-11-30"])
def test_fewer_seasons_give_a_reason(since):
    ladder, notes = ladder_of(DATA.since(since))
    assert ladder.method is Method.NONE
    assert set(ladder.basis) == {Basis.SHORT}
    assert notes == {"no_levels": ()}


def test_a_place_that_never_reported():
    ladder, notes = ladder_of(with_last_place(np.full(len(DATA), np.nan)))
    assert ladder.basis[-1] is Basis.SHORT
    assert notes == {"no_waves": ("Simulated 3",)}


def test_zones_and_runs_agree_with_a_plain_loop():
    data = ef.datasets.simulated(9, locations=12)
    table = ef.channel(data, horizon=0).merge(data.to_frame())
    assert set(table.zone.dropna()) == {"success", "safety", "alert", "epidemic"}
    for _, rows in table.dropna().groupby("location"):
        run = 0
        for row in rows.itertuples():
            run = run + 1 if row.value > row.upper else 0
            assert row.periods_above == run
            assert (row.zone == "epidemic") == (run > 0)
            assert (row.zone == "success") == (row.value < row.lower)
    assert table.zone.isna().equals(table.value.isna())


def test_a_channel_can_be_given_back_as_thresholds():
    ladder, _ = ladder_of(DATA, ef.channel(DATA))
    assert (ladder.method, ladder.names) == (Method.CHANNEL, ("upper",))


def test_a_threshold_out_of_reach_is_questioned():
    code = "threshold_out_of_reach"
    shares = replace(DATA, values=DATA.values / 4000, kind="proportion")
    assert ladder_of(shares, {"alert": 1.5})[1] == {code: ()}
    assert ladder_of(shares, {"alert": 0.6})[1] == {}
    assert ladder_of(DATA, 1e6)[1] == {code: ()}
    by_place = pd.DataFrame({"location": DATA.locations, "busy": [500, 1e6, 500]})
    assert ladder_of(DATA, by_place)[1] == {code: ("Simulated 2",)}


def test_lockdown_seasons(beside):
    with collected() as notes:
        table = ef.thresholds(ef.read(beside("../wild/more/lockdown_seasons.csv")))
    assert table.very_high.item() < 2 * 443
    assert [note.facts["year"] for note in notes] == [2020, 2021]
