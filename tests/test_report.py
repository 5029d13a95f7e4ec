"""The report's file, and the command that writes it. tests/release opens it."""

import base64
import html
import io
import json
import re
import shlex
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda._cli.command import main
from epifda._report import vega
from epifda._report.maps import map_of

pytestmark = pytest.mark.filterwarnings("ignore::epifda.EpifdaWarning")
PAST = ef.datasets.simulated(7, locations=3).until("2024-12-14")
QUICK = "cases.csv --model lastseason --no-track-record --out out"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PAST.to_frame()[["location", "date", "value"]].to_csv("cases.csv", index=False)


def forecast(flags=""):
    return main(shlex.split(f"forecast {QUICK} {flags}"))


def words_of(path):
    """What a reader without JavaScript sees."""
    text = Path(path).read_text(encoding="utf-8")
    shown = re.sub(r"<(script|style)\b.*?</\1>", "", text, flags=re.S)
    return html.unescape(re.sub(r"<[^>]+>", " ", shown))


def page_of(data, model=None, horizon=None, **options):
    made = (model or ef.Flat()).fit(data).forecast(horizon, seed=1, draws=100)
    return words_of(ef.report(made, "report.html", **options))


def square(name, x, y=0):
    ring = [[x, y], [x + 1, y], [x + 1, y + 1], [x, y + 1], [x, y]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": {"NAME_2": name}, "geometry": geometry}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def test_the_files_hold_what_the_library_gives(capsys):
    assert forecast("--horizon 3 --title 'Flu & co' --unit admissions") == 0
    whole = ef.LastSeason().fit(ef.read("cases.csv")).forecast(seed=1)
    found = ef.alerts(whole)
    for name in ("exceedance", "onset", "season_level"):
        written = pd.read_csv(f"out/{name}.csv").probability
        np.testing.assert_allclose(written, getattr(found, name)().probability)
    order = found.summary().location.tolist()
    assert pd.read_csv("out/summary.csv").location.tolist() == order

    first_lines = {
        "quantiles": "location,date,horizon,level,value\n",
        "peak": "location,target,date,probability,level,value\n",
    }
    for name, columns in first_lines.items():
        assert Path(f"out/{name}.csv").read_text().startswith(columns)
    assert pd.read_csv("out/quantiles.csv").horizon.max() == 3

    assert re.findall(r"^Simulated \d", capsys.readouterr().out, re.M)[-3:] == order
    said = words_of("out/report.html")
    assert "Flu & co" in said
    assert "admissions" in said


def test_a_table_inside_the_page_is_the_file_beside_it():
    assert forecast() == 0
    page = Path("out/report.html").read_text(encoding="utf-8")
    carried = re.search(r'base64,([^"]+)" download="quantiles.csv"', page)[1]
    inside = pd.read_csv(io.BytesIO(base64.b64decode(carried)))
    assert inside.equals(pd.read_csv("out/quantiles.csv"))


def test_parquet_holds_the_same_values():
    assert forecast() == forecast("--format parquet") == 0
    for path in Path("out").glob("*.csv"):
        stored = pd.read_parquet(path.with_suffix(".parquet"))
        numbers = list(stored.select_dtypes("number"))
        np.testing.assert_allclose(stored[numbers], pd.read_csv(path)[numbers])


def test_the_tables_stand_if_the_report_fails(monkeypatch, capsys):
    def fail(found, shown):
        raise MemoryError

    assert forecast() == 0
    Path("out/quantiles.csv").unlink()
    monkeypatch.setattr("epifda._cli.forecast.page_html", fail)
    assert forecast() == 1
    error = capsys.readouterr().err
    assert "The tables in out are whole" in error
    assert "from an earlier run" in error
    assert pd.read_csv("out/quantiles.csv").location.nunique() == 3


def test_a_crash_of_the_chart_engine_costs_only_the_large_charts(monkeypatch, tmp_path):
    def crash():
        raise subprocess.CalledProcessError(-5, "python")

    monkeypatch.setenv("EPIFDA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(vega, "_built_vega", crash)
    assert forecast() == 0
    assert "lacks its large charts" in words_of("out/report.html")
    assert "lacks its large charts" in page_of(PAST, track_record=False)
    assert not (tmp_path / "cache").exists()


def test_a_damaged_copy_of_vega_is_rebuilt_and_then_kept(monkeypatch, tmp_path):
    monkeypatch.setenv("EPIFDA_CACHE", str(tmp_path))
    monkeypatch.setattr(vega, "_built_vega", iter([b'["vega", {}]']).__next__)
    vega._cache_path().write_text('["ve')
    assert vega.load_vega() == vega.load_vega() == ("vega", {})


def test_own_thresholds_from_flags_and_from_a_spreadsheets_file():
    assert forecast("--thresholds beds=40 surge=1e5") == 0
    assert set(pd.read_csv("out/summary.csv").level) == {"above beds"}

    rows = "Kreis;Betten\nSimulated 1;40,5\nSimulated 3;9000\n"
    Path("beds.csv").write_text(rows, encoding="utf-8-sig")
    assert forecast("--thresholds beds.csv") == 0
    summary = pd.read_csv("out/summary.csv").set_index("location").sort_index()
    assert summary.level.fillna("").tolist() == ["above Betten", "", "below Betten"]
    assert "none for Simulated 2" in words_of("out/report.html")


def test_the_written_thresholds_can_be_frozen_for_the_season():
    assert forecast() == 0
    before = pd.read_csv("out/summary.csv")
    assert forecast("--thresholds out/thresholds.csv") == 0
    pd.testing.assert_frame_equal(pd.read_csv("out/summary.csv"), before)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--thresholds beds=many", "named numbers"),
        ("--thresholds beds=1 beds=2", "named numbers"),
        ("--thresholds beds=-4", "0 or more"),
        ("--thresholds mem --until 2020-06-01", "2 whole seasons"),
        ("--geojson absent.json", "Cannot read"),
        ("--geojson cases.csv", "not GeoJSON"),
        ("--geojson other.json", "NAME_2 = Oz"),
    ],
)
def test_bad_flags_are_refused_before_anything_is_fitted(
    monkeypatch, capsys, flags, words
):
    Path("other.json").write_text(json.dumps(collection(square("Oz", 0))))
    monkeypatch.delattr("epifda._cli.forecast.models_for")
    assert forecast(flags) == 1
    assert words in capsys.readouterr().err
    assert not Path("out").exists()


def test_a_map_across_the_date_line_is_in_one_piece():
    fiji = collection(square("007", 179), square("8", -180))
    drawn = map_of(fiji, ["7", "08"])
    assert drawn.names == ["7", "08"]
    assert (drawn.width, drawn.height) == (1000, 500)


def test_the_page_is_frank_about_its_record():
    assert "record is poor" in page_of(PAST)  # Flat cannot beat itself
    assert "too short to judge" in page_of(PAST.since("2024-09-01"))
    assert "no track record" in page_of(PAST.since("2024-11-20"))
    own = ef.Forecast(PAST, np.ones((5, 2, 3)), model="Mine")
    assert "model was not given" in words_of(ef.report(own, "report.html"))


def test_a_users_own_model_is_replayed_and_may_fail():
    class Own:
        def fit(self, data, seed):
            self.data = data
            return self

        def forecast(self, horizon, seed):
            return ef.Forecast(self.data, np.ones((5, horizon, 3)))

    own = Own().fit(PAST, 1).forecast(4, 1)
    assert "record is poor" in words_of(ef.report(own, "report.html", model=Own()))

    del Own.forecast
    with pytest.warns(ef.EpifdaWarning, match="replay failed"):
        ef.report(own, "report.html", model=Own())
    assert "no track record" in words_of("report.html")
    with pytest.raises(ef.InputError, match="such as"):
        ef.report(own, "report.html", model=Own)


def test_an_unfinished_week_and_unwatched_summers_are_pointed_out():
    values = PAST.values.copy()
    values[PAST.dates.month.isin([6, 7, 8])] = np.nan
    values[-1] //= 20
    said = page_of(replace(PAST, values=values), track_record=False)
    assert said.index("looks unfinished") < said.index("Every place")
    assert "Nothing is claimed for them" in said
    assert not re.search(
        "unfinished|Nothing is claimed", page_of(PAST, track_record=False)
    )


def test_a_short_history_gets_no_thresholds_and_says_why():
    said = page_of(PAST.since("2023-07-01"), track_record=False)
    assert "they need 2 whole past seasons" in said
    assert "baseline" not in said


def changed(values, **fields):
    return replace(PAST, values=values, **fields)


LATE = PAST.values.copy()
LATE[-30:, 1] = np.nan
LATE[-1] = np.nan
MONTHS = pd.date_range("2015-01-31", periods=100, freq="ME")
AWKWARD = {
    "zeros": changed(np.zeros_like(PAST.values)),
    "constant": changed(np.full_like(PAST.values, 7)),
    "millions": changed(PAST.values * 10**6),
    "late": changed(LATE),
    "tiny shares": changed(PAST.values / 10**8, kind="proportion"),
    "two weeks": changed(np.ones_like(PAST.values)).since("2024-12-07"),
    "season's end": PAST.until("2024-07-13"),
    "season's start": PAST.until("2024-07-20"),
    "months": ef.Incidence(np.arange(100) % 12, MONTHS, calendar="monthly"),
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("horizon", [1, None])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_awkward_data_reads_sensibly(name, horizon):
    said = page_of(AWKWARD[name], horizon=horizon, track_record=horizon is None)
    assert not re.search(r"\b(nan|NaT|None|inf)\b|\de[-+]\d|failed", said)
    assert all(place in said for place in AWKWARD[name].locations)


def test_data_fits_and_forecasts_show_a_summary_and_a_chart():
    data = replace(PAST, locations=("<b>", "b", "c"))
    fit = ef.LastSeason().fit(data)
    made = fit.forecast(4, draws=50)
    for shown in (data._repr_html_(), fit._repr_html_(), made._repr_html_()):
        assert "<svg" in shown
        assert "&lt;b&gt;" in shown
        assert "<b>" not in shown
    assert "&lt;b&gt;" in ef.alerts(made)._repr_html_()
