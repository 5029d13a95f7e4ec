"""Each rule between a forecast and a statement, on a case made to try it.

Most forecasts here are written by hand, so that no model's habits decide the outcome.
"""

import base64
import gzip
import json
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from markupsafe import Markup

import epifda as ef
from epifda._cli.command import main
from epifda._reading.unfinished import unfinished
from epifda._report.page import Presentation, page_html
from epifda._report.terminal import terminal_lines
from epifda._running.collecting import collected
from epifda._weekly.assess import assess_forecast
from epifda._weekly.places import OnsetState, PeakState
from epifda.data._parts import totals_in
from epifda.forecasts.model import periods_left

pytestmark = pytest.mark.filterwarnings("ignore::epifda.EpifdaWarning")
DATA = ef.datasets.simulated(8, locations=3)
DATA = replace(DATA, values=pd.DataFrame(DATA.values).ffill().bfill())
DECEMBER = DATA.until("2024-12-14")
ONE = DECEMBER.select("Simulated 1")
RUNGS = {"epidemic": 300, "medium": 500, "high": 900, "very_high": 1400}


def assessed(data, **options):
    fit = ef.LastSeason().fit(data, seed=1)
    return ef.assess(fit, draws=200, track_record=False, **options)


def ending(data, *figures, column=0):
    values = data.values.copy()
    values[-len(figures) :, column] = figures
    return replace(data, values=values)


def by_hand(data, *paths, thresholds=RUNGS):
    """Equally likely futures of one place, each held at its last figure."""
    horizon = periods_left(data)
    whole = [np.pad(path, (0, horizon - len(path)), "edge") for path in paths]
    return assess_forecast(ef.Forecast(data, np.array(whole)), thresholds)


def printed(found):
    return " ".join(" ".join(terminal_lines(found)).split())


def payload_of(page):
    packed = re.search(r'<script id="payload"[^>]*>([^<]+)', page)[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def everything_said(found):
    page = page_html(found, Presentation())
    shown = Markup(re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.S))
    sentences = [text for own in payload_of(page)["words"] for text in own]
    return " ".join([printed(found), shown.striptags(), *sentences])


def beside(data, name, series):
    values = np.column_stack([data.values, series])
    return replace(
        data, values=values, locations=(*data.locations, name), population=None
    )


def codes(notes):
    return [note.code for note in notes]


@pytest.mark.parametrize("left", [1, 5, 13, 20])
def test_a_report_looks_13_weeks_ahead_even_at_the_seasons_end(left):
    past = DATA.with_season_start(DATA.season_start).until(DATA.dates[-1 - left])
    found = assessed(past)
    assert found.quantiles.horizon.max() == max(left, 13)
    assert found.soon_periods == 4
    assert ("goes on into the next" in everything_said(found)) == (left < 13)


def test_an_onset_is_never_dated_after_the_peak():
    found = by_hand(ending(ONE, 800, 100, 100), [100, 100, 100, 350, 350, 100])
    assert found.places[0].onset_state is OnsetState.LIKELY
    assert found.summary().onset.isna().all()

    found = by_hand(ending(ONE, 800, 100, 100, 100, 350, 350), [100])
    assert found.places[0].onset_state is OnsetState.UNDATED
    assert "no clear start" in everything_said(found)


def test_a_place_at_an_epidemic_level_has_no_chance_of_an_epidemic():
    found = by_hand(ending(ONE, 200, 600), [200], [200, 200, 700], [700])
    said = everything_said(found)
    assert "at a medium epidemic level" in said
    assert "chance of an epidemic" not in said
    assert "takes a second report" in said
    assert found.summary().onset.isna().all()


def test_an_epidemic_that_has_subsided_is_told_so():
    found = by_hand(ending(ONE, 350, 400, 100, 100), [100])
    assert found.summary().onset[0] == ONE.dates[-4]
    assert "now below its threshold again" in everything_said(found)


def test_an_epidemic_does_not_begin_merely_because_the_season_does():
    _, week = ONE.calendar.year_and_number(ONE.periods[-2])
    found = by_hand(ending(ONE, 400, 400, 400, 400).with_season_start(int(week)), [400])
    assert found.places[0].onset_state is OnsetState.UNDATED


def test_the_newest_week_is_not_a_peak_that_has_passed():
    (place,) = by_hand(ending(ONE, 240, 250), [100]).places
    assert (place.peak_passed, place.signal) == (1, False)
    assert place.peak_state is PeakState.PERHAPS_PASSED


@pytest.mark.parametrize(
    ("last", "line", "trend"),
    [
        ((200, 200), 200, "steady"),
        ((260, 140), 200, "unclear"),  # level with their mean, and far above the dot
        ((300, 100), 150, "unclear"),  # under their mean, and above the dot
        ((300, 200), 150, "falling"),
    ],
)
def test_a_trend_agrees_with_the_line(last, line, trend):
    (place,) = by_hand(ending(ONE, *last), [line]).places
    assert (place.trend, place.signal) == (trend, False)


def test_the_peaks_height_is_explained_and_marked_where_it_is_above_the_line():
    apart = by_hand(ONE, [900, 300, 300], [300, 900, 300], [300, 300, 900, 300])
    assert "higher than the forecast's line" in printed(apart)
    row, height = payload_of(page_html(apart, Presentation()))["peakMark"][0]
    assert (apart.peak_dates[row], height) == (ONE.future_dates(2)[1], 900)
    assert "forecast's line" not in printed(by_hand(ONE, [300, 900, 300]))


def test_an_absurd_upper_limit_for_the_peak_is_told_in_words():
    found = by_hand(ONE, [400], [500], [1_000_000])
    assert found.summary().peak_size_upper.isna().all()
    assert "very unsure: from 400 to far beyond" in printed(found)


@pytest.mark.parametrize("line", [500, 1000, 100])
def test_under_a_signal_there_is_no_comfort(line):
    found = by_hand(ending(ONE, 200, 1000), [line, line, 100])
    said = everything_said(found)
    assert found.summary().signal[0]
    assert found.summary().trend[0] != "steady"
    assert "the forecast is unsure" in printed(found)
    assert not re.search("hold steady|to fall|has probably passed|passed, about", said)


def test_signals_lead_and_are_those_of_ef_signals():
    data = ending(DECEMBER, 900, column=2)
    found = assessed(data)
    pd.testing.assert_frame_equal(found.signals, ef.signals(data), check_dtype=False)
    assert found.signals_by_chance == pytest.approx(ef.signals(data).chance.sum())
    for said in (printed(found), page_html(found, Presentation())):
        assert said.index("has a signal: Simulated 3") < said.index("Over the next")
        assert "expected by chance" in said


def test_a_place_that_is_a_week_late_still_signals():
    summary = assessed(ending(DECEMBER, 900, np.nan, column=2)).summary()
    assert summary.location[summary.signal].tolist() == ["Simulated 3"]


def test_a_large_place_comes_before_a_tiny_one_with_slightly_higher_chances():
    weeks = pd.date_range("2024-01-06", periods=20, freq="7D")
    data = ef.Incidence(np.tile([10, 735], (20, 1)), weeks, ("tiny", "large"))
    samples = np.tile([20, 1000], (10, 4, 1))
    samples[:3, :, 1] = 735
    limits = pd.DataFrame({"location": data.locations, "alert": [15, 900]})
    summary = ef.alerts(ef.Forecast(data, samples), limits).summary()
    assert summary.location.tolist() == ["large", "tiny"]
    assert summary.chance_soon.tolist() == [0.7, 1]


def test_a_rise_from_two_cases_does_not_stand_out():
    weeks = pd.date_range("2024-01-06", periods=20, freq="7D")
    data = ef.Incidence(np.tile([2, 40], (20, 1)), weeks, ("tiny", "large"))
    found = assess_forecast(ef.Forecast(data, np.tile([5, 40], (1, 4, 1))), "none")
    assert set(found.summary().trend) == {"rising", "steady"}
    assert "No place stands out" in printed(found)


NATIONAL = beside(DECEMBER, "Land", DECEMBER.values.sum(axis=1))


def test_a_total_is_shown_apart_and_not_counted():
    found = assessed(ending(NATIONAL, 5000, column=3))
    assert found.summary().role.tolist() == ["place"] * 3 + ["total"]
    said = printed(found)
    assert "No place has a signal" in said
    assert "3 places" in said
    assert "Land is a total" in said
    assert "first at Land" not in said


def test_a_total_is_not_added_again():
    with pytest.warns(ef.EpifdaWarning, match="Land is itself a total"):
        assert (ef.aggregate(NATIONAL, "All").values == NATIONAL.values[:, 3:]).all()
    summary = assessed(NATIONAL, groups="All").summary().set_index("location")
    assert summary.latest["All"] == summary.latest["Land"]
    assert summary.role["All"] == "total"


def test_a_rough_total_is_still_known_beside_the_users_own():
    rough = beside(DECEMBER, "Land", (1.05 * DECEMBER.values.sum(axis=1)).round())
    roles = assessed(rough, groups="All").summary().set_index("location").role
    assert set(roles.index[roles == "total"]) == {"Land", "All"}


def test_the_note_on_an_unfinished_week_counts_each_case_once():
    values = NATIONAL.values.copy()
    values[-1] = 5, 5, 5, 15
    assert unfinished(replace(NATIONAL, values=values)).cause.facts["newest"] == 15


def test_totals_are_found_among_rates_by_their_populations():
    people = np.tile([1e5, 2e5, 3e5, 6e5], (len(NATIONAL), 1))
    rates = (NATIONAL.values / people * 1e5).round(2)
    data = replace(NATIONAL, values=rates, kind="rate", population=people)
    assert totals_in(data) == ["Land"]


@pytest.mark.parametrize("usual", [0.02, 0.5, 5, 500])
def test_a_place_that_is_as_large_as_the_rest_by_chance_is_no_total(usual):
    rng = np.random.default_rng(1)
    for _ in range(20):
        counts = rng.negative_binomial(
            20, 20 / (20 + usual * np.array([1, 1, 2])), (300, 3)
        )
        assert not totals_in(ef.Incidence(counts, DATA.dates[:300], tuple("ABC")))


STOPPED = ending(DECEMBER, *[np.nan] * 60)


def test_a_silent_place_has_no_chance_peak_or_rank():
    found = assessed(STOPPED)
    last = found.summary().iloc[-1]
    assert (last.location, last.role) == ("Simulated 1", "silent")
    assert last["level":"peak_passed"].isna().all()
    for table in (found.exceedance, found.onset, found.season_level, found.peak):
        assert table.query("location == 'Simulated 1'").probability.isna().all()
    assert "Simulated 1 (last report: 21 October 2023)" in printed(found)
    assert "21 Oct 2023" in everything_said(found)


def test_a_silent_place_is_not_added_to_todays_total():
    found = assessed(STOPPED, groups="All")
    total = found.summary().set_index("location").loc["All"]
    assert (total.date, total.latest) == (
        DECEMBER.dates[-1],
        STOPPED.values[-1, 1:].sum(),
    )
    assert "silent_not_added" in codes(found.notes)


@pytest.mark.parametrize("places", [1, 3])
def test_a_report_can_be_written_when_all_are_silent(places):
    data = DECEMBER.select(*DECEMBER.locations[:places])
    values = np.where((data.dates > "2024-10-01")[:, None], np.nan, data.values)
    said = everything_said(assessed(replace(data, values=values), groups=None))
    assert "Nothing is forecast until reports resume" in said


@pytest.mark.parametrize("places", [1, 3])
def test_nothing_is_claimed_for_weeks_that_are_never_reported(places):
    data = DATA.select(*DATA.locations[:places])
    is_closed = data.dates.isocalendar().week.between(18, 41).to_numpy(bool)
    values = np.where(is_closed[:, None], np.nan, data.values)
    past = replace(data, values=values).until("2025-04-26")
    soaring = np.full((10, 30, places), 50_000)
    found = assess_forecast(ef.Forecast(past, soaring))

    summary = found.summary()
    assert summary[["trend", "rising", "chance_soon"]].isna().all(axis=None)
    assert (summary.peak_date <= past.dates[-1]).all()
    assert found.exceedance.query("horizon <= 24").probability.isna().all()
    assert found.exceedance.query("horizon > 25").probability.eq(1).all()
    assert "reports are due" in printed(found)
    assert "50,000" not in everything_said(found)
    line = payload_of(page_html(found, Presentation()))["forecast"]["median"][0]
    assert set(line[:24]) == {None}


def test_a_place_that_closes_in_summer_keeps_the_season_of_the_others():
    values = DECEMBER.values.copy()
    values[DECEMBER.dates.month.isin([4, 5, 6, 7]), 2] = np.nan
    data = replace(DECEMBER, values=values, fixed_season_start=None)
    assert data.select("Simulated 3").season_start != data.season_start
    peaks = assessed(data).peak.query("location == 'Simulated 3' and probability > 0")
    assert peaks.probability.sum() == pytest.approx(1)
    assert not peaks.date.dt.month.isin([5, 6]).any()


def test_a_zero_and_then_a_double_report_is_a_caution_and_later_a_note():
    found = assessed(ending(ONE, 181, 0, 430))
    assert "double_report" in codes(found.cautions)
    later = assessed(ending(ONE, 90, 0, 210, 130, 170, 200))
    assert "double_report" in codes(later.notes)
    assert "double_report" not in codes(later.cautions)


def test_a_holiday_week_that_usually_dips_is_a_caution():
    is_christmas = (DATA.dates.month == 12) & (DATA.dates.day >= 25)
    data = replace(DATA, values=DATA.values // (1 + 2 * is_christmas[:, None]))
    assert "usual_dip" in codes(assessed(data.until("2024-12-28")).cautions)
    assert "usual_dip" not in codes(assessed(DATA.until("2024-12-28")).cautions)


def test_excluded_seasons_are_named_and_are_no_gaps():
    found = assessed(DECEMBER.exclude(2020).exclude(2021))
    years = [note.facts["year"] for note in found.notes if note.code == "excluded"]
    assert years == [2020, 2021]
    assert "gaps" not in codes(found.notes)


@pytest.mark.parametrize(
    ("usual", "why"), [(0.05, "too few"), (50, "no common season")]
)
def test_a_sparse_or_seasonless_series_has_no_epidemic_onset_or_peak(usual, why):
    counts = np.random.default_rng(1).poisson(usual, len(ONE))
    found = assessed(replace(ONE, values=counts))
    summary = found.summary()
    assert summary.loc[:, "onset":"peak_passed"].isna().all(axis=None)
    assert summary.signal_limit.notna().all()
    assert why in printed(found)
    assert "epidemic level" not in everything_said(found)


def test_few_seasons_give_provisional_levels_and_fewer_give_a_reason():
    two = assessed(DECEMBER.since("2022-07-01"))
    assert set(two.summary().basis) == {"provisional"}
    assert "levels are provisional" in printed(two)

    fit = ef.Flat().fit(DECEMBER.since("2023-07-01"))
    one = ef.assess(fit, draws=200, track_record=False)
    assert "needs two earlier seasons to compare with, so go by the trend" in printed(
        one
    )


def test_the_channels_zone_and_run_are_told():
    found = assessed(ending(ONE, 5, 3000, 3000, 3000), thresholds="channel")
    row = found.summary().iloc[0]
    assert (row.level, row.zone, row.periods_above) == ("above usual", "epidemic", 3)
    assert "for three weeks in a row" in everything_said(found)


@pytest.mark.parametrize("model", [ef.Auto(), ef.LastSeason()])
def test_a_monthly_report_never_speaks_of_weeks(model):
    months = pd.date_range("2015-01-31", periods=119, freq="ME")
    wave = 60 + 40 * np.cos(2 * np.pi * np.arange(119) / 12)
    values = np.random.default_rng(1).poisson(wave[:, None] * [1, 2, 3]).astype(float)
    values[-2:, 0] = 0, 900
    values[-9:, 1] = np.nan
    data = ef.Incidence(values, months, tuple("ABC"), "monthly")
    found = ef.assess(model.fit(data, seed=1), draws=200)
    assert not re.findall(r".{20}week.{20}", everything_said(found), re.IGNORECASE)


SHARES = replace(ONE, values=ONE.values / 5000, kind="proportion")


@pytest.mark.parametrize(
    ("given", "level"), [(3, "above"), (0.5, "above"), (6, "below")]
)
def test_the_commands_thresholds_are_in_the_pages_units(given, level, tmp_path):
    table = ONE.to_frame()[["date", "value"]].assign(visits=5000)
    table.to_csv(tmp_path / "cases.csv", index=False)
    line = f"forecast {tmp_path}/cases.csv --value value --denominator visits"
    line += f" --thresholds alert={given} --model flat --no-track-record"
    assert main([*shlex.split(line), "--out", str(tmp_path)]) == 0
    (row,) = pd.read_csv(tmp_path / "summary.csv").itertuples()
    assert 0.03 < row.latest < 0.06
    assert row.level == f"{level} alert"
    assert pd.read_csv(Path(tmp_path, "thresholds.csv")).alert[0] == given / 100


def test_from_python_a_threshold_that_no_proportion_can_pass_is_a_percentage():
    with collected() as notes:
        in_percent = assessed(SHARES, thresholds={"alert": 3})
    assert "thresholds_in_percent" in codes(notes)
    as_released = assessed(SHARES, thresholds={"alert": 0.03})
    assert in_percent.summary().equals(as_released.summary())
