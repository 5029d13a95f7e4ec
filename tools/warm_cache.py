"""Fill numba's cache, by a small forecast from each model that has kernels."""

import contextlib
import io
import os
import warnings
from dataclasses import replace
from typing import Any

import epifda as ef

LOW_PRIORITY = 10  # the reader's own cells come first
SHORT_CHAINS: dict[str, Any] = {"chains": 2, "warmup": 10, "draws": 20}


def main() -> None:
    counts = ef.datasets.simulated(years=5)
    shares = replace(counts, values=counts.values / 10_000, kind="proportion")
    cases: list[tuple[ef.Model, ef.Incidence]] = [  # the longest wait first
        (ef.NBFTS(**SHORT_CHAINS), counts),
        (replace(ef.NBFTS.paper(), **SHORT_CHAINS), counts),
        (ef.GaussFTS(**SHORT_CHAINS), counts),
        (ef.KCDE(), counts),
        (ef.NHPP(), counts),
        (ef.INGARCH(), counts),
        (ef.EndemicBeta(lags=1, harmonics=1, precision_harmonics=0), shares),
    ]
    for model, data in cases:
        past = data.until(data.dates[-20])  # in mid-season, as in the chapters
        forecast = model.fit(past, seed=1).forecast(seed=1)
        ef.score(forecast, data)


if __name__ == "__main__":
    if hasattr(os, "nice"):
        os.nice(LOW_PRIORITY)
    warnings.simplefilter("ignore", ef.EpifdaWarning)  # such short chains are unsettled
    with contextlib.redirect_stderr(io.StringIO()):  # no progress bars
        main()
    print("The models are compiled: no chapter will wait for them.")
