"""Triangles and line lists replay what was known on each day."""

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda._reading.sources import fetch

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

SUNDAYS = pd.date_range("2024-01-07", periods=4, freq="7D")
TRIANGLE = pd.DataFrame(
    {
        "date": SUNDAYS,
        "value_-1w": [30, None, 20, 9],
        "value_0w": [50, 90, 50, None],
        "value_1w": [None, 20, None, None],
        "value_2w": [-5, None, None, None],
        "value_>2w": [7, None, None, None],
    }
)


def known(data, day):
    return data.as_of(day).values[:, 0].tolist()


def test_a_triangle_is_released_on_thursdays():
    data = ef.read(TRIANGLE)
    assert data.calendar == "iso"
    assert data.values[:, 0].tolist() == [82, 110, 70, 9]
    assert known(data, "2024-01-10") == [30]
    assert known(data, "2024-01-11") == [80]
    assert known(data, "2024-01-18") == [80, 90]
    assert known(data, "2024-01-25") == [82, 110, 70]


def test_an_open_delay_counts_only_from_the_newest_release():
    later = pd.DataFrame({"date": [pd.Timestamp("2024-03-03")], "value_0w": [1]})
    data = ef.read(pd.concat([TRIANGLE, later]))
    assert known(data, "2024-03-06")[0] == 75
    assert known(data, "2024-03-07")[0] == 82


def test_a_triangle_padded_with_zeros_has_no_release_in_the_future():
    data = ef.read(TRIANGLE.fillna(0))
    assert data.releases.as_of.max() == pd.Timestamp("2024-01-25")


def test_groups_of_a_triangle_are_told_apart_or_summed():
    groups = pd.concat([TRIANGLE.assign(age="young"), TRIANGLE.assign(age="old")])
    with pytest.raises(ef.InputError, match="differ in: age"):
        ef.read(groups)
    assert known(ef.read(groups, duplicates="sum"), "2024-01-18") == [160, 180]


def test_a_triangle_of_running_totals_is_not_added_up():
    totals = pd.DataFrame({"date": SUNDAYS, "d0": 60, "d1": 95, "d2": 100, "d3": 99})
    with pytest.warns(ef.EpifdaWarning, match="read as totals"):
        assert ef.read(totals).values[:, 0].tolist() == [99] * 4


def test_a_total_that_dips_below_zero_can_still_be_replayed():
    dip = pd.DataFrame({"date": SUNDAYS, "d0": 2, "d1": -3, "d2": 4})
    assert known(ef.read(dip), "2024-01-18") == [2, 2]


def test_a_daily_triangle_sums_to_weeks():
    days = pd.date_range("2024-01-01", periods=14)
    table = pd.DataFrame({"date": days, "value_0d": 1, "value_1d": 10})
    data = ef.read(table, daily=True, calendar="iso")
    assert known(data, "2024-01-14") == [77, 67]


def line_list():
    rng = np.random.default_rng(1)
    onset = pd.Timestamp("2024-01-01") + pd.to_timedelta(
        rng.integers(70, size=900), "D"
    )
    report = onset + pd.to_timedelta(rng.geometric(0.15, size=900) - 1, "D")
    places = rng.choice(["North", "South"], size=900)
    return pd.DataFrame({"region": places, "onset_date": onset, "report_date": report})


@pytest.mark.parametrize(
    "day", ["2024-01-07", "2024-01-24", "2024-03-10", "2025-01-01"]
)
def test_a_line_list_replays_as_counting_by_hand_does(day):
    cases = line_list()
    past = ef.read(cases, calendar="iso").as_of(day)
    reported = cases[cases.report_date <= day]
    for row, end in enumerate(past.dates):
        week = reported[reported.onset_date.between(end - pd.Timedelta(days=6), end)]
        counts = [(week.region == place).sum() for place in past.locations]
        assert past.values[row].tolist() == counts


def test_a_case_without_a_report_date_is_kept():
    cases = line_list()
    cases.loc[:9, "report_date"] = pd.NaT
    with pytest.warns(ef.EpifdaWarning, match="10 row.*no report date"):
        assert ef.read(cases, calendar="iso").values.sum() == 900
    plain = ef.read(cases, line_list=True, time="onset_date", as_of=False)
    assert plain.releases is None


def test_a_history_joins_a_line_list(tmp_path):
    sundays = pd.date_range("2023-12-10", periods=4, freq="7D")
    old = pd.DataFrame({"date": sundays, "North": 40, "South": 50}).melt(
        "date", var_name="region"
    )
    old.to_csv(tmp_path / "old.csv", index=False)
    data = ef.read(
        line_list(), time="onset_date", calendar="iso", history=tmp_path / "old.csv"
    )
    assert data.values.sum() == 900 + 4 * 90
    assert known(data, "2023-12-17") == [40, 40]


@pytest.mark.parametrize(
    ("history", "words"),
    [
        (ef.Incidence([1.5] * 4, SUNDAYS, kind="rate"), "kind="),
        (ef.Incidence([1] * 4, SUNDAYS - pd.Timedelta(days=1)), "calendar="),
    ],
)
def test_a_history_that_does_not_fit_is_refused(history, words):
    with pytest.raises(ef.InputError, match=words):
        ef.read(TRIANGLE, history=history)


def test_the_german_triangles_replay_their_own_cells(real):
    table = pd.read_csv(fetch("reporting_triangle-survstat-influenza.csv"))
    rows = table.query("location == 'DE-BY' and age_group == '00+'").set_index("date")
    data = ef.datasets.influenza_germany().select("DE-BY")
    newest = rows.loc["2024-01-28", "value_-1w":"value_0w"].sum()
    before = rows.loc["2024-01-21", "value_-1w":"value_1w"].sum()
    assert known(data, "2024-02-01")[-2:] == [before, newest]

    final = pd.read_csv(fetch("latest_data-icosari-sari.csv"))
    expected = final.pivot(index="date", columns="age_group", values="value")
    np.testing.assert_array_equal(ef.datasets.sari().values, expected)
