import signal
import subprocess
import sys
from dataclasses import replace

import arviz_stats
import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import epifda as ef
from epifda.forecasts.running import kernel
from epifda.nbfts.polya_gamma import draw_polya_gamma, power_sums

DATA = ef.datasets.simulated(10)
QUICK = {"chains": 2, "warmup": 100, "draws": 200}


@kernel
def many(b, z, size, rng):
    return np.array([draw_polya_gamma(b, z, rng) for _ in range(size)])


def cumulants(z):
    """For b = 1, from the Laplace transform, in 60 digits."""
    with mpmath.workdps(60):
        z = mpmath.mpf(z)
        series = mpmath.taylor(
            lambda t: -mpmath.log(mpmath.cosh(mpmath.sqrt(z**2 / 4 - t / 2))), 0, 3
        )
        return np.array([float(mpmath.re(c)) for c in series[1:]]) * [1, 2, 6]


@pytest.mark.parametrize("z", [0, 1e-4, 0.9, -1.1, 5, 40, -200, 800])
def test_polya_gamma_has_three_right_moments(z):
    rng, exact = np.random.default_rng(1), cumulants(z)
    np.testing.assert_allclose(np.array(power_sums(z)) * [1, 1, 2], exact, rtol=1e-11)
    for b in (0.1, 0.7, 2.7, 39.0, 41.0, 1e3, 1e6):
        draws = many(b, float(z), 100_000, rng)
        centred = draws - b * exact[0]
        assert draws.min() > 0
        for error in (centred, centred**2 - b * exact[1], centred**3 - b * exact[2]):
            assert abs(error.mean()) < 4.5 * stats.sem(error)


def test_a_whole_missing_season_is_imputed_and_arviz_takes_the_posterior():
    fit = ef.NBFTS(**QUICK).fit(DATA.exclude(2020), seed=1)  # a season of 53 weeks
    gaps = fit.impute().merge(DATA.to_frame()).dropna()
    assert len(gaps) > 48 and gaps.value.between(gaps.lower, gaps.upper).mean() > 0.85
    assert fit.posterior.beta.dims == ("chain", "draw", "season", "factor")
    assert (arviz_stats.rhat(fit.posterior[["nu", "sigma"]]).to_array() < 1.3).all()
    factors = fit.posterior.f.values
    assert np.allclose(factors @ factors.swapaxes(2, 3), np.eye(6))
    assert np.linalg.matrix_rank(fit.covariance(0)) == 53 and fit.covariance(
        1
    ).shape == (53, 53)
    for what in ("factors", "coefficients", "imputed"):
        assert fit.plot(what).to_dict()["datasets"]


def test_the_unit_of_population_does_not_matter():
    a, b = (
        ef.NBFTS(**QUICK)
        .fit(replace(DATA, population=DATA.population * k), seed=1)
        .forecast(30, seed=1)
        for k in (1, 1e-5)
    )
    assert np.allclose(
        np.median(a.samples, axis=0), np.median(b.samples, axis=0), rtol=0.2
    )


def test_chains_that_disagree_are_reported():
    with pytest.warns(ef.EpifdaWarning, match="chains for Simulated disagree"):
        ef.NBFTS(warmup=0, draws=10).fit(DATA, seed=1)


def test_fixed_r_and_predictors_in_forecasts():
    years = pd.DataFrame({"shut": [0, 0, 1, 0, 1, 0, 0, 1, 0, 0, 0]}, range(2015, 2026))
    data = replace(
        DATA,
        values=np.round(
            DATA.values[:, 0] * 0.2 ** years.shut[DATA.seasons().year].to_numpy()
        ),
    )
    totals = []
    for coming in (0, 1):
        years.loc[2025] = coming
        fit = ef.NBFTS.paper(r=1000, predictors=years, **QUICK).fit(data, seed=1)
        totals.append(np.median(fit.forecast(seed=1).samples.sum(axis=1)))
    assert 0.1 < totals[1] / totals[0] < 0.4 and "r" not in fit.posterior
    with pytest.raises(ef.InputError, match="no value for 2026"):
        fit.forecast(60)


def test_ctrl_c_stops_the_chains():
    # A job started in the background inherits an order to ignore Ctrl-C.
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    code += "import epifda as ef; ef.NBFTS(warmup=10**7).fit(ef.datasets.simulated(), progress=True)"
    with subprocess.Popen(
        [sys.executable, "-c", code], stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            bars = (line for line in run.stderr if "Sampling" in line)
            assert all(next(bars) for _ in range(4))
            run.send_signal(signal.SIGINT)
            assert (
                "KeyboardInterrupt" in run.communicate(timeout=60)[1]
            )  # the fit would take hours
        finally:
            run.kill()


def test_importing_loads_nothing_heavy():
    code = "import sys, epifda; assert not {'numpy', 'pandas', 'numba', 'altair'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")
def test_each_location_has_its_own_posterior():
    data, model = (
        ef.datasets.simulated(3, locations=2),
        ef.NBFTS(chains=2, warmup=10, draws=20),
    )
    both, alone = (
        model.fit(d, seed=1).posterior for d in (data, data.select("Simulated 2"))
    )
    assert np.array_equal(both.beta.sel(location="Simulated 2"), alone.beta)
