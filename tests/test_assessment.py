"""One assessment stands behind the command, Python, saved files and any language."""

import ast
import base64
import gzip
import json
import re
import shlex
import zipfile
from dataclasses import FrozenInstanceError, dataclass, fields, replace
from gettext import NullTranslations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from babel.messages.extract import extract_from_dir
from markupsafe import Markup

import epifda as ef
from epifda._cli.command import main
from epifda._report.page import Presentation, page_html
from epifda._report.spreadsheets import spreadsheet_csv
from epifda._report.terminal import terminal_lines
from epifda._report.writer import Language
from epifda._weekly.places import OnsetState, PeakState

pytestmark = pytest.mark.filterwarnings("ignore::epifda.EpifdaWarning")
DATA = ef.datasets.simulated(8, locations=3)
PAST = DATA.until("2024-12-14")
FIT = ef.LastSeason().fit(PAST, seed=1)
QUICK = {"draws": 200, "track_record": False}
PACKAGE = Path(ef.__file__).parent


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def words_of(page):
    shown = re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.S)
    return Markup(shown.replace("<", " <")).striptags()


def report_of(given, **options):
    return ef.report(given, "report.html", **options).read_text(encoding="utf-8")


@pytest.mark.parametrize("until", ["2024-12-14", "2025-07-05"])
@pytest.mark.parametrize("horizon", [None, 1, 2, 8, 60])
def test_the_command_and_python_agree_at_any_horizon(until, horizon, capsys):
    DATA.to_frame()[["location", "date", "value"]].to_csv("cases.csv", index=False)
    line = f"forecast cases.csv --until {until} --model lastseason --no-track-record"
    line += f" --horizon {horizon}" if horizon else ""
    assert main(shlex.split(f"{line} --out out")) == 0

    fit = ef.LastSeason().fit(ef.read("cases.csv").until(until), seed=1)
    usual = ef.assess(fit, seed=1, track_record=False)
    same = ef.assess(fit, seed=1, horizon=horizon, track_record=False)
    assert Path("out/summary.csv").read_text() == spreadsheet_csv(usual.summary())
    assert Path("out/quantiles.csv").read_text() == spreadsheet_csv(same.quantiles)
    assert capsys.readouterr().out.startswith("\n".join(terminal_lines(same)))


def test_the_summary_is_the_alerts_with_the_peak():
    forecast = FIT.forecast(seed=1, draws=200)
    peaks = forecast.peak().summary().set_index("location").drop(columns="whole_season")
    expected = ef.alerts(forecast).summary().join(peaks.add_prefix("peak_"), "location")
    summary = ef.assess(FIT, **QUICK).summary()
    pd.testing.assert_frame_equal(summary[expected.columns], expected)


def versioned():
    final = PAST.to_frame().dropna()[["location", "date", "value"]]
    early = final.assign(value=final.value // 2, as_of=final.date)
    late = final.assign(as_of=final.date + pd.Timedelta(days=7))
    return ef.read(pd.concat([early, late])).as_of("2024-12-14")


def with_a_short_and_a_silent_place():
    values = PAST.values.copy()
    values[:-5, 0] = np.nan
    values[-30:, 1] = np.nan
    return ef.LastSeason().fit(replace(PAST, values=values))


MONTHS = pd.date_range("2015-01-31", periods=100, freq="ME")
OWN = pd.DataFrame(
    {"location": pd.Categorical(["Simulated 1"]), "alert": pd.array([40], "Int64")}
)
KINDS = {
    "with a record": lambda: ef.assess(FIT, draws=200),
    "no thresholds": lambda: ef.assess(FIT, thresholds="none", **QUICK),
    "own table": lambda: ef.assess(FIT, thresholds=OWN, **QUICK),
    "left out": lambda: ef.assess(
        with_a_short_and_a_silent_place(), groups="All", **QUICK
    ),
    "nowcast": lambda: ef.assess(ef.Nowcasted(ef.Flat()).fit(versioned()), **QUICK),
    "months": lambda: ef.assess(
        ef.Flat().fit(
            ef.Incidence(np.arange(100) / 9, MONTHS, ("",), "monthly", "rate")
        ),
        **QUICK,
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_an_assessment_is_saved_whole(kind):
    found = KINDS[kind]()
    ef.save(found, "week.epifda")
    loaded = ef.load("week.epifda")

    for name in [one.name for one in fields(found)] + ["thresholds"]:
        if isinstance(getattr(found, name), pd.DataFrame):
            tables = getattr(loaded, name), getattr(found, name)
            pd.testing.assert_frame_equal(*tables, check_exact=True, obj=name)
    pd.testing.assert_frame_equal(loaded.summary(), found.summary(), check_exact=True)
    assert loaded.places[0].peak_state is found.places[0].peak_state
    assert (loaded.notes, loaded.provenance) == (found.notes, found.provenance)
    assert loaded == found != replace(found, horizon=1)
    assert report_of(loaded) == report_of(found)


def test_an_assessment_holds_no_draws_and_no_sentences():
    def saved(draws):
        fit = ef.Nowcasted(ef.LastSeason()).fit(versioned(), seed=1)
        ef.save(ef.assess(fit, draws=draws), "week.epifda")
        with zipfile.ZipFile("week.epifda") as archive:
            arrays = [one for one in archive.infolist() if ".npy" in one.filename]
            return sum(one.file_size for one in arrays), archive.read("manifest.json")

    (few, manifest), (many, _) = saved(100), saved(2000)
    assert few == many
    texts = re.findall(r'"([^"]*)"', manifest.decode())
    assert max(len(text.split()) for text in texts) <= 3  # as in a model's name
    with pytest.raises(FrozenInstanceError):
        ef.load("week.epifda").horizon = 1


def test_the_provenance_has_the_settings_and_follows_the_data():
    fit = ef.HHH4(endemic_harmonics=1).fit(PAST, seed=1)
    made = ef.assess(fit, seed=7, **QUICK).provenance
    assert made.settings["HHH4"]["endemic_harmonics"] == 1
    assert (made.seed, made.version) == (7, ef.__version__)
    assert made.data_hash == ef.assess(FIT, **QUICK).provenance.data_hash
    revised = FIT.update(replace(PAST, values=PAST.values + 1))
    assert made.data_hash != ef.assess(revised, **QUICK).provenance.data_hash


@dataclass(frozen=True)
class Scaled(ef.Flat):
    """A user's own model, which remembers each setting that it was fitted with."""

    factor: int = 1
    fitted = []
    by_place = True

    def _fit(self, data, seed, progress):
        self.fitted.append(self.factor)
        return super()._fit(data, seed, progress)


def test_the_record_replays_the_models_own_settings():
    fit = Scaled(factor=3).fit(PAST, seed=1)
    forecast = fit.forecast(seed=1, draws=100)
    for replay in (
        lambda: ef.save(ef.assess(fit, draws=100), "week.epifda"),
        lambda: report_of(forecast),
        lambda: report_of(forecast.head(4).reconcile("All")),
    ):
        Scaled.fitted.clear()
        replay()
        assert set(Scaled.fitted) == {3}


def test_a_saved_forecast_keeps_our_settings_and_does_without_a_users():
    ours = ef.HHH4(endemic_harmonics=1)
    forecasts = [model.fit(PAST).forecast(2, draws=9) for model in (ours, Scaled())]
    ef.save(forecasts, "both.epifda")
    assert [one.settings for one in ef.load("both.epifda")] == [ours, None]


@pytest.mark.parametrize(("horizon", "is_ranked"), [(2, False), (4, True)])
def test_a_short_forecast_says_only_what_it_can_know(horizon, is_ranked):
    with pytest.warns(ef.EpifdaWarning, match="before the season does"):
        page = report_of(FIT.forecast(horizon, seed=1), track_record=False)
    said = words_of(page)
    assert ("Look first" in said) == ("most urgent" in said) == is_ranked
    assert "season_level.csv" not in said
    carried = re.search(r'base64,([^"]+)" download="summary.csv"', page)[1]
    Path("summary.csv").write_bytes(base64.b64decode(carried))
    assert pd.read_csv("summary.csv")[["onset", "season_level"]].isna().all(axis=None)


def test_the_onset_follows_the_ladder_and_not_its_labels():
    every = ef.thresholds(PAST)
    fewer = every.drop(columns="very_high")
    renamed = fewer.rename(columns={"medium": "mittel", "high": "hoch"})
    for table in (every, fewer, renamed):
        places = ef.assess(FIT, thresholds=table, **QUICK).places
        assert {place.onset_state for place in places} == {OnsetState.EXPECTED}
    places = ef.assess(FIT, thresholds={"baseline": 500}, **QUICK).places
    assert {place.onset_state for place in places} == {OnsetState.UNKNOWN}


def test_the_policy_decides_and_the_page_quotes_it():
    fit = ef.LastSeason().fit(DATA.select("Simulated 1").until("2025-03-15"))
    usual = ef.assess(fit, **QUICK)
    passed = usual.places[0].peak_passed
    assert 0.6 < passed < 0.97
    for sure, state in [(0.6, PeakState.PASSED), (0.97, PeakState.PERHAPS_PASSED)]:
        policy = ef.Policy(
            sure_of_peak=sure, least_change=0.25, intensities=(0.3, 0.8, 0.95)
        )
        found = ef.assess(fit, policy=policy, **QUICK)
        said = words_of(report_of(found))
        assert found.places[0].peak_state is state
        assert f"from {sure:.0%}." in said
        assert "is over 25%" in said
        assert "About 70%, 20% and 5%" in said
        assert found.places[0].steady > usual.places[0].steady
        assert found.thresholds.high[0] < usual.thresholds.high[0]


def test_no_rendering_compares_a_chance():
    chances = "chance|probability|passed|rising|steady|falling|held"
    compared = [
        ast.unparse(node)
        for path in PACKAGE.glob("_report/*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Compare)
        and isinstance(node.ops[0], ast.Lt | ast.LtE | ast.Gt | ast.GtE)
        and re.search(rf"\.\w*({chances})\w*\b(?!\[)", ast.unparse(node))
    ]
    assert compared == []


def test_no_two_notes_share_a_code():
    source = (PACKAGE / "data" / "_wording.py").read_text(encoding="utf-8")
    tables = [
        node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Dict)
    ]
    codes = [key.value for table in tables for key in table.keys]
    assert len(set(codes)) == len(codes) > 20


class Bracketing(NullTranslations):
    """Marks each message that passes through it."""

    def __init__(self):
        super().__init__()
        self.asked = set()

    def gettext(self, message):
        self.asked.add(message)
        return f"⟦{message}⟧"

    def ngettext(self, one, many, count):
        self.asked.add((one, many))
        return f"⟦{one if count == 1 else many}⟧"


@pytest.fixture(scope="module")
def extracted():
    methods = [("**.py", "python"), ("**.html", "jinja2"), ("**.js", "javascript")]
    keywords = {"say": None, "plural": (1, 2), "gettext": None, "ngettext": (1, 2)}
    found = extract_from_dir(PACKAGE, methods, keywords=keywords, directory_filter=bool)
    return {message for _, _, message, _, _ in found}


@pytest.mark.parametrize("kind", KINDS)
def test_every_word_of_the_page_can_be_extracted_and_translated(kind, extracted):
    found = KINDS[kind]()
    catalogue = Bracketing()
    page = page_html(found, Presentation(language=Language("en_GB", catalogue)))
    packed = re.search(r'<script id="payload"[^>]*>([^<]+)', page)[1]
    sentences = json.loads(gzip.decompress(base64.b64decode(packed)))["words"]
    left = " ".join([words_of(page), *sum(sentences, [])])
    while "⟦" in left:
        left = re.sub("⟦[^⟦⟧]*⟧", "", left)

    dates = pd.date_range("2024-01-01", periods=12, freq="MS").month_name()
    not_ours = {"Simulated", "All", *dates, *dates.str[:3], "Sept"}
    assert set(re.findall(r"[A-Za-z]+", re.sub(r"\w+\.csv", "", left))) <= not_ours
    assert catalogue.asked - {"{text}"} <= extracted


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ef.assess(FIT.forecast(2)), "takes a fit"),
        (lambda: ef.assess(FIT, horizon=0), "horizon must"),
        (lambda: ef.assess(FIT, draws=0), "draws must"),
        (lambda: ef.assess(FIT, policy={"likely": 0.6}), "ef.Policy"),
        (lambda: ef.Policy(likely=60), "under 1"),
        (lambda: ef.Policy(soon_weeks=0), "at least 1"),
        (lambda: ef.Policy(intensities=(0.9, 0.4, 0.99)), "three rising"),
        (lambda: ef.report(FIT, "week.PDF"), "ends in .html"),
        (lambda: report_of(PAST), "not a Incidence"),
        (lambda: report_of(FIT, model=ef.Flat()), "for a forecast"),
        (lambda: report_of(ef.assess(FIT, **QUICK), thresholds=5), "to ef.assess"),
    ],
)
def test_mistakes_are_refused(call, words):
    with pytest.raises(ef.InputError, match=words):
        call()
