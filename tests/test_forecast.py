"""What a forecast shows and adds up to."""

from dataclasses import replace

import numpy as np
import pandas as pd

import epifda as ef

WEEKS = pd.date_range("2023-12-23", periods=4, freq="7D")
HISTORY = ef.Incidence(np.array([100, 200, 3, 4]), WEEKS, fixed_season_start=1)
FORECAST = ef.Forecast(HISTORY, np.tile([10, 20], (5, 1)))


def test_a_season_total_counts_only_this_seasons_weeks():
    assert FORECAST.cumulative([0.5]).value.tolist() == [10, 30]
    assert FORECAST.cumulative([0.5], observed=True).value.tolist() == [17, 37]


def test_a_peak_that_stops_short_says_so():
    assert "before the season's end" in repr(FORECAST.peak())
    assert "20 (20 to 20) on 2024-01-27" in repr(FORECAST.peak())


def test_jupyter_shows_a_chart_and_keeps_names_as_text():
    odd = replace(FORECAST, history=replace(HISTORY, locations=("<b>x</b>",)))
    for forecast in (odd, odd.head(1)):
        page = forecast._repr_html_()
        assert "<svg" in page
        assert "<b>" not in page
        assert "&lt;b&gt;x" in page


def test_a_fit_without_a_chart_of_its_own_shows_the_coming_year():
    chart = ef.Flat().fit(HISTORY).plot()
    assert "2025-01-11" in chart.to_json()
