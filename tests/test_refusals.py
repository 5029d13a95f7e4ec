"""A wrong argument raises InputError, in words that name the way out."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import epifda as ef

pytestmark = pytest.mark.filterwarnings("ignore::epifda.data.errors.EpifdaWarning")

DATA = ef.datasets.simulated(3, locations=2)
PAST = DATA.until("2024-11-30")
FIT = ef.Flat().fit(PAST)
FORECAST = FIT.forecast(2, draws=20)
BARE_FORECAST = ef.Forecast(PAST, FORECAST.samples)
MONTHS = pd.date_range("2020-01", periods=30, freq="MS")
MONTHLY = ef.Incidence(np.ones(30), MONTHS, calendar="monthly")
RATES = replace(PAST, kind="rate")
ONE_TEST_A_WEEK = replace(PAST, population=np.ones_like(PAST.values))
NAN_SAMPLES = np.full_like(FORECAST.samples, np.nan)
STACKED = ef.Ensemble([ef.Flat()], weights="stacked")


def summarise_only_failures():
    return ef.backtest(ef.NBFTS(), DATA, ["2023-01-07"]).summary()


# Words that the error must hold, and a call that raises it.
CASES = {
    "Use ef.read": lambda: ef.Flat().fit(DATA.to_frame()),
    "a path or a DataFrame": lambda: ef.read([1, 2, 3]),
    "Cannot read": lambda: ef.read("no such file.csv"),
    "no calendar": lambda: ef.read(DATA.to_frame(), calendar="lunar"),
    "Every value is missing": lambda: ef.read(DATA.to_frame().assign(value=np.nan)),
    "Pass time=": lambda: ef.read(pd.DataFrame({"a": ["x"], "cases": [1]})),
    "one date for every period": lambda: ef.Incidence(np.ones(2), DATA.dates[:4:2]),
    "another calendar or kind": lambda: FIT.update(RATES),
    "must start on": lambda: FIT.update(DATA.since("2024-01-01")),
    "the same locations": lambda: FIT.update(DATA.select("Simulated 1")),
    "as in 0.975": lambda: FORECAST.quantiles([97.5]),
    "edges must rise": lambda: FORECAST.peak().binned([50, 10]),
    r"\(draw, horizon, location\)": lambda: ef.Forecast(PAST, np.ones((5, 2))),
    "negative, infinite or missing": lambda: replace(FORECAST, samples=NAN_SAMPLES),
    "no predictive distributions": lambda: BARE_FORECAST.distribution(1),
    "different units": lambda: ef.score(FORECAST, MONTHLY),
    "season's end": lambda: ef.score_peak(FORECAST, DATA, [0, 100]),
    "with the brackets": lambda: ef.backtest([ef.Flat], DATA),
    "the same name": lambda: ef.backtest([ef.Flat(), ef.Flat()], DATA),
    "Origins must be": lambda: ef.backtest(ef.Flat(), DATA, ["2030-01-01"]),
    "too short to test": lambda: ef.backtest(ef.Flat(), DATA.until("2022-08-20")),
    "scored. NBFTS needs": summarise_only_failures,
    "one weight for each": lambda: ef.Ensemble([ef.Flat()], weights=[1, 2]),
    'weights="equal"': lambda: STACKED.fit(DATA.until("2022-09-01")),
    "must be an Incidence": lambda: ef.PooledKCDE("ili.csv"),
    "must be by week": lambda: ef.PooledKCDE(MONTHLY).fit(PAST),
    "for proportions": lambda: ef.SARIMA(scale="logit").fit(PAST),
    "calendar gives the period": lambda: ef.SARIMA((1, 0, 0), (0, 1, 1, 52)),
    "Spell the names": lambda: ef.HHH4(neighbours=[("A", "B")]).fit(PAST),
    "more positives than tests": lambda: ef.BinomialFTS().fit(ONE_TEST_A_WEEK),
    "indexed by year": lambda: ef.NBFTS(predictors=[1, 2]),
    "two or more curves": lambda: ef.band_depth([1, 2, 3]),
    "top folder of a clone": lambda: ef.Hub("no such hub"),
}


@pytest.mark.parametrize("words", CASES)
def test_a_refusal_names_the_cause(words):
    with pytest.raises(ef.InputError, match=words):
        CASES[words]()
