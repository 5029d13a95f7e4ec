"""Whatever the reader offers as a way out works when it is run."""

import shlex
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda._cli.command import main
from epifda._reading.unfinished import unfinished

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

FILE = "my cases.csv"
START = "date,cases\n2024-01-06,1\n"
MANY = ",".join(f"measure {number}" for number in range(400))


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


QUESTIONS = [
    ("date,rain,disease_cases\n2024-01-06,0.5,7", {}, 7),
    ("date,North,South\n2024-01-06,3,4", {}, 7),
    (f"date,{MANY}\n2024-01-06{',7' * 400}", {}, 7),
    ("Flu in 2021\nweek,n,tests\n20,3,9\n21,4,9", {}, 7),
    ("year,week,cases\n2021,52,4\n2021,53,3", {}, 7),
    ("year,week,cases\n2020,52,4\n2020,53,3", {"calendar": "monthly"}, 7),
    ("date,age,cases\n2024-01-06,all,7\n2024-01-06,60+,2", {}, 7),
    ("date,age,cases\n2024-01-06,0-59,5\n2024-01-06,60+,2", {}, 7),
    ("date,ward,cases\n2024-01-06,A,5\n2024-01-06,B,2", {}, 7),
    ("date,issued,cases\n2024-01-06,2024-01-09,5\n2024-01-06,2024-01-16,7", {}, 7),
    ("date,cases\n01/02/2024,1\n01/03/2024,2\n01/04/2024,4", {}, 7),
    ('date,cases\n2024-01-06,"1,234"', {}, 1234),
    ("date,cases\n" + "".join(f"2024-01-{n},1\n" for n in range(14, 21)), {}, 7),
    ("date,sex\n" + "".join(f"2024-01-{n},f\n" for n in range(14, 21)), {}, 7),
    ("date,age\n" + "".join(f"2024-01-{n},40\n" for n in [14, *range(14, 21)]), {}, 8),
    (START + "2024-01-13,-3\n2024-01-20,<5", {}, 1),
    (START + "2024-01-13,-nd-", {}, 1),
    (START + "2024-01-06,1", {}, 1),
    (START + "2024-01-13,2.5", {"kind": "count"}, 3.5),
    (START, {"time": "Datum", "value": "case"}, 1),
    ("date,cases,pop\n2024-01-06,7,-100", {"population": "pop"}, 7),
    ("date,code,inc,inc100\n2024-01-06,3,2,1\n2024-01-13,3,5,2", {}, 7),
    ("date,PartOfCumulativeCountSeries,cases\n2024-01-06,0,7\n2024-01-13,1,90", {}, 7),
    (
        "onset,reported,cases\n2024-01-07,2024-01-08,4\n2024-01-07,2024-01-15,1\n"
        "2024-01-08,2024-01-15,1\n2024-01-13,2024-01-15,1",
        {},
        7,
    ),
    (START, {"encoding": "utf-99"}, 1),
    (START, {"location": "ward"}, 1),
    ("date,location,cases\n2024-01-06,Texas,7", {"where": {"location": "Texs"}}, 7),
    ("date,region,cases\n2024-01-06,Texas,7", {"where": {"regio": "Texas"}}, 7),
]
IDS = [f"{text[:40]} {options}" for text, options, _ in QUESTIONS]


@pytest.mark.parametrize(("text", "options", "total"), QUESTIONS, ids=IDS)
def test_a_question_ends_in_a_call_that_works(text, options, total):
    Path(FILE).write_text(text)
    with pytest.raises(ef.InputError) as refusal:
        ef.read(FILE, **options)
    message, call = str(refusal.value).split(" Try: ")
    assert len(message) < 400
    assert np.nansum(eval(call).values) == total


def typed(options):
    words = []
    for name, value in options.items():
        pair = name == "where" and "=".join(*value.items())
        words += [f"--{name}", pair or value]
    return words


def printed_total(words, capsys):
    capsys.readouterr()
    assert main(words) == 0
    said = capsys.readouterr().out
    return float(said.split("sum to ")[1].split()[0].replace(",", "")), said


@pytest.mark.parametrize(("text", "options", "total"), QUESTIONS, ids=IDS)
def test_a_question_ends_in_a_command_and_inspect_repeats_it(
    text, options, total, capsys
):
    Path(FILE).write_text(text)
    assert main(["inspect", *typed(options), FILE]) == 1
    program, *words = shlex.split(capsys.readouterr().err.split(" Try: ")[1])
    assert program == "epifda"
    found, said = printed_total(words, capsys)
    assert found == total

    facts = dict(line.split(maxsplit=1) for line in said.splitlines())
    again = ["inspect", FILE, *shlex.split(facts["Options"])]
    assert printed_total(again, capsys)[0] == total
    assert np.nansum(eval(facts["Python"]).values) == total


def test_a_table_is_called_by_its_own_name():
    wards = pd.DataFrame({"date": "2024-01-06", "ward": ["A", "B"], "cases": 1})
    with pytest.raises(ef.InputError, match=r'ef.read\(wards, location="ward"\)$'):
        ef.read(wards)


def test_a_bad_population_is_quoted_and_long_names_are_few():
    table = pd.DataFrame({"date": ["2024-01-06"], "cases": 7, "people": -100})
    with pytest.raises(ef.InputError, match=r"is -100 on 2024-01-06.*read\(table\)$"):
        ef.read(table, population="people")
    names = [f"Malaria, {'confirmed ' * 9}in group {number}" for number in range(30)]
    with pytest.raises(ef.InputError, match="and 27 more") as refusal:
        ef.read(table[["date"]].assign(**dict.fromkeys(names, 1)), value="flu")
    assert len(str(refusal.value)) < 600


def test_the_command_takes_several_files(capsys):
    Path("a.csv").write_text(START)
    Path("b.csv").write_text("date,cases\n2024-01-13,6")
    assert printed_total(["inspect", "a.csv", "b.csv"], capsys)[0] == 7
    assert printed_total(["inspect", "*.csv"], capsys)[0] == 7
    assert printed_total(["inspect", "b.csv", "--history", "a.csv"], capsys)[0] == 7


WHOLE = ef.datasets.simulated(5, locations=3).until("2025-01-18")


def cut_short(share, places=slice(None), zeros=0):
    values = WHOLE.values.copy()
    values[len(values) - zeros :] = 0
    values[-1 - zeros, places] = np.round(values[-1 - zeros, places] * share)
    return replace(WHOLE, values=values).to_frame()[["location", "date", "value"]]


def notes_on(table, **options):
    with warnings.catch_warnings(record=True, action="always") as notes:
        ef.read(table, **options)
    return [str(note.message) for note in notes]


@pytest.mark.parametrize(
    ("table", "last"),
    [
        (cut_short(2 / 7), -2),
        (cut_short(0, places=1), -2),
        (cut_short(1 / 7, zeros=1), -3),
        (cut_short(np.nan), -2),
    ],
)
def test_an_unfinished_week_is_said_with_the_way_out(table, last):
    (note,) = notes_on(table)
    assert "unfinished" in note
    assert eval(note.split("To leave that out: ")[1]).dates[-1] == WHOLE.dates[last]


def test_a_finished_week_gets_no_note():
    assert notes_on(cut_short(1)) == []


def test_days_that_stop_midweek_and_a_month_that_is_not_over():
    days = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=17), "cases": 5})
    assert notes_on(days, daily=True, calendar="iso")[-1].endswith('("2024-01-14")')
    today = pd.Timestamp.today()
    months = pd.period_range(end=today, periods=4, freq="M")
    assert len(notes_on(pd.Series(50, months))) == (0 if today.is_month_end else 1)


def test_the_command_says_so_before_forecasting_and_its_way_out_works(capsys):
    cut_short(2 / 7).to_csv(FILE, index=False)
    assert main(["forecast", FILE, "--model", "flat", "--horizon", "1"]) == 0
    note = capsys.readouterr().err
    assert "looks unfinished" in Path("epifda-forecast/report.html").read_text()

    way_out = note.split("To leave that out: epifda ")[1].splitlines()[0]
    assert main(shlex.split(way_out)) == 0
    said = capsys.readouterr()
    assert "unfinished" not in said.err
    assert "2025-01-11" in said.out


def test_false_alarms_are_rare_on_real_panels(beside):
    alarms = []
    for path in sorted(beside("../panels").glob("*.csv.gz")):
        data = ef.read(path)
        for date in data.dates[data.calendar.per_year :: 17]:
            sign = unfinished(data.until(date))
            alarms.append(sign is not None and "sudden_fall" in sign.cause.code)
    assert len(alarms) > 500
    assert np.mean(alarms) < 0.02
