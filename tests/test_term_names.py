"""What a covariate or a place is called changes nothing."""

from dataclasses import replace

import numpy as np
import pytest

import epifda as ef

DATA = ef.datasets.simulated(3, locations=2)
RAIN = np.random.default_rng(1).normal(size=DATA.values.shape)
ONE_SPECIFICATION = {
    "family": "negative binomial",
    "lag": 1,
    "epidemic_harmonics": 0,
    "endemic_harmonics": 1,
}


def hhh4(covariate):
    return ef.HHH4(
        covariates=[covariate], neighbours=[DATA.locations], **ONE_SPECIFICATION
    )


def ingarch(covariate):
    return ef.INGARCH(covariates=[covariate])


@pytest.mark.parametrize(
    "make, name, lag",
    [
        (hhh4, "intercept", 0),
        (hhh4, "sin1", 0),
        (hhh4, DATA.locations[1], 0),
        (ingarch, "intercept", 0),
        (ingarch, "sin1", 0),
        (ingarch, "size", 0),
        (ingarch, "count", 1),
    ],
)
def test_a_covariate_may_have_the_name_of_a_term(make, name, lag):
    def fitted(name):
        return make((name, lag)).fit(replace(DATA, covariates={name: RAIN}))

    plain = fitted("rain")
    clashing = fitted(name)
    np.testing.assert_array_equal(clashing.summary().estimate, plain.summary().estimate)
    np.testing.assert_array_equal(
        clashing.forecast(2, seed=1, draws=20).samples,
        plain.forecast(2, seed=1, draws=20).samples,
    )


@pytest.mark.parametrize("name", ["intercept", "sin1"])
def test_a_place_may_have_the_name_of_a_term(name):
    def estimates(name):
        places = ("a place", name)
        model = ef.HHH4(neighbours=[places], **ONE_SPECIFICATION)
        return model.fit(replace(DATA, locations=places)).summary().estimate

    np.testing.assert_array_equal(estimates(name), estimates("town"))


def test_a_covariate_does_not_displace_a_term_of_the_beta_model():
    shares = replace(DATA, values=DATA.values / 1e5, kind="proportion")

    def estimates(name):
        model = ef.EndemicBeta(lags=1, harmonics=1, covariates=[name])
        return model.fit(replace(shares, covariates={name: RAIN})).summary().estimate

    np.testing.assert_allclose(estimates("sin1"), estimates("rain"))
