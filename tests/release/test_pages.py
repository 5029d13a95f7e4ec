"""The built site, in headless Chromium with no network. Run `make docs` first."""

import functools
import http.server
import re
import shutil
import threading
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from epifda._cli.command import main

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_docs"
PAGES = sorted(str(path.relative_to(SITE)) for path in SITE.rglob("*.html"))
TEXTS = {name: (SITE / name).read_text(encoding="utf-8") for name in PAGES}
WITH_SLIDERS = [name for name in PAGES if '<div class="slider">' in TEXTS[name]]
WITH_SOLUTIONS = [name for name in PAGES if '<details class="solution">' in TEXTS[name]]
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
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
    charts: all('svg.marks').filter(e => !e.closest('details'))
      .map(e => e.getBoundingClientRect().width),
    overflow: document.documentElement.scrollWidth - window.innerWidth,
    errors: all('.katex-error, .cell-output-error').map(e => e.textContent),
    code: all('pre.sourceCode').flatMap(e => e.textContent.split('\\n')),
    open: all('details.solution[open], details.code-fold').length,
  };
}"""
# How far each block of code would scroll, if it had a line of n characters.
SCROLLING = """n => [...document.querySelectorAll('main pre.sourceCode')].map(e => {
  e.closest('details')?.setAttribute('open', '');
  e.querySelector('code').textContent = 'm'.repeat(n);
  return e.scrollWidth - e.clientWidth;
})"""
LINE_LENGTH = 88  # as in pyproject.toml
PHONE = {"width": 390, "height": 800}
# A tablet, a wide screen, and where styles.css leaves the narrowest columns between.
WIDTHS = [768, 992, 1399, 1400, 1920]
MARKUP = r"\$|\\[a-z(\[]|\*\*|\]\(|:::|\|---|@@|`"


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
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chrome"),
            args=QUIET,
        )
        page = browser.new_page(viewport=PHONE)
        page.faults = []

        def note_if_foreign(request):
            if re.match(r"https?://(?!127\.0\.0\.1)", request.url):
                page.faults.append(request.url)

        page.on("request", note_if_foreign)
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        yield page
        browser.close()


def look(tab, url):
    tab.faults.clear()
    tab.set_viewport_size(PHONE)
    tab.goto(url)
    facts = tab.evaluate(FACTS)
    assert not tab.faults
    assert facts["overflow"] <= 1
    assert all(100 < width <= 390 for width in facts["charts"])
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
    assert chart.bounding_box()["width"] <= PHONE["width"]


@pytest.mark.parametrize("name", PAGES)
def test_a_page_reads_well_and_its_sliders_move(tab, home, name):
    facts = look(tab, home + name)
    assert facts["rendered"] == facts["maths"]
    assert facts["errors"] == []
    assert not facts["directives"]
    assert not facts["open"], "A folded cell needs `#| code-summary: Solution`."
    assert re.findall(f".{{0,30}}(?:{MARKUP}).{{0,30}}", facts["prose"]) == []
    assert [line for line in facts["code"] if len(line) > LINE_LENGTH] == []

    if name in WITH_SLIDERS:
        tab.evaluate("document.querySelectorAll('details').forEach(e => e.open = true)")
        for slider in tab.locator("div.slider").all():
            assert_moves(slider)
        assert not tab.faults


@pytest.mark.parametrize("name", [WITH_SOLUTIONS[0], "24_reference/07_data.html"])
def test_the_longest_line_of_code_fits_the_column(tab, home, name):
    look(tab, home + name)
    for width in WIDTHS:
        tab.set_viewport_size({"width": width, "height": 800})
        assert max(tab.evaluate(SCROLLING, LINE_LENGTH)) <= 0, width
        assert min(tab.evaluate(SCROLLING, 2 * LINE_LENGTH)) > 0


def test_a_solution_hides_its_output_until_it_is_opened(tab, home):
    shows = re.compile(r'class="solution">(?:(?!</details>).)*cell-output', re.DOTALL)
    look(tab, home + next(name for name in WITH_SOLUTIONS if shows.search(TEXTS[name])))
    solution = tab.locator("details.solution:has(.cell-output)").first
    parts = [solution.locator(part).first for part in ("pre", ".cell-output")]
    assert not any(part.is_visible() for part in parts)
    solution.locator("summary").click()
    assert all(part.is_visible() for part in parts)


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
