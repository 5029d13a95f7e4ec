"""The weekly report in headless Chromium, with no network."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import epifda as ef
from epifda._cli.command import main

pytestmark = pytest.mark.filterwarnings("ignore::epifda.EpifdaWarning")
MARKUP = "</script><img src=x onerror=alert(1)>"
NAMES = (MARKUP, "東京都", "Liège", "__proto__", 'O\'Neil "the" \\ <!--')
PAST = replace(ef.datasets.simulated(8, 5).until("2024-12-14"), locations=NAMES)
QUIET = ["--disable-background-networking", "--disable-component-update"]


def forecast_of(data, horizon=None):
    return ef.SeasonalMean().fit(data).forecast(horizon, seed=1, draws=200)


def square(name, x):
    ring = [[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}


FORECAST = forecast_of(PAST)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    features = [square(name, x) for x, name in enumerate(NAMES)]
    return ef.report(
        FORECAST,
        tmp_path_factory.mktemp("report") / "report.html",
        title=MARKUP,
        unit=MARKUP,
        geojson={"type": "FeatureCollection", "features": features},
    )


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        program = shutil.which("chromium") or shutil.which("chrome")
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def opened(browser):
    """Opens a page. Any request, dialog, error or warning fails the test."""
    faults = []
    tabs = []

    def open_page(path, width=1200, **options):
        size = {"width": width, "height": 800}
        tab = browser.new_page(viewport=size, offline=True, **options)
        tabs.append(tab)
        tab.on("request", lambda r: r.url == path.as_uri() or faults.append(r.url))
        tab.on("console", lambda message: faults.append(message.text))
        tab.on("pageerror", lambda error: faults.append(str(error)))
        tab.on("dialog", lambda dialog: faults.append(dialog.message))
        tab.goto(path.as_uri())
        if options.get("java_script_enabled", True):
            tab.wait_for_selector("html.drawn")
        return tab

    yield open_page
    for tab in tabs:
        tab.wait_for_timeout(300)  # for any drawing that is under way
        tab.close()
    assert faults == []


def names_shown(tab):
    return tab.locator("#places tbody tr:visible th").all_text_contents()


def overflow(tab):
    return tab.evaluate("document.documentElement.scrollWidth - innerWidth")


def point_at(tab, chart, across):
    tab.locator(chart).scroll_into_view_if_needed()
    box = tab.locator(f"{chart} svg").bounding_box()
    tab.mouse.move(box["x"] + across * box["width"], box["y"] + box["height"] / 3)


def test_names_stay_text_and_the_most_urgent_comes_first(opened, path):
    tab = opened(path)
    order = ef.alerts(FORECAST).summary().location.tolist()
    assert names_shown(tab) == order
    assert tab.locator("h1").text_content() == MARKUP
    assert tab.locator("#place-name").text_content() == order[0]
    assert "東京都" in tab.locator("#heat-chart").text_content()
    point_at(tab, "#heat-chart", 0.6)
    expect(tab.locator("#vg-tooltip-element")).to_contain_text("Level")
    for name in NAMES:
        tab.get_by_role("button", name=name).click()
        assert tab.locator("#place-name").text_content() == name
    assert tab.locator("img").count() == 0


def test_search_and_sort(opened, path):
    tab = opened(path)
    urgent = names_shown(tab)
    for query, found in {"LIEGE": ["Liège"], "東京": ["東京都"], "zz": []}.items():
        tab.fill("#search", query)
        assert names_shown(tab) == found
    expect(tab.locator("#shown")).to_have_text("No place has that name.")
    tab.fill("#search", "")

    rising = PAST.to_frame().groupby("location").value.last().sort_values().index
    for expected in (list(rising[::-1]), list(rising), urgent):
        tab.get_by_role("button", name="Latest").click()
        assert names_shown(tab) == expected


def test_hovering_gives_the_forecasts_own_values_in_any_time_zone(opened, path):
    tab = opened(path, timezone_id="America/Los_Angeles")
    tab.locator("#map [data-place='1']").click()
    expect(tab.locator("#record-place")).to_contain_text("東京都")
    tab.wait_for_timeout(1000)
    point_at(tab, "#season-chart", 0.6)
    tip = tab.locator("#vg-tooltip-element")
    expect(tip).to_contain_text("Above epidemic")

    date = pd.Timestamp(tip.locator("h2").text_content())
    table = FORECAST.select("東京都").quantiles([0.5, 0.025, 0.975])
    median, low, high = table.value[table.date == date]
    values = tip.locator("td.value").all_text_contents()
    assert values[0] == f"{median:,.0f}"
    assert values[2] == f"{low:,.0f} to {high:,.0f}"


def test_zooming_by_button_and_by_wheel(opened, path):
    tab = opened(path)
    chart = tab.locator("#season-chart")
    expect(chart).to_contain_text("Apr")
    tab.click("#close-view")
    expect(chart).not_to_contain_text("Apr")
    tab.click("#whole-view")
    expect(chart).to_contain_text("Jul")

    point_at(tab, "#season-chart", 0.5)
    tab.keyboard.down("Control")
    tab.mouse.wheel(0, -900)
    expect(chart).not_to_contain_text("Jul")


def test_the_keyboard_is_enough(opened, path):
    tab = opened(path)
    second = names_shown(tab)[1]
    tab.get_by_role("button", name=names_shown(tab)[0]).focus()
    tab.keyboard.press("Tab")
    tab.keyboard.press("Enter")
    expect(tab.locator("#place-name")).to_have_text(second)
    expect(tab.locator("#place-name")).to_be_focused()

    tab.fill("#search", "lie")
    tab.keyboard.press("Enter")
    expect(tab.locator("#place-name")).to_have_text("Liège")
    tab.locator("summary").press("Enter")
    assert tab.locator("#numbers tbody tr:visible").count() == FORECAST.horizon


def test_a_table_downloads(opened, path):
    tab = opened(path)
    with tab.expect_download() as download:
        tab.get_by_role("link", name="summary.csv").click()
    assert set(pd.read_csv(download.value.path()).location) == set(NAMES)


def test_the_summary_reads_without_javascript(opened, path):
    tab = opened(path, java_script_enabled=False)
    assert tab.locator("#summary p:visible").count() == 3
    assert len(names_shown(tab)) == tab.locator("#places svg:visible").count() == 5
    expect(tab.locator("#map")).to_be_visible()
    assert tab.locator(".control:visible, input:visible, .chart:visible").count() == 0


@pytest.mark.parametrize("width", [320, 390, 880])
def test_a_narrow_screen_needs_no_sideways_scrolling(opened, path, width):
    assert overflow(opened(path, width)) <= 0


def test_paper_gets_the_charts_and_no_controls(opened, path):
    tab = opened(path)
    tab.emulate_media(media="print")
    assert tab.locator(".control:visible, input:visible").count() == 0
    assert tab.locator(".chart svg:visible").count() == 5


def test_five_hundred_places_fit_an_email(opened, tmp_path):
    data = ef.datasets.simulated(9, 500).until("2024-08-10")
    noise = np.random.default_rng(1).uniform(0.5, 1, data.values.shape)
    rates = replace(data, values=data.values * noise, kind="rate")  # compress worst
    path = ef.report(forecast_of(rates), tmp_path / "report.html")
    assert path.stat().st_size < 5e6

    tab = opened(path)
    assert len(names_shown(tab)) == 30
    expect(tab.locator("#record")).to_contain_text("20 of the 500 places")
    tab.click("#more")
    assert len(names_shown(tab)) == 500


MONTHS = pd.date_range("2015-01-31", periods=100, freq="ME")
LATE = PAST.values.copy()
LATE[-80:, 1:] = np.nan
AWKWARD = {
    "one place": PAST.select("Liège"),
    "zeros": replace(PAST, values=np.zeros_like(PAST.values)),
    "shares": replace(PAST, values=PAST.values / 10**6, kind="proportion"),
    "late": replace(PAST, values=LATE),
    "short": PAST.since("2023-10-01"),
    "season's end": PAST.until("2024-07-13"),
    "months": ef.Incidence(np.arange(100) % 12, MONTHS, calendar="monthly"),
}


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("horizon", [1, None])
def test_awkward_data_draws(opened, tmp_path, name, horizon):
    forecast = forecast_of(AWKWARD[name], horizon)
    tab = opened(ef.report(forecast, tmp_path / "report.html"))
    tab.locator("#places tbody button").last.click()
    tab.click("#close-view")
    expect(tab.locator("#season-chart svg")).to_be_visible()
    assert "NaN" not in tab.locator("main").inner_html().split('id="downloads"')[0]


def test_the_demo_shows_everything(opened, tmp_path):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    tab = opened(tmp_path / "report.html")
    assert len(names_shown(tab)) == tab.locator("#map path").count() == 8
    assert tab.locator(".chart svg").count() == 5
    expect(tab.locator("#method pre")).to_contain_text("epifda forecast")
