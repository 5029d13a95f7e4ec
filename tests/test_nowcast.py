"""Nowcasts of awkward triangles, and every model's forecast from one."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from models import MODELS, suited

import epifda as ef
from epifda._cli.command import main
from epifda.surveillance._delays import delayed

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

TODAY = pd.Timestamp("2025-01-29")
WEEK = pd.Timedelta(days=7)


def without_gaps(data):
    filled = pd.DataFrame(data.values).interpolate(limit_direction="both").round()
    return replace(data, values=filled)


FINAL = delayed(without_gaps(ef.datasets.simulated(5, locations=3)))
DATA = FINAL.as_of(TODAY)
TRUTH = FINAL.values[len(DATA) - 4 : len(DATA)]


def with_releases(data, releases, day=TODAY):
    in_order = releases.sort_values("as_of", kind="stable")
    return replace(data, releases=in_order).as_of(day)


def rescaled(data, factor, **fields):
    releases = data.releases.assign(value=data.releases.value * factor)
    return replace(data, values=data.values * factor, releases=releases, **fields)


def holds(nowcast, truth=TRUTH):
    """Whether the 99% intervals hold nearly all of the final figures."""
    low, high = np.quantile(nowcast.samples[:, -len(truth) :], [0.005, 0.995], axis=0)
    return ((low <= truth) & (truth <= high)).mean() >= 0.9


def test_the_draws_are_seeded_counts_that_hold_the_truth():
    nowcast = ef.nowcast(DATA, seed=1)
    assert np.array_equal(nowcast.samples, ef.nowcast(DATA, seed=1).samples)
    assert np.array_equal(nowcast.samples, nowcast.samples.round())
    assert (nowcast.samples >= DATA.values[-4:]).all()
    assert holds(nowcast)
    scores = ef.score(nowcast, FINAL)
    assert scores.horizon.tolist() == [-3, -2, -1, 0] * 3
    assert np.array_equal(scores.observed, TRUTH.T.ravel())


@pytest.mark.parametrize(
    ("factor", "fields"),
    [
        (0.37, {"kind": "rate"}),
        (1e-6, {"kind": "proportion"}),
        (0.01, {"kind": "proportion", "percent": True}),
        (100_000, {}),
    ],
)
def test_other_units_give_the_same_answer(factor, fields):
    counts = np.median(ef.nowcast(DATA, seed=1).samples, axis=0)
    nowcast = ef.nowcast(rescaled(DATA, factor, **fields), seed=1)
    assert np.allclose(np.median(nowcast.samples, axis=0), factor * counts, rtol=0.03)


def test_a_proportion_stays_at_or_below_one():
    data = DATA.since("2024-07-01").select("Simulated 1")
    samples = ef.nowcast(
        rescaled(data, 1 / data.values.max(), kind="proportion")
    ).samples
    assert samples.max() == 1


def test_months():
    dates = pd.date_range("2019-01-01", "2025-06-01", freq="MS")
    cases = np.random.default_rng(0).poisson(400, len(dates))
    final = delayed(ef.Incidence(cases, dates, calendar="monthly"), wobble=0.05)
    data = final.as_of("2025-03-10").until("2025-02-01")
    nowcast = ef.nowcast(data, seed=1)
    assert holds(nowcast, final.values[len(data) - 4 : len(data)])
    assert nowcast.samples[:, -1].std() < 30


def test_releases_on_irregular_days_and_skipped_ones():
    releases = FINAL.releases
    days = releases.as_of.unique()
    releases = releases[~releases.as_of.isin(days[days < TODAY - 4 * WEEK][::5])]
    moves = np.random.default_rng(0).choice([-1, 0, 1], len(days))
    moves[days == TODAY] = 0
    moved = dict(zip(days, days + pd.to_timedelta(moves, unit="D")))
    data = with_releases(FINAL, releases.assign(as_of=releases.as_of.map(moved)))
    nowcast = ef.nowcast(data, seed=1)
    assert holds(nowcast)
    usual = ef.nowcast(DATA, seed=1).completed().values[-4:]
    assert np.allclose(nowcast.completed().values[-4:], usual, rtol=0.05)


def test_a_release_every_fourth_week():
    releases = DATA.releases
    waited = (TODAY - releases.as_of) // (4 * WEEK) * (4 * WEEK)
    nowcast = ef.nowcast(with_releases(FINAL, releases.assign(as_of=TODAY - waited)))
    assert np.allclose(np.median(nowcast.samples, axis=0), TRUTH, rtol=0.2)


@pytest.mark.parametrize("written_as", [0.0, np.nan])
@pytest.mark.parametrize("places", [DATA.locations[:1], DATA.locations])
def test_no_report_today(written_as, places):
    releases = DATA.releases
    skipped = (releases.as_of == TODAY) & releases.location.isin(places)
    blank = releases[skipped & (releases.period == DATA.periods[-1])]
    releases = pd.concat([releases[~skipped], blank.assign(value=written_as)])
    data = with_releases(FINAL, releases)
    nowcast = ef.nowcast(data, seed=1)
    assert holds(nowcast)
    newest, before = np.median(nowcast.samples[:, ::-1, 0], axis=0)[:2]
    assert newest > 0.5 * TRUTH[-1, 0]
    assert before > 1.3 * data.values[-2, 0]  # still only a first report
    forecast = ef.Flat().fit(data).forecast(1, seed=1, nowcast=nowcast)
    assert np.median(forecast.samples[..., 0]) > 0.5 * TRUTH[-1, 0]


def test_a_location_that_stopped_reporting_stays_missing():
    releases = DATA.releases
    stopped = (releases.location == "Simulated 2") & (releases.as_of > "2024-10-01")
    data = with_releases(FINAL, releases[~stopped])
    nowcast = ef.nowcast(data, seed=1)
    assert np.isnan(nowcast.samples).all(axis=(0, 1)).tolist() == [False, True, False]
    forecast = ef.Flat().fit(data).forecast(2, seed=1, nowcast=nowcast)
    assert np.isfinite(forecast.peak().sizes).all()
    assert forecast.plot().to_dict()
    assert np.isnan(forecast.aggregate("All").nowcast.samples).all()


def test_figures_published_before_their_period_change_nothing():
    releases = DATA.releases
    first = releases.drop_duplicates(["location", "period"])
    early = first.assign(as_of=first.as_of - 3 * WEEK, value=1.0)
    data = with_releases(FINAL, pd.concat([early, releases]))
    assert np.array_equal(ef.nowcast(data, 1).samples, ef.nowcast(DATA, 1).samples)


def test_a_history_of_final_figures_does_not_dilute_the_shares():
    releases = DATA.releases
    in_the_end = releases.groupby(["location", "period"]).value.transform("last")
    old = releases.period < DATA.periods[-12]
    joined = releases.assign(value=releases.value.mask(old, in_the_end))
    nowcast = ef.nowcast(with_releases(FINAL, joined), seed=1)
    usual = ef.nowcast(DATA, seed=1).completed().values
    assert np.allclose(nowcast.completed().values, usual, rtol=0.06)


def test_a_slow_holiday_is_learned_from_last_year():
    releases = FINAL.releases
    holidays = pd.to_datetime(["2023-01-31", "2024-01-30", "2025-01-28"])
    slow = releases.as_of.isin(holidays + pd.Timedelta(days=1))
    slow &= ~releases.duplicated(["location", "period"])
    halved = releases.value.mask(slow, releases.value // 2)
    data = with_releases(FINAL, releases.assign(value=halved))
    unaware = ef.nowcast(data, seed=1, holidays=[])
    aware = ef.nowcast(data, seed=1, holidays=holidays)
    assert holds(aware, TRUTH[-1:])
    assert ef.score(aware, FINAL).wis.mean() < 0.8 * ef.score(unaware, FINAL).wis.mean()


@pytest.mark.parametrize("value", [0, 7])
@pytest.mark.parametrize("periods", [2, 3, 30])
def test_a_short_constant_series_that_is_never_revised(value, periods):
    series = ef.Incidence(np.full(periods, value), DATA.dates[-periods:])
    nowcast = ef.nowcast(delayed(series, shares=[]), seed=1)
    assert (nowcast.samples == value).all()


def test_two_releases_give_a_nowcast_and_a_warning():
    releases = DATA.releases
    data = with_releases(
        FINAL, releases.assign(as_of=releases.as_of.clip(TODAY - WEEK))
    )
    with pytest.warns(ef.EpifdaWarning, match="only 1 earlier"):
        assert holds(ef.nowcast(data, seed=1))


def test_with_one_release_a_model_goes_on_and_says_so():
    data = replace(DATA, releases=DATA.releases.assign(as_of=TODAY))
    with pytest.warns(ef.EpifdaWarning, match="taken as they are"):
        forecast = ef.Nowcasted(ef.Flat()).fit(data).forecast(1)
    assert forecast.nowcast is None


FLAT = ef.Flat().fit(DATA)
REFUSED = {
    "has none": lambda: ef.nowcast(ef.datasets.simulated(2)),
    "Use ef.read": lambda: ef.nowcast(DATA.to_frame()),
    "Nothing had been released": lambda: ef.nowcast(FINAL.as_of(FINAL.dates[0])),
    "max_delay": lambda: ef.nowcast(DATA, max_delay=0),
    "not a date": lambda: ef.nowcast(DATA, holidays=["Easter"]),
    "takes a model": lambda: ef.Nowcasted(ef.Flat),
    "what ef.nowcast returns": lambda: FLAT.forecast(1, nowcast=True),
    "same data": lambda: FLAT.forecast(1, nowcast=ef.nowcast(FINAL, draws=9)),
    "one for each": lambda: ef.Forecast(
        DATA, np.ones((5, 1, 3)), nowcast=ef.nowcast(DATA, draws=9)
    ),
}


@pytest.mark.parametrize("words", REFUSED)
def test_refusals(words):
    with pytest.raises(ef.InputError, match=words):
        REFUSED[words]()


# These look at earlier years alone, or at no data.
HEEDLESS = {"SeasonalMean", "LastSeason", "EqualBins"}


@pytest.mark.parametrize("name", MODELS)
def test_every_model_follows_each_locations_own_nowcast(name):
    model = MODELS[name]
    two = replace(DATA.select(*DATA.locations[:2]), releases=None)
    data = suited(model, two)
    factors = np.random.default_rng(0).lognormal(0.5, 0.4, (600, 1, 2))
    drawn = data.values[-3:] * factors
    nowcast = ef.Nowcast(data, drawn.round() if data.kind == "count" else drawn)
    fit = model.fit(data, seed=1)
    forecast = fit.forecast(2, seed=1, draws=600, nowcast=nowcast)

    assert forecast.history is data
    assert np.array_equal(forecast.nowcast.samples, nowcast.samples)
    first = forecast.samples[:, 0]
    upper = np.quantile(first[:, 0], 0.8)
    assert forecast.distribution(1).cdf(upper) == pytest.approx(0.8, abs=0.07)
    if name in HEEDLESS:
        return
    plain = fit.forecast(2, seed=1, draws=600).samples[:, 0]
    assert (np.median(first, axis=0) > 1.05 * np.median(plain, axis=0)).all()
    ranks = pd.DataFrame(np.hstack([factors[:, 0], first])).rank()
    links = ranks.corr().to_numpy()[:2, 2:]
    assert np.diag(links).min() > 0.15
    assert np.diag(links).min() > 2 * np.abs(np.diag(links[::-1])).max()


def test_the_peak_and_the_total_count_the_nowcast():
    drawn = np.full((50, 1, 3), 1e6)
    forecast = ef.Forecast(DATA, np.ones((50, 2, 3)), nowcast=ef.Nowcast(DATA, drawn))
    assert (forecast.peak().summary().date == DATA.dates[-1]).all()
    as_reported = replace(forecast, nowcast=None).cumulative([0.5], observed=True)
    gain = forecast.cumulative([0.5], observed=True).value - as_reported.value
    assert gain.tolist() == np.repeat(1e6 - DATA.values[-1], 2).tolist()


def test_the_nowcast_survives_select_head_and_save(tmp_path):
    fit = ef.Nowcasted(ef.Flat(), holidays=holidays_of(2024)).fit(DATA, seed=1)
    forecast = fit.forecast(3, seed=1, draws=50)
    ef.save([fit, forecast.select("Simulated 2").head(1)], tmp_path / "saved")
    loaded_fit, part = ef.load(tmp_path / "saved")
    assert np.array_equal(part.nowcast.samples, forecast.nowcast.samples[..., [1]])
    assert part.distribution(1).cdf(300) == forecast.distribution(1, "Simulated 2").cdf(
        300
    )
    assert np.array_equal(loaded_fit.forecast(3, 1, 50).samples, forecast.samples)


def holidays_of(year):
    return pd.to_datetime([f"{year}-05-01", f"{year}-12-25"])


class LastValue:
    """A user's model, without `update`."""

    def fit(self, data, seed):
        return LastValueFit(data)


class LastValueFit:
    def __init__(self, data):
        self.data = data

    def forecast(self, horizon, seed):
        return ef.Forecast(self.data, np.tile(self.data.values[-1], (90, horizon, 1)))


@pytest.mark.parametrize("method", ["linear", "quantile"])
def test_an_ensemble_keeps_its_members_nowcasts(method):
    members = [ef.Nowcasted(LastValue()), ef.Nowcasted(ef.Flat())]
    forecast = ef.Ensemble(members, method).fit(DATA, 1).forecast(1, 1, draws=400)
    newest = forecast.nowcast.samples[:, -1, 0]
    assert np.median(forecast.samples[..., 0]) == pytest.approx(
        np.median(newest), rel=0.05
    )
    assert np.corrcoef(newest, forecast.samples[:, 0, 0])[0, 1] > 0.15


def test_a_backtest_never_sees_later_releases():
    releases = FINAL.releases
    later = releases.value.mask(releases.as_of > TODAY, 3 * releases.value)
    changed = replace(FINAL, releases=releases.assign(value=later))
    models = [ef.Nowcasted(ef.Flat()), ef.Auto(budget=1)]
    runs = [
        ef.backtest(
            models, data, [TODAY - WEEK, TODAY], 2, refit=2, workers=1, draws=99
        )
        for data in (FINAL, changed)
    ]
    assert runs[0].failures.empty
    assert runs[0].scores["median"].equals(runs[1].scores["median"])


def test_the_command_nowcasts_on_request(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    ef.save(FINAL.since("2023-08-01"), "cases.epifda")
    line = f"backtest cases.epifda --origins {TODAY.date()} --models flat --workers 1"
    wis = {}
    for flag in ("--nowcast", "--no-nowcast"):
        assert main([*line.split(), flag, "--out", "out"]) == 0
        wis[flag] = pd.read_csv("out/scores.csv").wis.mean()
    assert wis["--nowcast"] < 0.7 * wis["--no-nowcast"]

    assert main(["forecast", "simulated", "--nowcast"]) == 1
    assert "versions" in capsys.readouterr().err
