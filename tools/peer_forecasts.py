"""Other libraries' forecasts, for the study that sets the default against them.

This runs in the peers' environment, which has no epifda:

    python peer_forecasts.py PEER TASK.npz QUANTILES.npz

The task holds `levels`, `horizon`, and histories as (week, place) under any other
names. The result holds (level, horizon, place) quantiles under those names.
"""

import sys
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

WEEKS_A_YEAR = 52
ROOT = 4  # every peer works on fourth roots, which steady the variance of counts


def mstl(
    trend: str, history: np.ndarray, horizon: int, levels: np.ndarray
) -> np.ndarray:
    """statsforecast's MSTL, a place at a time. It takes no gaps, so we bridge them."""
    from statsforecast.models import MSTL, AutoARIMA, AutoETS

    trends = {"ETS": AutoETS(model="ZZN"), "ARIMA": AutoARIMA()}
    model = MSTL(WEEKS_A_YEAR, trend_forecaster=trends[trend])
    widths = [round(100 * (1 - 2 * level)) for level in levels if level < 0.5]
    lower = [f"lo-{width}" for width in widths]
    upper = [f"hi-{width}" for width in reversed(widths)]
    bridged = pd.DataFrame(history).interpolate(limit_direction="both")
    places = []
    for _, series in bridged.items():
        made = model.forecast(series.to_numpy(), h=horizon, level=widths)
        places.append([made[name] for name in [*lower, "mean", *upper]])
    return np.stack(places, axis=-1)


@cache
def chronos_pipeline() -> Any:
    """The published weights, downloaded at their first use."""
    from chronos import Chronos2Pipeline

    return Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")


def chronos_2(history: np.ndarray, horizon: int, levels: np.ndarray) -> np.ndarray:
    """Chronos-2, given all the places together, with their gaps."""
    quantiles, _ = chronos_pipeline().predict_quantiles(
        [history.T], prediction_length=horizon, quantile_levels=levels.tolist()
    )
    return quantiles[0].numpy().T


PEERS: dict[str, Callable[[np.ndarray, int, np.ndarray], np.ndarray]] = {
    "MSTL with ETS": partial(mstl, "ETS"),
    "MSTL with ARIMA": partial(mstl, "ARIMA"),
    "Chronos-2": chronos_2,
}


def main(peer: str, task: str, result: str) -> None:
    """Forecast from each history of a task."""
    histories = dict(np.load(task))
    levels = histories.pop("levels")
    horizon = int(histories.pop("horizon"))
    forecasts: dict[str, Any] = {}
    for name, history in histories.items():
        roots = PEERS[peer](history ** (1 / ROOT), horizon, levels)
        forecasts[name] = np.sort(roots, axis=0).clip(min=0) ** ROOT
    np.savez(result, **forecasts)


if __name__ == "__main__":
    main(*sys.argv[1:])
