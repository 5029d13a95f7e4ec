"""Models that borrow from other series or from other models."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import epifda as ef

DATA = ef.datasets.simulated(3, locations=3)
PAST = DATA.until("2024-11-30")
RELATIVE = ef.datasets.simulated(6, locations=2, seed=4)


def samples(model, data=PAST):
    fit = model.fit(data, seed=1)
    return fit.forecast(3, seed=1, draws=200).samples


def medians(model, data):
    return np.median(samples(model, data), axis=0)


def test_auxiliary_data_is_used_only_up_to_the_origin():
    values = RELATIVE.values.copy()
    values[RELATIVE.dates > PAST.dates[-1]] *= 9
    changed = replace(RELATIVE, values=values)
    borrowed = samples(ef.PooledKCDE(RELATIVE))
    assert np.array_equal(borrowed, samples(ef.PooledKCDE(changed)))
    assert not np.array_equal(borrowed, samples(ef.PooledKCDE()))


def test_the_units_of_the_data_and_of_its_relative_do_not_matter():
    def rates(data, unit):
        return replace(data, values=data.values * unit, kind="rate")

    one = medians(ef.PooledKCDE(rates(RELATIVE, 1)), rates(PAST, 1))
    other = medians(ef.PooledKCDE(rates(RELATIVE, 1e-3)), rates(PAST, 100))
    assert np.allclose(other, 100 * one, rtol=0.02)


def test_half_a_year_is_enough_with_a_relative_to_borrow_from():
    young = PAST.since("2024-05-01")
    with pytest.raises(ef.InputError, match="at least 52"):
        ef.PooledKCDE().fit(young)
    predicted = medians(ef.PooledKCDE(RELATIVE), young)
    observed = DATA.values[len(PAST) : len(PAST) + 3]
    assert 0.5 < np.nanmedian(predicted / observed) < 2


@dataclass
class Always:
    """A user's model that is its own fit."""

    value: float
    data: ef.Incidence | None = None

    def fit(self, data, seed=None):
        return replace(self, data=data)

    def forecast(self, horizon, seed=None):
        shape = (50, horizon, len(self.data.locations))
        return ef.Forecast(self.data, np.full(shape, self.value))


def test_given_weights():
    members = [Always(100), Always(300)]
    averaged = samples(ef.Ensemble(members, weights=[3, 1]))
    mixed = samples(ef.Ensemble(members, "linear", weights=[3, 1]))
    assert (averaged == 150).all()
    assert (mixed == 100).mean() == 0.75
