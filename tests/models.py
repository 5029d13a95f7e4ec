"""Every listed model, for the contract and the storage tests."""

from dataclasses import replace

import numpy as np

import epifda as ef
from epifda._weekly.models import MODEL_HOMES

CHAINS = {"chains": 2, "warmup": 60, "draws": 60, "factors": 3}

# Settings for the models whose defaults are slow to fit. Any other runs as it comes.
QUICK = {
    "SARIMA": ef.SARIMA((1, 0, 1)),
    "HHH4": ef.HHH4(
        lag=1, family="negative binomial", epidemic_harmonics=1, endemic_harmonics=1
    ),
    "NBFTS": ef.NBFTS(**CHAINS),
    "GaussFTS": ef.GaussFTS(**CHAINS),
    "BinomialFTS": ef.BinomialFTS(**CHAINS),
    "EndemicBeta": ef.EndemicBeta(lags=2, harmonics=1, precision_harmonics=0),
    "Ensemble": ef.Ensemble(
        [ef.Flat(), ef.SeasonalMean()], "linear", "stacked", origins=3
    ),
    "Nowcasted": ef.Nowcasted(ef.Flat()),
    "Auto": ef.Auto(budget=1),
}
MODELS = {name: QUICK.get(name) or getattr(ef, name)() for name in MODEL_HOMES}


def suited(model, data):
    """Counts as the model takes them: as they are, or as percentages of 10,000."""
    if "count" in model.kinds:
        return data
    return replace(
        data, values=np.minimum(data.values / 100, 100), kind="proportion", percent=True
    )
