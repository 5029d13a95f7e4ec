"""The weekly routine as a user has it: init, a job file, and run after run."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest

import epifda as ef
from epifda._cli.command import main
from epifda._cli.job_file import read_plan
from epifda._cli.parser import parse

DATA = ef.datasets.simulated(4, locations=2)
ROWS = DATA.to_frame()[["location", "date", "value"]].dropna()
QUICK = 'model = "flat"\ntrack_record = false\ndraws = 200\nhorizon = 4\n'
FIRST, SECOND = "2024-12-07", "2024-12-14"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def export(name, until, rows=ROWS):
    rows[rows.date <= until].to_csv(name, index=False)


def write_job(*files, more=""):
    series = "".join(f'\n[[series]]\nfile = "{file}"\n' for file in files)
    Path("job.toml").write_text(QUICK + series + more, "utf-8")


def run(*flags):
    return main(["run", "job.toml", *flags])


def contents(folder, pattern="*"):
    paths = [path for path in Path(folder).rglob(pattern) if path.is_file()]
    return {path.relative_to(folder): path.read_bytes() for path in paths}


def kept():
    return sorted(path.name for path in Path("bulletin").iterdir())


def front_page(date):
    return Path("bulletin", date, "index.html").read_text("utf-8")


def test_a_series_gets_what_the_forecast_command_writes(monkeypatch):
    export("flu.csv", SECOND)
    write_job("flu.csv")
    flags = "--model flat --no-track-record --draws 200 --horizon 4 --out alone"
    assert main(["forecast", "flu.csv", "--until", FIRST, *flags.split()]) == 0
    Path("elsewhere").mkdir()
    with monkeypatch.context() as moved:
        moved.chdir("elsewhere")
        assert main(["run", "../job.toml", "--until", FIRST]) == 0
    in_job = contents(f"bulletin/{FIRST}/flu", "*.csv")
    assert contents("alone", "*.csv").items() < in_job.items()
    assert {Path("changes.csv"), Path("issued.csv")} < set(in_job)


def test_a_rerun_never_replaces_what_was_issued(capsys):
    export("flu.csv", FIRST)
    write_job("flu.csv")
    assert run() == 0
    issued = contents(f"bulletin/{FIRST}")

    assert run() == 0
    assert "stale" in capsys.readouterr().out
    assert kept() == [FIRST]

    export("flu.csv", FIRST, ROWS.assign(value=ROWS.value + 100))
    assert run() == 0
    assert "already issued" in capsys.readouterr().out
    assert kept() == [FIRST, f"{FIRST}_2"]
    assert "This is a rerun" in front_page(f"{FIRST}_2")
    assert contents(f"bulletin/{FIRST}") == issued

    export("flu.csv", SECOND)
    assert run() == 0
    scores = pd.read_csv(f"bulletin/{SECOND}/flu/issued.csv")
    first = pd.read_csv(f"bulletin/{FIRST}/flu/quantiles.csv")
    both = scores.merge(first.query("level == 0.5"), on=["location", "date"])
    assert len(both) == len(scores) > 0
    assert both["median"].tolist() == both.value.tolist()


def test_failed_stale_and_dropped_series_are_pointed_out(capsys):
    names = ["fresh.csv", "old.csv", "broken.csv", "dropped.csv"]
    for name in names:
        export(name, FIRST)
    write_job(*names)
    assert run() == 0

    export("fresh.csv", SECOND)
    Path("broken.csv").write_text("<b>Service unavailable</b>")
    Path(f"bulletin/{FIRST}/fresh/archive.epifda").write_text("damaged")
    write_job(*names[:3], "short.csv", more='model = "kcde"')
    export("short.csv", SECOND, ROWS[ROWS.date > "2024-11-01"])
    assert run() == 1
    told = capsys.readouterr().err
    assert "2 of 4 series failed: broken" in told
    assert "cannot be read, and are passed over" in told

    page = front_page(SECOND)
    assert re.findall(r"(\w+) failed, and", page) == ["broken", "short"]
    assert re.findall(r">(\w+)</a></b>: The data is stale", page) == ["old"]
    assert "but not in this one: dropped." in page
    for link in re.findall(r'href="([^"#]+)', page):
        assert Path("bulletin", SECOND, link).is_file()
    made = json.loads(Path("bulletin", SECOND, "run.json").read_text("utf-8"))
    assert [one["stale"] for one in made["series"]] == [False, True, False, False]


def test_nothing_is_left_of_a_run_that_was_stopped(monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    export("flu.csv", FIRST)
    write_job("flu.csv")
    monkeypatch.setattr("epifda._cli.run.front_page_html", stop)
    assert run() == 130
    assert kept() == []


def test_init_splits_a_file_and_any_name_stays_in_its_folder(capsys):
    diseases = {"../<b>Flu": 1, "Röteln": 2, "RÖTELN": 2, "": 3}
    parts = [ROWS.assign(disease=d, value=ROWS.value * k) for d, k in diseases.items()]
    parts[1] = parts[1][parts[1].date < "2024"]
    parts[2] = parts[2][parts[2].date >= "2024"]
    export("all.csv", FIRST, pd.concat(parts))
    assert main(["init", "all.csv"]) == 0
    written = Path("job.toml").read_text("utf-8")
    assert main(["init", "all.csv"]) == 1
    assert Path("job.toml").read_text("utf-8") == written

    Path("job.toml").write_text(QUICK + written, "utf-8")
    capsys.readouterr()
    assert run() == 0
    assert "have nothing under disease" in capsys.readouterr().err
    assert "<b>Flu" not in front_page(FIRST)
    summaries = Path("bulletin", FIRST).glob("*/summary.csv")
    totals = {path.parent.name: pd.read_csv(path).latest.sum() for path in summaries}
    assert totals == {"b-Flu": totals["b-Flu"], "Röteln": 2 * totals["b-Flu"]}


def test_a_readers_question_is_answered_in_the_job_files_terms(capsys):
    export("flu.csv", FIRST, ROWS.assign(value=ROWS.value.mask(ROWS.index == 9, -1)))
    write_job("flu.csv")
    assert run() == 1
    assert "in the job file: negatives = " in capsys.readouterr().err
    assert not Path("bulletin").exists()


def test_keys_mean_what_their_flags_mean():
    Path("job.toml").write_text(
        'where = { sex = "all", age = "00+" }\nno_track_record = true\nseed = 0\n'
        '[[series]]\nfile = ["a.csv", "b.csv"]\nwhere.age = [1, 2]\nas_of = false\n'
        'time = "YEAR+WEEK"\nuntil = 2024-12-07\nthresholds = { alert = 40 }\n'
        "exclude = 2020\nwide = true\nnowcast = false\nmissing = [-999]\n"
    )
    line = (
        "forecast a.csv b.csv --where sex=all --where age=1 --where age=2 --seed 0 "
        "--no-track-record --as-of none --time YEAR WEEK --until 2024-12-07 "
        "--thresholds alert=40 --exclude 2020 --wide --no-nowcast --missing=-999"
    )
    assert read_plan(Path("job.toml")).series[0].job == parse(line.split())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            'modle = "flat"',
            "line 1, at the top: there is no key modle. The nearest is model.",
        ),
        (
            "[[serie]]",
            "line 1, at the top: there is no key serie. The nearest is series.",
        ),
        (
            '[[series]]\nfile = "a"\n[[series]]\nseason-start = 1',
            "line 4, in series 2.*season_start",
        ),
        ('file = "a"\nhorizon = "four"', "line 2.*horizon takes a whole number"),
        ('file = "a"\nwide = "yes"', "wide takes true or false"),
        ('file = "a"\nformat = "xlsx"', "format takes one of csv"),
        ('file = "a"\nvalue = ["x"]', "value takes text"),
        ('[[series]]\nout = "b"', "line 2.*Move it to the top"),
        ('[[series]]\nname = "a"', "line 1, in series 1: a file is needed"),
        ('[[series]]\nfile = "a.csv"\n[[series]]\nfile = "x/A.csv"', "its own name"),
        ('[series]\nfile = "a"', r"a line \[\[series\]\]"),
        ('file = "C:\\Users"', "not a job file in TOML.*line 1"),
    ],
)
def test_a_mistake_is_placed_and_explained(text, words):
    Path("job.toml").write_text(text)
    with pytest.raises(ef.InputError, match=words):
        read_plan(Path("job.toml"))


def test_processes_and_dask_give_the_same_files():
    distributed = pytest.importorskip("distributed")
    export("a.csv", FIRST)
    export("b.csv", FIRST, ROWS.assign(value=ROWS.value * 2))
    write_job("a.csv", "b.csv")
    assert run("--out", "here") == 0
    assert run("--out", "processes", "--workers", "2") == 0
    with distributed.LocalCluster(
        n_workers=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert run("--out", "dask", "--scheduler", cluster.scheduler_address) == 0
    for pattern in ("*.csv", "*.html", "*.json"):
        expected = contents("here", pattern)
        assert expected
        assert contents("processes", pattern) == contents("dask", pattern) == expected


def test_dates_are_left_out_and_named(capsys):
    export("flu.csv", SECOND)
    more = 'exclude = [2022, "2024-10-01/2024-10-12", "2030-12-23/2031-01-05"]\n'
    write_job("flu.csv", more=more + "since = 2022-01-01")
    assert run() == 0
    recent = ef.load(f"bulletin/{SECOND}/flu/archive.epifda").recent
    empty = recent.to_frame().groupby("date").value.count().loc[lambda n: n == 0]
    assert empty.index.astype(str).tolist() == ["2024-10-05", "2024-10-12"]
    page = Path(f"bulletin/{SECOND}/flu/report.html").read_text("utf-8")
    assert "from 5 October 2024 to 12 October 2024 were left out" in page
    assert "The season that began in 2022" in page
    assert "from 1 January 2022 to" in page

    for wrong in ("2024-10-12/2024-10-01", "2024-10-01/2024-10-02", "2022", "x/y"):
        with pytest.raises(ef.InputError):
            DATA.exclude(wrong)
