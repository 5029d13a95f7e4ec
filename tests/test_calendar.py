"""Seeded properties of the calendars, against independent implementations."""

import epiweeks
import numpy as np
import pytest

import epifda as ef
from epifda._reading.calendars import calendar_of_dates, calendar_of_weeks
from epifda.data.calendar import Calendar, seasons

DAYS = np.datetime64("1850-01-01") + np.random.default_rng(1).integers(0, 120_000, 3000)


@pytest.mark.parametrize("calendar", Calendar)
def test_periods_tile_time_and_round_trip(calendar):
    periods = calendar.period_of(DAYS)
    assert (calendar.first_day(periods) <= DAYS).all()
    assert (calendar.last_day(periods) >= DAYS).all()
    assert (calendar.period(*calendar.year_and_number(periods)) == periods).all()


def test_week_numbers_agree_with_epiweeks_and_python():
    days = [day.item() for day in DAYS]
    expected = {
        "mmwr": [epiweeks.Week.fromdate(d).weektuple() for d in days],
        "iso": [d.isocalendar()[:2] for d in days],
    }
    for name, pairs in expected.items():
        calendar = Calendar(name)
        years, weeks = calendar.year_and_number(calendar.period_of(DAYS))
        assert list(zip(years, weeks)) == pairs


@pytest.mark.parametrize("calendar", Calendar)
@pytest.mark.parametrize("start", [1, 7, 12])
def test_seasons_count_up_without_a_gap(calendar, start):
    periods = calendar.period(1990, start) + np.arange(900)
    year, position, length = seasons(calendar, periods, start)
    turns = position[:-1] == length[:-1] - 1
    next_position = np.where(turns, 0, position[:-1] + 1)
    assert (position[1:] == next_position).all()
    assert (np.diff(year) == turns).all()


@pytest.mark.parametrize("calendar", Calendar)
@pytest.mark.parametrize("seed", range(5))
def test_a_calendar_is_recognised_from_its_dates_despite_gaps(calendar, seed):
    rng = np.random.default_rng(seed)
    reported = np.flatnonzero(rng.random(200) < 0.8)
    periods = calendar.period(1950 + 13 * seed, 3) + reported
    shuffled = rng.permutation(calendar.first_day(periods))
    assert calendar_of_dates(shuffled) == calendar


def test_an_unsettled_calendar_is_stated():
    with pytest.warns(ef.EpifdaWarning, match="taken to be mmwr"):
        calendar_of_weeks(np.array([2023, 2023]), np.array([1, 2]))
