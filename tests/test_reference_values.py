"""Results that the papers' authors saved, and values from other software."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda.forecasts.scales import Scale, ScaledNormal
from epifda.kcde.bandwidth import cross_validate
from epifda.kcde.kernels import (
    Bandwidth,
    centres_for,
    exactly_weighted,
    timeline,
    weighted,
)

DENGUE_TRAINING_WEEKS = 988
DENGUE_TEST_WEEKS = 208


def authors_fit(beside, dataset, horizon):
    """Ray et al.'s bandwidth, and its cross-validation loss."""
    table = pd.read_csv(beside("../reference/kcde_bandwidths.csv"))
    wanted = table.dataset.str.contains(dataset) & (table.horizon == horizon)
    row = table[wanted].iloc[0]
    matrix = np.array(
        [
            [row.b_yy, row.b_y0, row.b_y1],
            [row.b_y0, row.b_00, row.b_01],
            [row.b_y1, row.b_01, row.b_11],
        ]
    )
    return Bandwidth.from_matrix(matrix, row.eta), row.cv_loss


def authors_log_densities(beside, name, horizon):
    table = pd.read_csv(beside(f"../reference/kcde_{name}_log_densities.csv.gz"))
    wanted = (table.model == "kcde_periodic_full") & (table.horizon == horizon)
    return table[wanted].log_density.to_numpy()


def log_densities(weigh, bandwidth, data, line, scale, trained, horizon, count):
    """Our log densities of the `count` weeks after the first `trained`."""
    centres = centres_for(line.take(slice(trained)), horizon)
    results = []
    for target in range(trained, trained + count):
        origin = target - horizon
        weights, means = weigh(bandwidth, centres, line.x[:, origin], line.days[origin])
        law = ScaledNormal(means, bandwidth.sd, scale, weights=weights)
        results.append(law.log_density(data.values[target, 0]))
    return np.array(results)


def authors_days(year, week):
    """They date a week from 1 January, here in days since 1970."""
    new_year = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]")
    return new_year.astype(float) + 7 * (week - 1)


@pytest.mark.parametrize("horizon", [1, 6, 17, 26, 52])
def test_kcde_on_influenza(real, beside, horizon):
    data = ef.datasets.ili("national-2015")
    scale = Scale("log")
    year, week = data.calendar.year_and_number(data.periods)
    line = timeline(data, scale, (0, 1))._replace(days=authors_days(year, week))
    trained = (year <= 2010).sum()
    bandwidth, authors_loss = authors_fit(beside, "ili|flu", horizon)

    expected = authors_log_densities(beside, "flu", horizon)
    ours = log_densities(
        weighted, bandwidth, data, line, scale, trained, horizon, len(expected)
    )
    np.testing.assert_allclose(ours, expected, atol=1e-4)

    centres = centres_for(line.take(slice(trained)), horizon)
    loss_of_logs = cross_validate(centres, *bandwidth)[0]
    log_jacobian = centres.y.sum()
    assert loss_of_logs + log_jacobian == pytest.approx(authors_loss, abs=0.01)


def test_kcde_on_dengue(real, beside):
    data = ef.datasets.dengue()
    scale = Scale("log", 0.5, whole=True)
    line = timeline(data, scale, (0, 1))
    gaps = []
    for horizon in (1, 6, 13, 26, 52):
        bandwidth, _ = authors_fit(beside, "dengue", horizon)
        expected = authors_log_densities(beside, "dengue", horizon)
        task = (bandwidth, data, line, scale, DENGUE_TRAINING_WEEKS, horizon)

        exact = log_densities(exactly_weighted, *task, count=10)
        np.testing.assert_allclose(exact, expected[:10], atol=1e-3)

        approximate = log_densities(weighted, *task, count=DENGUE_TEST_WEEKS)
        gaps.append(approximate - expected)
    assert abs(np.mean(gaps)) < 1e-3


def ili(level):
    """The seasons that Lu and Meyer use."""
    data = ef.datasets.ili(level).since("1998-08-02").until("2019-07-27")
    return data.exclude(2008, 2009)


def test_national_beta_coefficients(real):
    fit = ef.EndemicBeta.paper().fit(ili("national"))
    table = fit.summary().loc["National"].droplevel("part")
    estimates = {
        "lag 1": 0.99017,
        "lag 2": 0.03607,
        "lag 3": -0.07222,
        "lag 4": -0.06758,
        "week 22": 0.07476,
        "week 23": -0.25990,
        "trend": 0.18402,
    }
    errors = {"week 22": 0.03465, "week 23": 0.03695, "trend": 0.01252}
    for term, expected in estimates.items():
        assert table.estimate[term] == pytest.approx(expected, abs=1e-4)
    for term, expected in errors.items():
        assert table.std_error[term] == pytest.approx(expected, abs=1e-5)


def test_regional_beta_one_step(real, beside):
    table = pd.read_csv(beside("../reference/mbeta_one_step.csv.gz"))
    first_week = table.query("model == 'M5' and week_start == '2015-08-02'")
    expected = first_week.set_index("region").log_density

    data = ili("regional")
    model = ef.EndemicBeta.paper(neighbours=ef.datasets.ili_neighbours(), decay=0.5486)
    forecast = model.fit(data.until("2015-08-01")).forecast(1, seed=1)
    of_percentages = -ef.score(forecast, data).set_index("location").log_score
    of_proportions = of_percentages + np.log(100)
    np.testing.assert_allclose(of_proportions[expected.index], expected, atol=2e-3)


@pytest.mark.parametrize("seed", range(5))
def test_modelling_the_complement_mirrors_the_fit(seed):
    rng = np.random.default_rng(seed)
    counts = ef.datasets.simulated(6, locations=2, seed=seed)
    shares = np.clip(counts.values / rng.uniform(500, 3000), 0, 1)
    data = replace(counts, values=shares, kind="proportion")
    lags, harmonics, precision_harmonics = rng.integers(1, 4, 3).tolist()
    model = ef.EndemicBeta(
        lags=lags,
        harmonics=harmonics,
        precision_harmonics=precision_harmonics,
        neighbours=[data.locations],
        decay=np.inf,
        parameter_uncertainty=False,
    )
    fit = model.fit(data)
    mirror = model.fit(replace(data, values=1 - data.values))
    assert mirror.statistics.log_likelihood == pytest.approx(
        fit.statistics.log_likelihood, abs=1e-3
    )
    np.testing.assert_allclose(
        mirror.residuals().pearson, -fit.residuals().pearson, atol=2e-3
    )


def test_state_ili_with_its_zeros(real):
    states = ef.datasets.ili("states")
    past = states.until("2019-12-07").select("Delaware", "Montana", "Texas")
    assert (past.values == 0).any()

    fit = ef.EndemicBeta().fit(past)
    scores = ef.score(fit.forecast(8, seed=1), states)
    assert np.isfinite(scores.log_score).all()
    for what in ("seasonality", "coefficients", "acf", "pit"):
        assert fit.plot(what).to_dict()["datasets"]
