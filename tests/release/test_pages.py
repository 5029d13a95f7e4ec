"""The built site, in headless Chromium with no network. Run `make docs` first."""

import functools
import http.server
import re
import threading
from pathlib import Path

import pytest
from browsing import chromium
from playwright.sync_api import expect

from epifda._cli.command import main

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_docs"
PAGES = sorted(str(path.relative_to(SITE)) for path in SITE.rglob("*.html"))
TEXTS = {name: (SITE / name).read_text(encoding="utf-8") for name in PAGES}
WITH_SLIDERS = [name for name in PAGES if '<div class="slider">' in TEXTS[name]]
WITH_SOLUTIONS = [name for name in PAGES if '<details class="solution">' in TEXTS[name]]
FACTS = Path(__file__).with_name("page_facts.js").read_text(encoding="utf-8")
# How far each block of code would scroll, if it had a line of n characters.
SCROLLING = """n => [...document.querySelectorAll('main pre.sourceCode')].map(e => {
  e.closest('details')?.setAttribute('open', '');
  e.querySelector('code').textContent = 'm'.repeat(n);
  return e.scrollWidth - e.clientWidth;
})"""
LINE_LENGTH = 88  # as in pyproject.toml
PHONE = {"width": 390, "height": 800}
DESKTOP = {"width": 1280, "height": 800}
LEAST_CHART_SCALE = 0.8  # at which a label of 11 px is about 9 px
# A tablet, a wide screen, and where Quarto leaves the narrowest columns between.
WIDTHS = [768, 992, 1100, 1250, 1400, 1920]
MARKUP = r"\$|\\[a-z(\[]|\*\*|\]\(|:::|\|---|@@|`"


def page_named(ending):
    return next(name for name in PAGES if name.endswith(f"{ending}.html"))


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def end_headers(self):
        self.send_header("Cache-Control", "max-age=3600")  # so scripts compile once
        super().end_headers()


@pytest.fixture(scope="module")
def home():
    with http.server.ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Quiet, directory=SITE)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def tab():
    """A phone's screen. Requests to other computers fail, and are noted."""
    with chromium() as browser:
        page = browser.new_page(viewport=PHONE)
        page.faults = []

        def note_if_foreign(request):
            if re.match(r"https?://(?!127\.0\.0\.1)", request.url):
                page.faults.append(request.url)

        page.on("request", note_if_foreign)
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        yield page


def look(tab, url):
    tab.faults.clear()
    tab.set_viewport_size(PHONE)
    tab.goto(url)
    facts = tab.evaluate(FACTS)
    assert not tab.faults
    assert facts["overflow"] <= 1
    return facts


def assert_moves(slider):
    """The keyboard changes what the slider's chart draws."""
    control = slider.locator("input[type=range], input:checked")
    chart = slider.locator(".vega-embed svg.marks")
    first = chart.inner_html()
    for key in ("ArrowRight", "ArrowLeft"):  # it may start at its right end
        control.press(key)
        if chart.inner_html() != first:
            break
    assert chart.inner_html() != first


@pytest.mark.parametrize("name", PAGES)
def test_a_page_reads_well_and_its_sliders_move(tab, home, name):
    facts = look(tab, home + name)
    assert facts["rendered"] == facts["maths"]
    assert facts["errors"] == []
    assert facts["numbersOnFormulas"] == []
    assert facts["scrollUnannounced"] == []
    assert all(scale >= LEAST_CHART_SCALE for scale in facts["chartScales"])
    assert not facts["directives"]
    assert not facts["open"], "A folded cell needs `#| code-summary: Solution`."
    assert re.findall(f".{{0,30}}(?:{MARKUP}).{{0,30}}", facts["prose"]) == []
    assert [line for line in facts["code"] if len(line) > LINE_LENGTH] == []

    if name in WITH_SLIDERS:
        for slider in tab.locator("div.slider").all():
            assert_moves(slider)
        assert not tab.faults


@pytest.mark.parametrize("name", [WITH_SOLUTIONS[0], page_named("reference/data")])
def test_the_longest_line_of_code_fits_the_column(tab, home, name):
    look(tab, home + name)
    for width in WIDTHS:
        tab.set_viewport_size({"width": width, "height": 800})
        assert max(tab.evaluate(SCROLLING, LINE_LENGTH)) <= 0, width
        assert min(tab.evaluate(SCROLLING, 2 * LINE_LENGTH)) > 0


def test_a_solution_hides_its_answer_and_its_code_until_it_is_opened(tab, home):
    look(tab, home + WITH_SOLUTIONS[0])
    tab.reload()  # looking opened the solutions
    solution = tab.locator("details.solution").first
    parts = [solution.locator(part).first for part in ("p", "pre")]
    assert not any(part.is_visible() for part in parts)
    solution.locator("summary").click()
    assert all(part.is_visible() for part in parts)


def test_a_slider_is_a_picture_without_scripts(tab, home):
    page = tab.context.browser.new_page(java_script_enabled=False)
    page.goto(home + WITH_SLIDERS[0])
    assert page.locator("div.slider img").first.is_visible()
    assert not page.locator("div.slider input").count()
    page.close()


def test_the_checks_see_the_numbered_equations(tab, home):
    facts = look(tab, home + page_named("polya_gamma"))
    assert facts["numbers"] >= 5


def test_the_front_page_fits_a_phone(tab, home):
    facts = look(tab, home)
    assert facts["chartScales"] and "three questions" in facts["prose"]
    expect(tab.locator(".scroll-note:visible")).to_have_count(0)


def test_a_tap_shows_a_wide_chart_whole(tab, home):
    look(tab, home + page_named("polya_gamma"))
    chart = tab.locator(".cell-output > img").first
    assert chart.bounding_box()["width"] > PHONE["width"]
    chart.click()
    assert chart.bounding_box()["width"] < PHONE["width"]


@pytest.mark.parametrize("screen", [PHONE, DESKTOP], ids=["phone", "desktop"])
@pytest.mark.parametrize(
    ("query", "page"),
    [
        ("Cinlar", "cinlar"),
        ("Çinlar", "cinlar"),
        ("polya gamma", "polya_gamma"),
        ("install", "install"),
    ],
)
def test_search_puts_the_right_page_first_and_in_full_view(
    tab, home, query, page, screen
):
    tab.set_viewport_size(screen)
    tab.goto(home)
    tab.keyboard.press("/")
    tab.locator(".aa-Input").fill(query)
    first = tab.locator(".aa-Item a").first
    expect(first).to_have_attribute("href", re.compile(f"/{page}.html"), timeout=30_000)
    expect(first).to_be_in_viewport(ratio=1)


def test_search_finds_a_word_deep_in_a_page_and_shows_it(tab, home):
    tab.goto(home)
    tab.keyboard.press("/")
    tab.locator(".aa-Input").fill("Toeplitz")
    match = tab.locator(".aa-Item a[href*='copula'] mark").first
    expect(match).to_be_visible(timeout=30_000)
    tab.locator(".aa-Input").fill("oeplitz")  # only the start of a word counts
    expect(tab.locator(".quarto-search-no-results")).to_be_visible(timeout=30_000)


def test_a_backtests_report_opens_offline(tab, tmp_path):
    line = "backtest simulated --models flat lastseason --workers 1"
    assert main([*line.split(), "--out", str(tmp_path)]) == 0
    look(tab, (tmp_path / "report.html").as_uri())
    widths = [
        chart.bounding_box()["width"]
        for chart in tab.locator("svg.marks:visible").all()
    ]
    assert len(widths) >= 2
    assert all(100 < width <= PHONE["width"] for width in widths)
