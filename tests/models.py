"""Every model, in settings that are quick to fit. The contract and the storage tests run them all."""

from dataclasses import replace

import numpy as np

import epifda as ef

CHAINS = {"chains": 2, "warmup": 60, "draws": 60, "factors": 3}
MODELS = {
    "Flat": ef.Flat(),
    "SeasonalMean": ef.SeasonalMean(),
    "LastSeason": ef.LastSeason(),
    "EqualBins": ef.EqualBins(),
    "SARIMA": ef.SARIMA((1, 0, 1)),
    "HHH4": ef.HHH4(lag=1, family="negative binomial", epidemic_harmonics=1, endemic_harmonics=1),
    "INGARCH": ef.INGARCH(),
    "NBFTS": ef.NBFTS(**CHAINS),
    "GaussFTS": ef.GaussFTS(**CHAINS),
    "BinomialFTS": ef.BinomialFTS(**CHAINS),
    "KCDE": ef.KCDE(),
    "PooledKCDE": ef.PooledKCDE(),
    "EndemicBeta": ef.EndemicBeta(lags=2, harmonics=1, precision_harmonics=0),
    "NHPP": ef.NHPP(),
    "Ensemble": ef.Ensemble([ef.Flat(), ef.SeasonalMean()], "linear", "stacked", origins=3),
    "Auto": ef.Auto(budget=1),
}


def suited(model, data):
    """Counts as the model takes them: as they are, or as percentages of 10,000."""
    if "count" in model.kinds:
        return data
    return replace(data, values=np.minimum(data.values / 100, 100), kind="proportion", percent=True)
