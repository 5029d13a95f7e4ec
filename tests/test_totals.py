"""Groups of locations, in data, nowcasts and forecasts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda._cli.command import main

DATES = pd.date_range("2024-01-06", periods=3, freq="7D")
DATA = ef.Incidence(
    np.array([[1, 2, 3], [4, 5, 6], [7, 8, 9]]),
    DATES,
    ("1", "2", "3"),
    population=np.array([[9, 9, 9], [9, 9, 9], [30, 10, 60]]),
)
DRAWS = np.random.default_rng(0).poisson(20, (200, 3, 3)).astype(float)
GROUPS = {"A": ["1", "2"], "B": ["3"]}


def forecast_of(data):
    nowcast = ef.Nowcast(data, DRAWS[:, :1])
    return ef.Forecast(data, DRAWS[:, 1:], nowcast=nowcast)


@pytest.mark.parametrize(
    "groups",
    [
        GROUPS,
        {"A": (1, 2), "B": np.array([3])},
        {"1": "A", "2": "A", "3": "B"},
        pd.Series(["A", "A", "B"], index=[1, 2, 3]),
        pd.DataFrame({"region": ["A", "A", "B"], "code": [1.0, 2.0, 3.0]}),
    ],
)
def test_every_form_of_groups_gives_the_sums_of_the_same_draws(groups):
    totals = forecast_of(DATA).aggregate(groups)
    sums = np.stack([DRAWS[..., 0] + DRAWS[..., 1], DRAWS[..., 2]], axis=-1)
    assert totals.locations == ("A", "B")
    assert np.array_equal(totals.samples, sums[:, 1:])
    assert np.array_equal(totals.nowcast.samples, sums[:, :1])
    assert totals.history.values[:, 0].tolist() == [3, 9, 15]
    assert totals.history.population[-1].tolist() == [40, 60]
    assert totals.distribution(1, "A").cdf(40) == pytest.approx(0.54, abs=0.1)


@pytest.mark.parametrize("fields", [{}, {"kind": "proportion", "percent": True}])
def test_rates_are_weighted_by_each_periods_population(fields):
    totals = forecast_of(replace(DATA, **{"kind": "rate"} | fields)).aggregate(GROUPS)
    means = 0.75 * DRAWS[..., 0] + 0.25 * DRAWS[..., 1]
    assert totals.history.values[:, 0].tolist() == [1.5, 4.5, 7.25]
    assert np.allclose(totals.samples[..., 0], means[:, 1:])
    assert np.allclose(totals.nowcast.samples[..., 0], means[:, :1])


def test_a_missing_member_makes_a_missing_total():
    values = DATA.values.copy()
    values[1, 0] = np.nan
    with pytest.warns(ef.EpifdaWarning, match="no figure for A"):
        totals = forecast_of(replace(DATA, values=values)).aggregate(GROUPS)
    assert np.isnan(totals.history.values[1]).tolist() == [True, False]


def test_a_location_without_a_group_is_named():
    table = pd.DataFrame({"location": ["1", "2", "3"], "region": ["A", "A", None]})
    with pytest.warns(ef.EpifdaWarning, match="No group holds 3"):
        assert ef.aggregate(DATA, table).locations == ("A",)


def test_a_total_in_the_data_is_made_to_agree(tmp_path):
    values = np.array([[1, 2, 3], [4, 5, 9], [7, 8, 15]])
    forecast = forecast_of(replace(DATA, values=values))
    ef.save(forecast.reconcile({"3": ["1", "2"], "Again": ["3"]}), tmp_path / "saved")
    agreed = ef.load(tmp_path / "saved")
    assert agreed.locations == ("1", "2", "3", "Again")
    for draws in (agreed.samples, agreed.nowcast.samples):
        for total in (2, 3):
            assert np.array_equal(draws[..., total], draws[..., 0] + draws[..., 1])
    assert np.array_equal(agreed.samples[..., :2], forecast.samples[..., :2])


def test_a_total_that_is_not_the_sum_of_its_members_is_doubted():
    with pytest.warns(ef.EpifdaWarning, match="come to 27, but its own figures to 18"):
        agreed = forecast_of(DATA).reconcile("3")
    assert np.array_equal(agreed.history.values, DATA.values)


@pytest.mark.parametrize(
    ("groups", "words"),
    [
        ({"A": ["1", "9"]}, "needs 9"),
        ({"A": ["1", "1"]}, "twice"),
        ({"A": []}, "no members"),
        ({"A": ["B"], "B": ["A"]}, "hold each other"),
        ({"A": ["1"], "B": "2"}, "a list of members"),
        ({"1": ["1", "2"]}, "both a group and one of its members"),
        ({}, "Give groups as"),
        (["1", "2"], "Give groups as"),
        (pd.DataFrame({"location": ["1"]}), "two columns"),
        (pd.DataFrame({"place": ["x"], "region": ["A"]}), "needs x"),
        (pd.DataFrame({"a": [1, 2], "b": ["A", "B"], "c": "A"}), "also another group"),
    ],
)
def test_bad_groups_are_refused(groups, words):
    with pytest.raises(ef.InputError, match=words):
        forecast_of(DATA).reconcile(groups)


def test_rates_without_populations_are_refused():
    with pytest.raises(ef.InputError, match="population="):
        forecast_of(replace(DATA, kind="rate", population=None)).aggregate("All")


def test_the_command_adds_groups_to_its_tables(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data = replace(ef.datasets.simulated(3, locations=3), locations=("01", "02", "03"))
    data.to_frame().to_csv("cases.csv", index=False)
    codes = "code,region,country\n01,A,All\n02,A,All\n03,B,All\n"
    (tmp_path / "groups.csv").write_text(codes)
    line = "forecast cases.csv --until 2024-11-30 --model flat --horizon 2 --out out"

    assert main([*line.split(), "--groups", "groups.csv"]) == 0
    written = pd.read_csv("out/quantiles.csv", dtype={"location": str})
    fit = ef.Flat().fit(ef.read("cases.csv").until("2024-11-30"))
    with pytest.warns(ef.EpifdaWarning, match="no figure"):
        total = fit.forecast(seed=1).aggregate("All").head(2).quantiles()
    assert list(written.location.unique()) == ["01", "02", "03", "A", "B", "All"]
    assert written.value[written.location == "All"].tolist() == total.value.tolist()

    (tmp_path / "groups.csv").write_text(codes + "04,B,All\n")
    assert main([*line.split(), "--groups", "groups.csv"]) == 1
    assert "needs 04" in capsys.readouterr().err
