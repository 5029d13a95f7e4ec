"""One run beside the one before: changes, the record of what was issued, archives."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda._cli.command import main
from epifda._storing.encoding import archived
from epifda._weekly.archive import archive_of
from epifda._weekly.review import review_of

pytestmark = pytest.mark.filterwarnings("ignore::epifda.EpifdaWarning")
DATA = ef.datasets.simulated(7, locations=3)
QUICK = ["--model", "flat", "--no-track-record", "--draws", "200", "--horizon", "4"]
WEEKS = ["2024-11-30", "2024-12-07", "2024-12-14"]


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DATA.to_frame()[["location", "date", "value"]].to_csv("cases.csv", index=False)


def forecast(day, *flags, file="cases.csv"):
    return main(["forecast", file, *QUICK, "--until", day, "--out", day, *flags])


def assessed(data, **options):
    fit = ef.Flat().fit(data)
    return ef.assess(fit, horizon=4, draws=200, track_record=False, **options)


def test_a_chain_of_runs_scores_all_that_was_issued():
    assert forecast(WEEKS[0]) == 0
    assert not Path(WEEKS[0], "changes.csv").exists()
    assert forecast(WEEKS[1], "--previous", WEEKS[0]) == 0
    assert forecast(WEEKS[2], "--previous", WEEKS[1]) == 0

    tables = [pd.read_csv(f"{day}/quantiles.csv").assign(origin=day) for day in WEEKS]
    truth = pd.read_csv("cases.csv").dropna().query("date <= @WEEKS[2]")
    rows = pd.concat(tables).merge(truth, on=["location", "date"])
    miss = rows.value_x - rows.value_y
    rows["loss"] = 2 * ((miss >= 0) - rows.level) * miss
    keys = ["origin", "location", "horizon"]
    by_hand = rows.groupby(keys).loss.mean()
    issued = pd.read_csv(f"{WEEKS[2]}/issued.csv").set_index(keys).sort_index()
    assert issued.index.equals(by_hand.index)
    assert np.allclose(issued.wis, by_hand)

    changes = pd.read_csv(f"{WEEKS[2]}/changes.csv").set_index("location")
    last = pd.read_csv(f"{WEEKS[1]}/summary.csv").set_index("location")
    for name in ("latest", "level", "peak_date", "peak_size"):
        assert changes[f"previous_{name}"].to_dict() == last[name].to_dict()
    page = Path(WEEKS[2], "report.html").read_text("utf-8")
    assert "What changed" in page
    assert "two forecasts were issued" in page
    made = json.loads(Path(WEEKS[2], "settings.json").read_text("utf-8"))
    assert (
        made["data_hash"] == ef.load(f"{WEEKS[2]}/archive.epifda").provenance.data_hash
    )


def test_the_wrong_previous_folder_is_refused(capsys):
    assert forecast(WEEKS[1]) == 0
    wrong = {
        "is later than": [WEEKS[0], "--previous", WEEKS[1]],
        "has no archive.epifda": [WEEKS[2], "--previous", "."],
        "another series": [WEEKS[2], "--previous", WEEKS[1], "--kind", "rate"],
    }
    for words, line in wrong.items():
        assert forecast(*line) == 1
        assert words in capsys.readouterr().err
        assert not Path(line[0]).exists()


def test_an_input_is_never_overwritten(capsys):
    Path(WEEKS[0]).mkdir()
    only_copy = Path("cases.csv").rename(f"{WEEKS[0]}/summary.csv")
    before = only_copy.read_bytes()
    assert forecast(WEEKS[0], file=str(only_copy)) == 1
    assert "is an input" in capsys.readouterr().err
    assert list(Path(WEEKS[0]).iterdir()) == [only_copy]
    assert only_copy.read_bytes() == before


def test_a_signal_begins_and_ends():
    rng = np.random.default_rng(1)
    values = rng.poisson(20, (200, 2)).astype(float)
    values[-3, 0] = 70
    data = ef.Incidence(values, DATA.dates[:200], ("North", "South"))
    weeks = [assessed(data.until(data.dates[day])) for day in (-4, -3, -1)]
    said = [
        review_of(now, [archive_of(then)]).changes.set_index("location").signal_change
        for then, now in zip(weeks, weeks[1:])
    ]
    assert [one.North for one in said] == ["new", "ended"]
    assert [one.South for one in said] == ["", ""]


def test_places_come_and_go_and_ladders_change():
    then = assessed(DATA.until(WEEKS[0]).select(*DATA.locations[:2]))
    now = assessed(DATA.until(WEEKS[1]).select(*DATA.locations[1:]), thresholds=1)
    review = review_of(now, [archive_of(then)])
    table = review.changes.set_index("location")
    assert review.gone == DATA.locations[:1]
    assert np.isnan(table.previous_latest[DATA.locations[2]])
    assert set(table.level_change) == {""}
    assert set(review.issued.location) == {DATA.locations[1]}


def test_data_that_was_only_revised_is_stale():
    past = DATA.until(WEEKS[0])
    revised = replace(past, values=past.values + (past.dates == WEEKS[0])[:, None])
    review = review_of(assessed(revised), [archive_of(assessed(past))])
    assert review.is_stale
    assert review.changes.revision.sum() == np.isfinite(past.values[-1]).sum() > 0


def test_an_archive_of_400_places_is_small(tmp_path):
    past = ef.datasets.simulated(3, locations=400).until(WEEKS[0])
    fit = ef.Flat().fit(past)
    found = ef.assess(fit, draws=100, thresholds="none", track_record=False)
    path = tmp_path / "archive.epifda"
    path.write_bytes(archived(archive_of(found)))
    assert path.stat().st_size < 500_000
    with zipfile.ZipFile(path) as archive:
        assert sum(member.file_size for member in archive.infolist()) < 1_000_000


def test_a_table_of_quantiles_is_scored_as_its_forecast_is():
    made = ef.Flat().fit(DATA.until(WEEKS[0])).forecast(4, seed=1, draws=200)
    table = made.quantiles().assign(model="flat").sample(frac=1, random_state=1)
    table["date"] = table.date.astype(str)
    scores = ef.score(table, DATA).sort_values(["location", "date"])
    shared = ["wis", "wis_log", "coverage_95", "observed"]
    assert np.allclose(scores[shared], ef.score(made, DATA)[shared], equal_nan=True)
    assert set(scores.model) == {"flat"}

    wrong = {
        "has no level": table.drop(columns="level"),
        "two values": pd.concat([table, table]),
        "every level": table[1:],
        "in pairs": table[table.level < 0.9],
        "has no Atlantis": table.replace(DATA.locations[0], "Atlantis"),
    }
    for words, given in wrong.items():
        with pytest.raises(ef.InputError, match=words):
            ef.score(given, DATA)


def test_an_archive_of_the_first_format_is_still_read():
    """It was written by `forecast(WEEKS[1], "--previous", WEEKS[0])`."""
    kept = Path(__file__).parent / "data" / "archive-1"
    assert forecast(WEEKS[2], "--previous", str(kept)) == 0
    assert set(pd.read_csv(f"{WEEKS[2]}/issued.csv").origin) == set(WEEKS[:2])
    assert pd.read_csv(f"{WEEKS[2]}/changes.csv").previous_latest.notna().all()
