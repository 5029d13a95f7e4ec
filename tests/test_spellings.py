"""Rarer ways to write the same three weeks."""

import json

import pandas as pd
import pytest

import epifda as ef

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

DAYS = pd.date_range("2024-01-06", periods=3, freq="7D")
CASES = [5, 8, 13]
ISO = [f"{day:%Y-%m-%d}" for day in DAYS]


def table(header, times, separator=","):
    rows = [f"{time}{separator}{cases}" for time, cases in zip(times, CASES)]
    return "\n".join([*header, *rows])


SPELLINGS = {
    "spaces": (table(["date cases"], ISO, " "), {}),
    "no header": (table([], ISO), {}),
    "day numbers": (table(["date,cases"], [45297, 45304, 45311]), {}),
    "seconds": (table(["date,cases"], [int(day.timestamp()) for day in DAYS]), {}),
    "milliseconds": (
        table(["date,cases"], [1000 * int(day.timestamp()) for day in DAYS]),
        {},
    ),
    "day first": (
        table(["date,cases"], DAYS.strftime("%d/%m/%Y")),
        {"day_first": True},
    ),
    "month first": (
        table(["date,cases"], DAYS.strftime("%m/%d/%Y")),
        {"day_first": False},
    ),
    "three columns": (table(["year,month,day,cases"], DAYS.strftime("%Y,%m,%d")), {}),
    "week, then year": (
        table(["w,y,cases"], ["1,2024", "2,2024", "3,2024"]),
        {"time": ("w", "y"), "calendar": "mmwr"},
    ),
    "JSON rows": (json.dumps([["date", "cases"], *zip(ISO, CASES)]), {}),
    "JSON split": (
        json.dumps({"columns": ["date", "cases"], "data": list(zip(ISO, CASES))}),
        {},
    ),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_spelling_reads_the_same(name, tmp_path):
    text, options = SPELLINGS[name]
    path = tmp_path / "cases"
    path.write_text(text)
    data = ef.read(path, **options)
    assert list(data.dates) == list(DAYS)
    assert data.values[:, 0].tolist() == CASES


def test_pandas_periods():
    data = ef.read(pd.Series(CASES, DAYS.to_period("W-SAT")))
    assert list(data.dates) == list(DAYS)
    assert data.values[:, 0].tolist() == CASES


def test_another_alphabet_is_guessed_with_a_note(tmp_path):
    place = "Нижегородская область"
    days = pd.date_range("2024-01-06", periods=30, freq="7D")
    rows = pd.DataFrame({"date": days, "region": place, "cases": range(30, 0, -1)})
    path = tmp_path / "cases.csv"
    rows.to_csv(path, index=False, encoding="cp1251")
    with pytest.warns(ef.EpifdaWarning, match="encoding="):
        assert ef.read(path).values.sum() == 465
    assert ef.read(path, encoding="cp1251").locations == (place,)


def test_running_totals_get_a_note():
    totals = pd.Series(range(30), pd.date_range("2024-01-06", periods=30, freq="7D"))
    with pytest.warns(ef.EpifdaWarning, match="running totals"):
        ef.read(totals)


@pytest.mark.parametrize("space", ["\u00a0", "\t", "\r\n"])
def test_an_odd_space_makes_no_second_location(space):
    places = ["New York", f"New{space}York", "New York"]
    data = ef.read(pd.DataFrame({"date": DAYS, "state": places, "cases": CASES}))
    assert data.locations == ("New York",)
    assert data.values[:, 0].tolist() == CASES
