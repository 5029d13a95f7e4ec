"""The built site, in headless Chromium with no network. Run `make docs` first."""

import functools
import http.server
import re
import shutil
import threading
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import sync_playwright

from epifda.application.command import main

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_docs"
PAGES = sorted(str(path.relative_to(SITE)) for path in SITE.rglob("*.html"))
WITH_SLIDERS = [
    name
    for name in PAGES
    if '<div class="slider">' in (SITE / name).read_text(encoding="utf-8")
]
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]

FACTS = """() => {
  const main = document.querySelector('main') || document.body;
  const all = selector => [...main.querySelectorAll(selector)];
  const prose = main.cloneNode(true);
  const notProse = 'pre, code, .katex, svg, .cell-output, script, style';
  prose.querySelectorAll(notProse).forEach(e => e.remove());
  return {
    prose: prose.textContent,
    directives: all('pre').filter(e => /^#\\|/m.test(e.textContent)).length,
    maths: all('.math').length,
    rendered: all('.math .katex').length,
    charts: all('svg.marks').map(e => e.getBoundingClientRect().width),
    overflow: document.documentElement.scrollWidth - window.innerWidth,
    links: [...document.querySelectorAll('a[href]')].map(a => a.href),
  };
}"""
SCROLLING_CODE = """() => [...document.querySelectorAll('.cell pre.sourceCode')]
  .filter(e => e.scrollWidth > e.clientWidth + 1)
  .map(e => e.textContent.slice(0, 80))"""
PHONE = {"width": 390, "height": 800}
LAPTOPS = [{"width": width, "height": 800} for width in (1024, 1400)]
MARKUP = r"\$|\\[a-z(\[]|\*\*|\]\(|:::|\|---|@@|`"


class Quiet(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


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
    """A phone's screen. Requests to other computers are stopped and noted."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chrome"),
            args=QUIET,
        )
        page = browser.new_page(viewport=PHONE)
        page.faults = []
        page.route(
            re.compile(r"^https?://(?!127\.0\.0\.1)"),
            lambda route: (page.faults.append(route.request.url), route.abort()),
        )
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        yield page
        browser.close()


def look(tab, url):
    tab.faults.clear()
    tab.set_viewport_size(PHONE)
    tab.goto(url)
    facts = tab.evaluate(FACTS)
    assert not tab.faults and facts["overflow"] <= 1
    assert all(100 < width <= 390 for width in facts["charts"])
    return facts


def test_every_notebook_has_a_page():
    notebooks = [
        p
        for p in (ROOT / "nbs").rglob("*.ipynb")
        if ".ipynb_checkpoints" not in p.parts
    ]
    assert len(PAGES) == len(notebooks)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_reads_well(tab, home, name):
    facts = look(tab, home + name)
    assert facts["rendered"] == facts["maths"]
    assert not tab.locator(".katex-error").count()
    assert not facts["directives"]
    assert not re.search(MARKUP, facts["prose"])

    paths = {urlsplit(link).path for link in facts["links"] if link.startswith(home)}
    assert [path for path in paths if not (SITE / unquote(path[1:])).exists()] == []

    for screen in LAPTOPS:
        tab.set_viewport_size(screen)
        assert tab.evaluate(SCROLLING_CODE) == []


@pytest.mark.parametrize("name", WITH_SLIDERS)
def test_every_slider_moves_its_chart(tab, home, name):
    look(tab, home + name)
    for slider in tab.locator("div.slider").all():
        control = slider.locator("input[type=range], input:checked")
        chart = slider.locator(".vega-embed svg.marks")
        pictures = {chart.screenshot()}
        for key in ("ArrowRight", "ArrowLeft", "ArrowLeft"):
            control.press(key)
            pictures.add(chart.screenshot())
        assert len(pictures) > 1
        assert chart.bounding_box()["width"] <= 390
    assert not tab.faults


def test_a_slider_is_a_picture_without_scripts(tab, home):
    page = tab.context.browser.new_page(java_script_enabled=False)
    page.goto(home + WITH_SLIDERS[0])
    assert page.locator("div.slider svg.marks").first.is_visible()
    assert not page.locator("div.slider input").count()
    page.close()


def test_the_front_page_has_its_picture_and_search_works(tab, home):
    facts = look(tab, home)
    assert facts["charts"] and "three questions" in facts["prose"]
    tab.keyboard.press("/")
    tab.keyboard.type("Toeplitz")
    tab.locator("a[href*='copula']:visible", has_text="Toeplitz").first.wait_for(
        timeout=20_000
    )


def test_a_backtests_report_opens_offline(tab, tmp_path):
    line = "backtest simulated --models flat lastseason --workers 1"
    assert main([*line.split(), "--out", str(tmp_path)]) == 0
    assert len(look(tab, (tmp_path / "report.html").as_uri())["charts"]) >= 2
