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


def authors(beside, dataset, horizon):
    table = pd.read_csv(beside("../reference/kcde_bandwidths.csv"))
    row = table[table.dataset.str.contains(dataset) & (table.horizon == horizon)].iloc[
        0
    ]
    B = row[
        ["b_yy", "b_y0", "b_y1", "b_y0", "b_00", "b_01", "b_y1", "b_01", "b_11"]
    ].to_numpy(float)
    return Bandwidth.from_matrix(B.reshape(3, 3), row.eta), row.cv_loss


def saved(beside, name, horizon):
    table = pd.read_csv(beside(f"../reference/kcde_{name}_log_densities.csv.gz"))
    return table[
        (table.model == "kcde_periodic_full") & (table.horizon == horizon)
    ].log_density.to_numpy()


def densities(how, bandwidth, data, line, scale, trained, horizon, count):
    centres = centres_for(line.take(slice(trained)), horizon)
    mixtures = (
        how(bandwidth, centres, line.x[:, t - horizon], line.days[t - horizon])
        for t in range(trained, trained + count)
    )
    laws = [
        ScaledNormal(means, bandwidth.sd, scale, weights=weights)
        for weights, means in mixtures
    ]
    return np.array(
        [law.log_density(y) for law, y in zip(laws, data.values[trained:, 0])]
    )


@pytest.mark.parametrize("horizon", [1, 6, 17, 26, 52])
def test_kcde_on_influenza(real, beside, horizon):
    data, (bandwidth, loss) = (
        ef.datasets.ili("national-2015"),
        authors(beside, "ili|flu", horizon),
    )
    year, week = data.calendar.year_and_number(data.periods)
    days = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(
        float
    ) + 7 * (week - 1)
    line, trained = (
        timeline(data, Scale("log"), (0, 1))._replace(days=days),
        (year <= 2010).sum(),
    )
    expected = saved(beside, "flu", horizon)
    ours = densities(
        weighted, bandwidth, data, line, Scale("log"), trained, horizon, len(expected)
    )
    np.testing.assert_allclose(ours, expected, atol=1e-4)
    centres = centres_for(line.take(slice(trained)), horizon)
    assert cross_validate(centres, *bandwidth)[0] + centres.y.sum() == pytest.approx(
        loss, abs=0.01
    )


def test_kcde_on_dengue(real, beside):
    data, scale, gaps = ef.datasets.dengue(), Scale("log", 0.5, whole=True), []
    line = timeline(data, scale, (0, 1))
    for horizon in (1, 6, 13, 26, 52):
        bandwidth, expected = (
            authors(beside, "dengue", horizon)[0],
            saved(beside, "dengue", horizon),
        )
        gaps.append(
            densities(weighted, bandwidth, data, line, scale, 988, horizon, 208)
            - expected
        )
        exact = densities(
            exactly_weighted, bandwidth, data, line, scale, 988, horizon, 10
        )
        np.testing.assert_allclose(exact, expected[:10], atol=1e-3)
    assert abs(np.mean(gaps)) < 1e-3


def ili(level):
    return (
        ef.datasets.ili(level)
        .since("1998-08-02")
        .until("2019-07-27")
        .exclude(2008, 2009)
    )


def test_national_beta_coefficients(real):
    table = (
        ef.EndemicBeta.paper()
        .fit(ili("national"))
        .summary()
        .loc["National"]
        .droplevel("part")
    )
    terms = ["lag 1", "lag 2", "lag 3", "lag 4", "week 22", "week 23", "trend"]
    np.testing.assert_allclose(
        table.estimate[terms],
        [0.99017, 0.03607, -0.07222, -0.06758, 0.07476, -0.25990, 0.18402],
        atol=1e-4,
    )
    np.testing.assert_allclose(
        table.std_error[terms[4:]], [0.03465, 0.03695, 0.01252], atol=1e-5
    )


def test_regional_beta_one_step(real, beside):
    data, table = (
        ili("regional"),
        pd.read_csv(beside("../reference/mbeta_one_step.csv.gz")),
    )
    model = ef.EndemicBeta.paper(neighbours=ef.datasets.ili_neighbours(), decay=0.5486)
    scores = ef.score(
        model.fit(data.until("2015-08-01")).forecast(1, seed=1), data
    ).set_index("location")
    expected = (
        table.query("model == 'M5' and week_start == '2015-08-02'")
        .set_index("region")
        .log_density
    )
    np.testing.assert_allclose(
        np.log(100) - scores.log_score[expected.index], expected, atol=2e-3
    )


@pytest.mark.parametrize("seed", range(5))
def test_modelling_the_complement_mirrors_the_fit(seed):
    rng, counts = (
        np.random.default_rng(seed),
        ef.datasets.simulated(6, locations=2, seed=seed),
    )
    data = replace(
        counts,
        values=np.clip(counts.values / rng.uniform(500, 3000), 0, 1),
        kind="proportion",
    )
    lags, first, second = rng.integers(1, 4, 3).tolist()
    model = ef.EndemicBeta(
        lags=lags,
        harmonics=first,
        precision_harmonics=second,
        neighbours=[data.locations],
        decay=np.inf,
        parameter_uncertainty=False,
    )
    fit, mirror = model.fit(data), model.fit(replace(data, values=1 - data.values))
    assert mirror.statistics.log_likelihood == pytest.approx(
        fit.statistics.log_likelihood, abs=1e-3
    )
    np.testing.assert_allclose(
        mirror.residuals().pearson, -fit.residuals().pearson, atol=2e-3
    )


def test_state_ili_with_its_zeros(real):
    states = (
        ef.datasets.ili("states")
        .until("2019-12-07")
        .select("Delaware", "Montana", "Texas")
    )
    fit = ef.EndemicBeta().fit(states)
    scores = ef.score(fit.forecast(8, seed=1), ef.datasets.ili("states"))
    assert (states.values == 0).any() and np.isfinite(scores.log_score).all()
    for what in ("seasonality", "coefficients", "acf", "pit"):
        assert fit.plot(what).to_dict()["datasets"]
