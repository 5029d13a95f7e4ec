import io
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda._cli.command import main
from epifda._weekly.models import usual_models

DATA = ef.datasets.simulated(4)
ROWS = DATA.to_frame()[["date", "value"]].set_axis(["when", "n"], axis=1)
COLUMNS = "cases.csv --time when --value n"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ROWS.to_csv("cases.csv", index=False)


def run(line):
    """The exit status of a command line."""
    return main(shlex.split(line))


def printed_table(capsys):
    return pd.read_csv(io.StringIO(capsys.readouterr().out))


def test_forecast_writes_what_the_library_gives(capsys):
    flags = "--until 2024-11-30 --horizon 5 --seed 3 --model ingarch --out out"
    assert run(f"forecast {COLUMNS} {flags}") == 0
    assert "The season's peak" in capsys.readouterr().out

    fit = ef.INGARCH().fit(ef.read("cases.csv").until("2024-11-30"))
    expected = fit.forecast(seed=3).head(5).quantiles()
    written = pd.read_csv("out/quantiles.csv")
    assert written.value.tolist() == expected.value.astype(int).tolist()
    assert pd.read_csv("out/peak.csv").probability.sum() == pytest.approx(1)

    report = Path("out/report.html").read_text()
    assert f"epifda forecast {COLUMNS} {flags}" in report


def test_the_default_model_says_what_it_chose(capsys):
    assert run(f"forecast {COLUMNS} --horizon 2") == 0
    printed = capsys.readouterr().out
    assert "SeasonalRegression (weight " in printed
    assert "PooledKCDE (weight " in printed


def test_a_backtest_tries_the_baselines_and_the_main_models():
    percentages = replace(
        DATA, values=DATA.values / 100, kind="proportion", percent=True
    )
    for_any_kind = {"flat", "seasonalmean", "lastseason", "sarima", "pooledkcde"}
    for_counts = set(usual_models(DATA))

    assert for_counts >= for_any_kind | {"hhh4", "ingarch", "nhpp", "nbfts"}
    assert for_counts.isdisjoint(
        {"auto", "kcde", "gaussfts", "binomialfts", "equalbins"}
    )
    assert set(usual_models(percentages)) >= for_any_kind | {"endemicbeta"}


@pytest.mark.parametrize(
    ("rows", "flags", "words"),
    [
        (ROWS.assign(n=ROWS.n + 0.5), "", "not whole numbers"),
        (ROWS.assign(n=ROWS.n - 30), "", "--negatives missing"),
        (pd.concat([ROWS, ROWS[:1]]), "", "--duplicates sum"),
        (ROWS.rename(columns={"n": "m"}), "", "no column 'n'"),
        (ROWS[:30], "", "at least 104 observed weeks"),
        (ROWS, "--horizon 0", "--horizon"),
        (ROWS, "--until soon", "not a date"),
        (ROWS, "--model ensemble", "no model"),
        (ROWS, "--seed -1", "seed"),
        (ROWS, "--model flat --out cases.csv", "Cannot write"),
    ],
)
def test_bad_input_gets_one_paragraph_and_no_output(
    tmp_path, capsys, rows, flags, words
):
    rows.to_csv("cases.csv", index=False)
    assert run(f"forecast {COLUMNS} --model nbfts {flags}") == 1
    error = capsys.readouterr().err
    assert words in error
    assert error.count("\n") == 1
    assert [path.name for path in tmp_path.iterdir()] == ["cases.csv"]


def test_inspect(capsys):
    assert run("inspect cases.csv") == 0
    said = capsys.readouterr().out
    for words in ("time = when; value = n", "mmwr", "count", "2021-07-31", "nbfts"):
        assert words in said
    assert "endemicbeta" not in said

    assert run("inspect cases.csv --csv") == 0
    np.testing.assert_array_equal(printed_table(capsys).value, DATA.values[:, 0])


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("forecast", "--model seasonalmean"),
        ("backtest", "--models flat lastseason --workers 1"),
    ],
)
def test_names_stay_text_and_a_short_location_is_named(capsys, command, flags):
    data = ef.datasets.simulated(4, locations=3)
    values = data.values.copy()
    values[:-10, 2] = np.nan
    names = ("<script>alert(1)</script>", "=1+1", "late")
    column = "<img src=x> [a.b]"
    table = replace(data, values=values, locations=names).to_frame()
    table.rename(columns={"value": column}).to_csv("cases.csv", index=False)

    assert run(f"{command} cases.csv --value '{column}' --out out {flags}") == 0
    assert "Note:" in capsys.readouterr().err

    report = Path("out/report.html").read_text()
    assert "<script>alert" not in report
    assert "<img src=x" not in report
    assert "&lt;script&gt;" in report

    tables = "".join(path.read_text() for path in Path("out").glob("*.csv"))
    assert "'=1+1" in tables
    assert tables.count("=1+1") == tables.count("'=1+1")


@pytest.mark.parametrize(
    ("flags", "kept"),
    [("", ["Simulated 1", "Simulated 3"]), ("--select 'Simulated 3'", ["Simulated 3"])],
)
def test_where_and_select_choose_rows(capsys, flags, kept):
    ef.datasets.simulated(1, locations=3).to_frame().to_csv("three.csv", index=False)
    where = "--where 'location=Simulated 1' --where 'location=Simulated 3'"
    assert run(f"inspect three.csv --csv {where} {flags}") == 0
    assert list(printed_table(capsys).location.unique()) == kept


@pytest.mark.parametrize(
    ("flags", "shown"), [("", rb"Li\xe8ge"), ("--csv", "Liège".encode())]
)
def test_a_terminal_that_knows_only_ascii(monkeypatch, flags, shown):
    ROWS.assign(city="Liège").to_csv("cases.csv", index=False)
    terminal = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
    monkeypatch.setattr("sys.stdout", terminal)
    assert run(f"inspect {COLUMNS} {flags}") == 0
    assert shown in terminal.buffer.getvalue()
