import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda.application.command import main

DATA = ef.datasets.simulated(4)
ROWS = DATA.to_frame()[["date", "value"]].set_axis(["when", "n"], axis=1)
COLUMNS = "cases.csv --time when --value n"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ROWS.to_csv("cases.csv", index=False)


def test_forecast_writes_what_the_library_gives(tmp_path, capsys):
    assert (
        main(
            f"forecast {COLUMNS} --until 2024-11-30 --horizon 5 --seed 3 --model ingarch --out out".split()
        )
        == 0
    )
    assert "Peak of the season" in capsys.readouterr().out
    expected = (
        ef.INGARCH()
        .fit(ef.read("cases.csv").until("2024-11-30"))
        .forecast(seed=3)
        .head(5)
        .quantiles()
    )
    assert (
        pd.read_csv("out/quantiles.csv").value.tolist()
        == expected.value.astype(int).tolist()
    )
    assert pd.read_csv("out/peak.csv").probability.sum() == pytest.approx(1)
    report = (tmp_path / "out/report.html").read_text()
    assert (
        report.count("<svg") == 2 and "<script" not in report and "src=" not in report
    )


def test_the_default_model_says_what_it_chose(capsys):
    assert main(f"forecast {COLUMNS} --horizon 2".split()) == 0
    assert "KCDE (not used): wants" in capsys.readouterr().out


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
        (ROWS, "--seed -1", "seed"),
        (ROWS, "--model flat --out cases.csv", "Cannot write"),
    ],
)
def test_bad_input_gets_one_paragraph_and_no_output(
    tmp_path, capsys, rows, flags, words
):
    rows.to_csv("cases.csv", index=False)
    assert main(f"forecast {COLUMNS} --model nbfts {flags}".split()) == 1
    error = capsys.readouterr().err
    assert (
        words in error
        and error.count("\n") == 1
        and [p.name for p in tmp_path.iterdir()] == ["cases.csv"]
    )


def test_inspect(capsys):
    assert main(["inspect", "cases.csv"]) == 0
    said = capsys.readouterr().out
    assert all(
        words in said
        for words in ("time = when; value = n", "mmwr", "count", "2021-07-31", "nbfts")
    )
    assert "endemicbeta" not in said and main(["inspect", "cases.csv", "--csv"]) == 0
    np.testing.assert_array_equal(
        pd.read_csv(io.StringIO(capsys.readouterr().out)).value, DATA.values[:, 0]
    )


@pytest.mark.parametrize(
    "line",
    ["forecast --model seasonalmean", "backtest --models flat lastseason --workers 1"],
)
def test_names_stay_text_and_a_short_location_is_named(tmp_path, capsys, line):
    data = ef.datasets.simulated(4, locations=3)
    values = data.values.copy()
    values[:-10, 2] = np.nan
    names = ("<script>alert(1)</script>", "=1+1", "late")
    replace(data, values=values, locations=names).to_frame().rename(
        columns={"value": "<img src=x> [a.b]"}
    ).to_csv("cases.csv", index=False)
    assert (
        main(
            [
                *line.split()[:1],
                "cases.csv",
                "--value",
                "<img src=x> [a.b]",
                "--out",
                "out",
                *line.split()[1:],
            ]
        )
        == 0
    )
    report = (tmp_path / "out/report.html").read_text()
    assert (
        "<script" not in report and "<img" not in report and "&lt;script&gt;" in report
    )
    tables = "".join(path.read_text() for path in (tmp_path / "out").glob("*.csv"))
    assert (
        tables.count("=1+1") == tables.count("'=1+1") > 0
        and "Note:" in capsys.readouterr().err
    )


def test_where_and_select_choose_rows(capsys):
    ef.datasets.simulated(1, 3).to_frame().to_csv("three.csv", index=False)
    where = ["--where", "location=Simulated 1", "--where", "location=Simulated 3"]
    for flags, kept in ((where, [1, 3]), ([*where, "--select", "Simulated 3"], [3])):
        assert main(["inspect", "three.csv", "--csv", *flags]) == 0
        table = pd.read_csv(io.StringIO(capsys.readouterr().out))
        assert list(table.location.unique()) == [f"Simulated {k}" for k in kept]


@pytest.mark.parametrize(
    "flags, shown", [([], rb"Li\xe8ge"), (["--csv"], "Liège".encode())]
)
def test_a_terminal_that_knows_only_ascii(monkeypatch, flags, shown):
    ROWS.assign(city="Liège").to_csv("cases.csv", index=False)
    terminal = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
    monkeypatch.setattr("sys.stdout", terminal)
    assert main(["inspect", *COLUMNS.split(), *flags]) == 0
    assert shown in terminal.buffer.getvalue()
