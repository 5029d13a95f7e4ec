import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import arviz_stats
import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epifda as ef
from epifda._running.compiling import kernel
from epifda.nbfts._depletion import season_so_far
from epifda.nbfts.polya_gamma import draw_polya_gamma, power_sums

DATA = ef.datasets.simulated(10)
QUICK = {"chains": 2, "warmup": 100, "draws": 200}


@kernel
def many(b, z, size, rng):
    return np.array([draw_polya_gamma(b, z, rng) for _ in range(size)])


def cumulants(z):
    """The first three for b = 1, from the Laplace transform, in 60 digits."""

    def generating_function(t):
        root = mpmath.sqrt(mpmath.mpf(z) ** 2 / 4 - t / 2)
        return -mpmath.log(mpmath.cosh(root))

    with mpmath.workdps(60):
        series = mpmath.taylor(generating_function, 0, 3)
        coefficients = np.array([float(mpmath.re(term)) for term in series[1:]])
    factorials = [1, 2, 6]
    return coefficients * factorials


@pytest.mark.parametrize("z", [0, 1e-4, 0.9, -1.1, 5, 40, -200, 800])
def test_polya_gamma_has_three_right_moments(z):
    rng = np.random.default_rng(1)
    exact = cumulants(z)
    np.testing.assert_allclose(np.array(power_sums(z)) * [1, 1, 2], exact, rtol=1e-11)
    for b in (0.1, 0.7, 2.7, 39.0, 41.0, 1e3, 1e6):
        mean, variance, third_moment = b * exact
        draws = many(b, float(z), 100_000, rng)
        centred = draws - mean
        assert draws.min() > 0
        for error in (centred, centred**2 - variance, centred**3 - third_moment):
            assert abs(error.mean()) < 4.5 * stats.sem(error)


def test_a_whole_missing_season_is_imputed_and_arviz_takes_the_posterior():
    fit = ef.NBFTS(**QUICK).fit(DATA.exclude(2020), seed=1)  # a season of 53 weeks
    gaps = fit.impute().merge(DATA.to_frame()).dropna()
    assert len(gaps) > 48
    assert gaps.value.between(gaps.lower, gaps.upper).mean() > 0.85

    assert fit.posterior.beta.dims == ("chain", "draw", "season", "factor")
    r_hat = arviz_stats.rhat(fit.posterior[["nu", "sigma"]])
    assert (r_hat.to_array() < 1.3).all()

    factors = fit.posterior.f.values
    assert np.allclose(factors @ factors.swapaxes(2, 3), np.eye(6))
    assert np.linalg.matrix_rank(fit.covariance(0)) == 53
    assert fit.covariance(1).shape == (53, 53)
    for what in ("factors", "coefficients", "imputed"):
        assert fit.plot(what).to_dict()["datasets"]


def test_the_unit_of_population_does_not_matter():
    def median_forecast(data):
        forecast = ef.NBFTS(**QUICK).fit(data, seed=1).forecast(30, seed=1)
        return np.median(forecast.samples, axis=0)

    rescaled = replace(DATA, population=DATA.population * 1e-5)
    assert np.allclose(median_forecast(DATA), median_forecast(rescaled), rtol=0.2)


def test_chains_that_disagree_are_reported():
    with pytest.warns(ef.EpifdaWarning, match="chains for Simulated disagree"):
        ef.NBFTS(warmup=0, draws=10).fit(DATA, seed=1)


def test_fixed_r_and_predictors_in_forecasts():
    shut = [0, 0, 1, 0, 1, 0, 0, 1, 0, 0, 0]
    years = pd.DataFrame({"shut": shut}, index=range(2015, 2026))
    is_shut = years.shut[DATA.seasons().year] == 1
    share_left = np.where(is_shut, 0.2, 1)
    data = replace(DATA, values=np.round(DATA.values[:, 0] * share_left))

    totals = {}
    for shut_next_season in (0, 1):
        years.loc[2025] = shut_next_season
        fit = ef.NBFTS.paper(r=1000, predictors=years, **QUICK).fit(data, seed=1)
        samples = fit.forecast(seed=1).samples
        totals[shut_next_season] = np.median(samples.sum(axis=1))

    assert 0.1 < totals[1] / totals[0] < 0.4
    assert "r" not in fit.posterior
    with pytest.raises(ef.InputError, match="no value for 2026"):
        fit.forecast(60)


FIT_FOR_HOURS = """
import signal
import epifda as ef

# A job started in the background inherits an order to ignore Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)
ef.NBFTS(warmup=10**7).fit(ef.datasets.simulated(), progress=True)
"""


def test_ctrl_c_stops_the_chains():
    command = [sys.executable, "-c", FIT_FOR_HOURS]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
        try:
            bars = (line for line in run.stderr if "Sampling" in line)
            assert all(next(bars) for _ in range(4))
            run.send_signal(signal.SIGINT)
            _, errors = run.communicate(timeout=60)
            assert "KeyboardInterrupt" in errors
        finally:
            run.kill()


IMPORT_ALONE = """
import sys
import epifda

assert not {"numpy", "pandas", "numba", "altair"} & set(sys.modules)
"""


def test_importing_loads_nothing_heavy():
    subprocess.run([sys.executable, "-c", IMPORT_ALONE], check=True)


@pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")
def test_each_location_has_its_own_posterior():
    data = ef.datasets.simulated(3, locations=2)
    model = ef.NBFTS(chains=2, warmup=10, draws=20)
    both = model.fit(data, seed=1).posterior
    alone = model.fit(data.select("Simulated 2"), seed=1).posterior
    assert np.array_equal(both.beta.sel(location="Simulated 2"), alone.beta)


def braked_over_free(fit):
    """What depletion does to the 90th percentile of the rest of the season."""
    free = replace(fit, model=replace(fit.model, depletion=0))
    braked_total, free_total = (
        np.quantile(each.forecast(seed=1, draws=4000).samples.sum(axis=1), 0.9)
        for each in (fit, free)
    )
    return braked_total / free_total


@pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")
def test_depletion_slows_only_the_futures_that_outgrow_recent_seasons():
    past = DATA.until("2025-01-11")
    latest = (past.seasons().year == 2024)[:, None]
    small = replace(past, values=np.where(latest, past.values // 2, past.values))
    large = replace(past, values=np.where(latest, past.values * 8, past.values))
    assert braked_over_free(ef.NBFTS(**QUICK).fit(small, seed=1)) > 0.95
    fit = ef.NBFTS(**QUICK).fit(large, seed=1)
    assert braked_over_free(fit) < 0.8

    # The densities are braked as the trajectories are, in later seasons too.
    forecast = fit.forecast(70, seed=1, draws=4000)
    for horizon in (12, 65):
        upper = np.quantile(forecast.samples[:, horizon - 1], 0.9)
        assert forecast.distribution(horizon).cdf(upper) == pytest.approx(0.9, abs=0.02)


def test_a_season_that_was_hardly_seen_is_no_yardstick():
    data = DATA.with_season_start(30).exclude(2023)
    year = data.seasons().year
    at_its_end = data.until(data.dates[year == 2023][-1])
    season = season_so_far(at_its_end, np.ones(len(at_its_end)))
    assert season.closed().recent == season.recent
    assert min(season.recent) > 1000


@pytest.mark.parametrize(
    "setting",
    [
        {"nu_range": (1, 10)},
        {"nu_range": (30, 20)},
        {"nu_range": (3, np.nan)},
        {"nu_range": 5},
        {"nu_range": ("a", "b")},
        {"depletion": -1},
        {"depletion": np.nan},
        {"depletion": "2"},
    ],
)
def test_impossible_settings_are_refused_by_name(setting):
    with pytest.raises(ef.InputError, match=next(iter(setting))):
        ef.NBFTS(**setting)


def test_a_fit_from_the_first_release_keeps_its_model():
    kept = ef.load(Path(__file__).parent / "data" / "version-1.epifda")
    fit, _ = kept["fits"]["NBFTS"]
    assert fit.model.depletion == 0
    assert fit.model.nu_range == (2, 128)
