"""One wrong cell is named wherever the data is used, and harms nothing else."""

import html
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda._cli.command import main
from epifda._hubs.example import write_example_hub
from epifda._running.collecting import collected
from epifda.data._slips import slips
from epifda.surveillance._delays import delayed

WEEK = pd.Timedelta(weeks=1)
YEAR = 52 * WEEK
TODAY = pd.Timestamp("2025-01-22")
PLACE = "Simulated 2"


def without_gaps(data):
    filled = pd.DataFrame(data.values).interpolate(limit_direction="both").round()
    return replace(data, values=filled)


FINAL = without_gaps(ef.datasets.simulated(3, locations=6))
KNOWN = delayed(FINAL).as_of(TODAY)
FIGURES = FINAL.until(TODAY).to_frame()[["date", "location", "value"]]
VERSIONS = KNOWN.releases.assign(
    date=KNOWN.dates[KNOWN.releases.period - KNOWN.periods[0]]
)[["date", "location", "as_of", "value"]]
NEWEST = KNOWN.dates[-1]


def changed(table, weeks_ago, column, how, version=0):
    """The table with one of PLACE's cells changed."""
    about = (table.location == PLACE) & (table.date == NEWEST - weeks_ago * WEEK)
    row = table.index[about][version]
    wrong = table.copy()
    wrong.loc[row, column] = how(wrong.loc[row, column])
    return wrong


def read(table, **options):
    with collected() as notes:
        data = ef.read(table, **options)
    return data, list(notes)


# The table, the weeks ago, the column, the change, and the note's code.
SLIPS = {
    "newest": (FIGURES, 0, "value", lambda v: 50 * v, "wild_newest"),
    "old": (FIGURES, 48, "value", lambda v: 50 * v, "wild_figure"),
    "lost": (FIGURES, 52, "value", lambda v: 0, "sunken_figure"),
    "corrected": (VERSIONS, 10, "value", lambda v: 9999, "wild_version"),
    "in the future": (VERSIONS, 30, "as_of", lambda d: d + YEAR, "misdated_release"),
    "next week": (VERSIONS, 51, "as_of", lambda d: d + YEAR, "misdated_release"),
    "within": (VERSIONS, 70, "as_of", lambda d: d + YEAR, "misdated_release"),
    "early": (VERSIONS, 5, "as_of", lambda d: d - YEAR, "misdated_release"),
}


@pytest.mark.parametrize("table", [FIGURES, VERSIONS])
def test_sound_data_gets_no_note(table):
    assert slips(read(table)[0]) == []


def test_a_series_that_was_cut_keeps_its_later_releases_without_a_note():
    assert slips(delayed(FINAL).until("2024-01-06")) == []


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize("name", SLIPS)
def test_a_slip_is_named_by_its_place_and_date_and_left_as_it_is(name, alone):
    table, weeks_ago, column, how, code = SLIPS[name]
    wrong = changed(table, weeks_ago, column, how)
    if alone:
        wrong = wrong[wrong.location == PLACE]
    data, notes = read(wrong)
    (note,) = [note for note in notes if note.code == code]
    assert slips(data) == [note]
    assert note.places == (PLACE,)
    assert note.facts["date"] == (NEWEST - weeks_ago * WEEK).date()
    held = data.to_frame() if data.releases is None else data.releases
    assert held[column].max() == wrong[column].max()


def test_in_python_the_newest_is_a_warning_that_allows_for_an_outbreak():
    with pytest.warns(ef.EpifdaWarning, match=f"{PLACE}, 2025-01-18.*true outbreak"):
        ef.read(changed(*SLIPS["newest"][:4]))


@pytest.mark.parametrize("factor", [1e-5, 0.37])
def test_a_slip_is_found_in_any_unit(factor):
    wrong = changed(*SLIPS["old"][:4])
    data, _ = read(wrong.assign(value=factor * wrong.value), kind="rate")
    assert [note.code for note in slips(data)] == ["wild_figure"]


@pytest.mark.parametrize("values", [[7], [0, 0, 0], [np.nan, 3, np.nan], [0, 1, 9, 0]])
@pytest.mark.parametrize("kind", ["count", "rate"])
def test_tiny_series_have_no_slips(values, kind):
    assert slips(ef.Incidence(values, FINAL.dates[: len(values)], kind=kind)) == []


@pytest.mark.parametrize("name", ["newest", "old", "corrected", "in the future"])
def test_the_command_and_its_page_name_a_slip_once(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    wrong = changed(*SLIPS[name][:4])
    wrong.to_csv("cases.csv", index=False)
    (note,) = slips(read(wrong)[0])
    assert main(["inspect", "cases.csv"]) == 0
    assert capsys.readouterr().err.count(str(note)) == 1

    line = "forecast cases.csv --model flat --draws 100 --no-track-record --out out"
    assert main(line.split()) == 0
    assert capsys.readouterr().err.count(str(note)) == 1
    page = html.unescape((tmp_path / "out" / "report.html").read_text())
    assert page.count(str(note).rpartition(". ")[2]) == 1


def test_an_assessment_holds_the_slips_of_its_data():
    wrong = changed(changed(*SLIPS["newest"][:4]), *SLIPS["old"][1:4])
    fit = ef.Flat().fit(read(wrong)[0])
    with collected():
        found = ef.assess(fit, draws=100, track_record=False)
    assert "wild_newest" in [note.code for note in found.cautions]
    assert "wild_figure" in [note.code for note in found.notes]


def test_a_submission_names_a_slip(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    path = write_example_hub(tmp_path / "hub") / "target-data" / "time-series.csv"
    table = pd.read_csv(path, dtype={"location": str})
    cell = (table.location == "02") & (table.target_end_date == "2024-12-07")
    table.loc[cell, "observation"] = 99_999
    table.to_csv(path, index=False)
    line = "submit hub --id team-flat --model flat --until 2024-12-07"
    assert main(line.split()) == 0
    assert "02, 2024-12-07: the newest figure is 99,999" in capsys.readouterr().err


@pytest.mark.parametrize("days", [365, 939 * 7, 6575])
@pytest.mark.parametrize("layout", ["long", "alone", "wide"])
def test_a_date_years_late_is_refused(layout, days):
    table = FIGURES
    if layout == "alone":
        table = FIGURES[FIGURES.location == PLACE].copy()
    if layout == "wide":
        table = FIGURES.pivot(index="date", columns="location", values="value")
        table = table.reset_index()
    late = NEWEST + pd.Timedelta(days=days)
    table = table.assign(date=table.date.mask(table.index == table.index[-1], late))
    with pytest.raises(ef.InputError, match=f"{late:%Y-%m-%d}.* row {table.index[-1]}"):
        ef.read(table, wide=layout == "wide" or None)


def test_an_old_date_a_year_late_is_refused_in_a_panel_and_named_in_one_series():
    wrong = changed(FIGURES, 30, "date", lambda date: date + YEAR)
    with pytest.raises(ef.InputError, match=f"2025-06-21 for {PLACE}"):
        ef.read(wrong)
    _, notes = read(wrong[wrong.location == PLACE])
    assert "stray_last_date" in [note.code for note in notes]


def test_a_true_date_after_a_long_pause_can_be_vouched_for():
    resumed = pd.DataFrame({"date": NEWEST + 2 * YEAR, "value": [5]})
    before = pd.DataFrame({"date": resumed.date - WEEK, "value": np.nan})
    table = pd.concat([FIGURES[FIGURES.location == PLACE], before, resumed])
    data, _ = read(table[["date", "value"]])
    assert data.dates[-1] == NEWEST + 2 * YEAR


def test_the_first_week_after_every_summer_is_no_stray():
    winters = FIGURES[~FIGURES.date.dt.month.isin([6, 7, 8, 9])]
    _, notes = read(winters[winters.date <= "2024-10-05"])
    assert not [note for note in notes if note.code.startswith("stray")]


def medians(table):
    """The nowcast's last four medians, and whether it went below a report."""
    data, _ = read(table)
    with collected():
        samples = ef.nowcast(data, seed=1, draws=400).samples[:, -4:]
    return np.median(samples, axis=0), (samples < data.values[-4:]).any()


def moved(table):
    """How far PLACE's nowcast is from the sound one, and the furthest other place's."""
    after, _ = medians(table)
    distance = np.abs(np.log(after / medians(VERSIONS)[0])).max(axis=0)
    is_own = np.array(KNOWN.locations) == PLACE
    return distance[is_own].max(), distance[~is_own].max()


@pytest.mark.parametrize("name", [name for name in SLIPS if SLIPS[name][0] is VERSIONS])
def test_a_nowcast_is_the_same_after_a_slip_in_an_old_release(name):
    wrong = changed(*SLIPS[name][:4])
    assert max(moved(wrong)) < 0.02
    _, fell = medians(wrong)
    assert not fell


def test_a_whole_release_dated_a_year_late_is_taken_as_todays():
    is_last = VERSIONS.as_of == VERSIONS.as_of.max()
    wrong = VERSIONS.assign(as_of=VERSIONS.as_of.mask(is_last, TODAY + YEAR))
    assert max(moved(wrong)) == 0


CHANGES = {
    "value": [lambda v: 0, lambda v: v // 3, lambda v: 3 * v, lambda v: 50 * v + 50],
    "as_of": [lambda d, w=w: d + w * WEEK for w in (-52, 4, 9, 52, 939)],
}


@pytest.mark.parametrize("seed", range(60))
def test_change_any_one_cell_and_the_other_nowcasts_hardly_move(seed):
    rng = np.random.default_rng(seed)
    weeks_ago = int(rng.choice([0, 1, 2, 3, 4, rng.integers(5, 100)]))
    version = rng.integers(min(weeks_ago + 1, 2))
    column = str(rng.choice(list(CHANGES)))
    how = rng.choice(CHANGES[column])
    own, others = moved(changed(VERSIONS, weeks_ago, column, how, version))
    assert others < 0.05
    assert own < 0.1 or weeks_ago <= 4


def test_a_wild_figure_does_not_spread_to_the_week_after():
    wrong = changed(VERSIONS, 1, "value", lambda v: 50 * v, version=-1)
    newest = medians(wrong)[0][-1]
    assert np.allclose(newest, medians(VERSIONS)[0][-1], rtol=0.1)


def test_a_true_last_case_years_after_the_others_is_read(real):
    data = ef.datasets.measles("ND")
    reported = np.flatnonzero(np.isfinite(data.values[:, 0]))
    assert reported[-1] - reported[-2] > 9 * 52
