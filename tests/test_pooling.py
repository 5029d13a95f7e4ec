"""Models that borrow from other series or from other models."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import epifda as ef
from epifda.combining import auto

DATA = ef.datasets.simulated(3, locations=3)
PAST = DATA.until("2024-11-30")
RELATIVE = ef.datasets.simulated(6, locations=2, seed=4)


def samples(model, data=PAST):
    return model.fit(data, seed=1).forecast(3, seed=1, draws=200).samples


def test_auxiliary_data_is_used_only_up_to_the_origin():
    later = (RELATIVE.dates > PAST.dates[-1])[:, None]
    changed = replace(
        RELATIVE, values=np.where(later, 9 * RELATIVE.values, RELATIVE.values)
    )
    borrowed = samples(ef.PooledKCDE(RELATIVE))
    assert np.array_equal(borrowed, samples(ef.PooledKCDE(changed)))
    assert not np.array_equal(borrowed, samples(ef.PooledKCDE()))


def test_the_units_of_the_data_and_of_its_relative_do_not_matter():
    def rates(data, unit):
        return replace(data, values=data.values * unit, kind="rate")

    one = samples(ef.PooledKCDE(rates(RELATIVE, 1)), rates(PAST, 1))
    other = samples(ef.PooledKCDE(rates(RELATIVE, 1e-3)), rates(PAST, 100))
    assert np.allclose(
        np.median(other, axis=0), 100 * np.median(one, axis=0), rtol=0.02
    )


def test_half_a_year_is_enough_with_a_relative_to_borrow_from():
    young = PAST.since("2024-05-01")
    with pytest.raises(ef.InputError, match="at least 52"):
        ef.PooledKCDE().fit(young)
    ratio = (
        np.median(samples(ef.PooledKCDE(RELATIVE), young), axis=0)
        / DATA.values[len(PAST) :][:3]
    )
    assert 0.5 < np.nanmedian(ratio) < 2


@dataclass
class Always:
    """A user's model that is its own fit."""

    value: float
    data: ef.Incidence | None = None

    def fit(self, data, seed=None):
        return replace(self, data=data)

    def forecast(self, horizon, seed=None):
        return ef.Forecast(
            self.data, np.full((50, horizon, len(self.data.locations)), self.value)
        )


def test_given_weights():
    members = [Always(100), Always(300)]
    assert (samples(ef.Ensemble(members, weights=[3, 1])) == 150).all()
    assert (
        samples(ef.Ensemble(members, "linear", weights=[3, 1])) == 100
    ).mean() == 0.75


def test_auto_drops_a_model_that_fails_and_says_why(monkeypatch):
    class Broken(ef.Flat):
        def _fit(self, *_):
            raise ef.InputError("it is broken")

    monkeypatch.setattr(
        auto, "candidates", lambda *_: [(Broken(), 1), (ef.SeasonalMean(), 1)]
    )
    table = ef.Auto().fit(RELATIVE, seed=1).summary()
    assert table.weight.to_dict() == {"SeasonalMean": 1, "Broken": 0}
    assert "it is broken" in table.why["Broken"]

    monkeypatch.setattr(auto, "candidates", lambda *_: [(Broken(), 1)])
    assert ef.Auto().fit(RELATIVE, seed=1).names == ("Flat",)
