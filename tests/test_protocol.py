"""What a model declares, and what becomes of a place that fails inside another."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef
from epifda._running.collecting import collected
from epifda.baselines.naive import FlatFit
from epifda.surveillance._delays import delayed

DATA = ef.datasets.simulated(5, locations=3).until("2024-11-30")
FIRST, BAD, LAST = DATA.locations
VERSIONED = delayed(ef.datasets.simulated(5, locations=3)).as_of("2024-11-30")
SHORT = replace(DATA, values=DATA.values * [1, np.nan, 1])


@pytest.fixture
def flat_cannot_forecast(monkeypatch):
    simulate = FlatFit._simulate

    def spoiled(self, part, series, *more):
        if BAD in series.locations:
            raise ArithmeticError("overflow")
        return simulate(self, part, series, *more)

    monkeypatch.setattr(FlatFit, "_simulate", spoiled)


@pytest.mark.parametrize(
    "model, data",
    [
        (ef.Ensemble([ef.SeasonalMean(), ef.Flat()]), DATA),
        (ef.Ensemble([ef.Flat(), ef.SeasonalMean()], method="linear"), DATA),
        (ef.Nowcasted(ef.Flat()), VERSIONED),
        (ef.Nowcasted(ef.Ensemble([ef.SeasonalMean(), ef.Flat()])), VERSIONED),
    ],
)
def test_a_place_whose_forecast_fails_inside_is_left_out_with_one_note(
    model, data, request
):
    fit = model.fit(data, seed=1)
    whole = fit.forecast(2, seed=1).select(FIRST, LAST)
    request.getfixturevalue("flat_cannot_forecast")
    with collected() as notes:
        forecast = fit.forecast(2, seed=1)

    assert forecast.locations == (FIRST, LAST)
    assert [(note.code, note.places) for note in notes] == [("forecast_failed", (BAD,))]
    medians = np.median(forecast.samples, axis=0)
    assert np.allclose(medians, np.median(whole.samples, axis=0), rtol=0.1)
    with pytest.raises(ef.InputError, match=f"{BAD}: ArithmeticError: overflow"):
        fit.forecast(2, seed=1, leave_out=False)


def test_a_place_that_fails_after_a_given_nowcast_is_left_out(flat_cannot_forecast):
    newest = ef.nowcast(VERSIONED, seed=1)
    with pytest.warns(ef.EpifdaWarning, match=f"could not forecast {BAD}") as caught:
        forecast = ef.Flat().fit(VERSIONED).forecast(2, seed=1, nowcast=newest)
    assert len(caught) == 1
    assert forecast.locations == forecast.nowcast.locations == (FIRST, LAST)
    assert np.array_equal(forecast.nowcast.samples, newest.samples[..., [0, 2]])


def test_leaving_out_is_an_argument(monkeypatch):
    with pytest.raises(ef.InputError, match=f"{BAD} has 0"):
        ef.Flat().fit(SHORT, leave_out=False)

    @dataclass(frozen=True)
    class Brittle(ef.Model):
        def _fit(self, data, seed, progress):
            if BAD in data.locations:
                raise ZeroDivisionError("no cases")
            return FlatFit(self, data, [None] * len(data.locations))

    with pytest.raises(ZeroDivisionError):
        Brittle().fit(DATA, leave_out=False)
    with pytest.warns(ef.EpifdaWarning, match="could not be fitted"):
        assert Brittle().fit(DATA).left_out == {BAD: "ZeroDivisionError: no cases"}


@dataclass(frozen=True, eq=False, repr=False)
class DoubledFit(ef.Fit):
    inner: ef.Fit

    def _forecast(self, horizon, draws, seed):
        samples = self.inner.forecast(horizon, seed, draws).samples
        return ef.Forecast(self.data, 2 * samples)

    def summary(self):
        return self.inner.summary()


class Doubled(ef.Model):
    """A user's model that is built on one of ours, and asks for less history."""

    def _fit(self, data, seed, progress):
        return DoubledFit(self, data, ef.SeasonalMean().fit(data, seed))


def test_a_place_that_an_inner_model_leaves_out_is_left_out_of_the_whole():
    values = DATA.values.copy()
    values[:-10, 1] = np.nan
    with pytest.warns(ef.EpifdaWarning, match=f"Doubled could not be fitted to {BAD}"):
        fit = Doubled().fit(replace(DATA, values=values), seed=1)
    assert "SeasonalMean needs at least 52" in fit.left_out[BAD]
    assert fit.forecast(2, seed=1).locations == (FIRST, LAST)


def test_a_fit_keeps_its_notes_through_saving_and_updating(tmp_path):
    with pytest.warns(ef.EpifdaWarning) as caught:
        fit = ef.Flat().fit(SHORT)
    assert caught[0].filename == __file__
    ef.save(fit, tmp_path / "fit")
    (note,) = ef.load(tmp_path / "fit").update(SHORT).notes
    assert (note.code, note.places, note.facts["need"]) == ("too_short", (BAD,), 2)
    assert fit.left_out == {BAD: "It has fewer than the 2 values that Flat needs."}


def test_a_subclass_keeps_by_place_unless_it_has_its_own_fit():
    with warnings.catch_warnings(action="error"):

        class Renamed(ef.SARIMA):
            name = "Mine"

        class Logged(ef.SARIMA):
            by_place = True

            def _fit(self, data, seed, progress):
                return super()._fit(data, seed, progress)

    assert Renamed().by_place and Logged().by_place


@pytest.mark.parametrize("parent", [ef.Flat, ef.HHH4])
def test_a_new_fit_does_not_inherit_the_promise(parent, monkeypatch):
    monkeypatch.setenv("EPIFDA_THREADS", "1")
    given = []

    class Pooling:
        def _fit(self, data, seed, progress):
            given.append(data.locations)
            return FlatFit(self, data, [None] * len(data.locations))

    with pytest.warns(ef.EpifdaWarning, match="Mixed has its own _fit"):

        class Mixed(Pooling, parent):
            pass

    with pytest.warns(ef.EpifdaWarning, match="Own has its own _fit"):

        class Own(parent):
            _fit = Pooling._fit

    Mixed().fit(DATA)
    Own().fit(DATA)
    assert given == [DATA.locations] * 2


def test_by_place_needs_a_fit_with_parts():
    class Mistaken(Doubled):
        by_place = True

    with pytest.raises(ef.InputError, match="needs a list `parts`"):
        Mistaken().fit(DATA)


def test_covariates_are_declared_through_any_wrapper():
    beta = ef.EndemicBeta(precision_covariates=[("humidity", 1)])
    wrapped = ef.Nowcasted(ef.Ensemble([ef.Flat(), beta]))
    assert wrapped.covariate_lags == (("humidity", 1),)

    weather = pd.DataFrame({"date": DATA.future_dates(2), "humidity": 1.0})
    with pytest.raises(ef.InputError, match="it uses none"):
        ef.Flat().fit(DATA).forecast(2, covariates=weather)
