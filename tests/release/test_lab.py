"""What `make lab` starts, seen in Chromium by a reader who has run nothing yet."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from browsing import PATIENCE, chromium, free_port, serving, wait_until
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
TOKEN = "only-for-this-test"
OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    f"--IdentityProvider.token={TOKEN}",
    "--LabApp.news_url=",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
# Every cell is drawn, in view or not, and no notebook is saved.
SETTINGS = {
    "notebook-extension/tracker": '{"windowingMode": "none"}',
    "docmanager-extension/plugin": '{"autosave": false}',
}
FIRST_FIT = """
import epifda as ef
ef.NBFTS(chains=2, draws=100).fit(ef.datasets.simulated(8), seed=1).forecast(seed=1)
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A reader's own folders, in which Jupyter trusts nothing."""
    folder = tmp_path_factory.mktemp("reader")
    for name, settings in SETTINGS.items():
        path = folder / f"lab/user-settings/@jupyterlab/{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(settings)
    return folder


@pytest.fixture(scope="module")
def environment(home):
    folders = ["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "NUMBA_CACHE_DIR"]
    return os.environ | dict.fromkeys(folders, str(home))


@pytest.fixture(scope="module")
def lab(home, environment):
    port = free_port()
    command = [sys.executable, ROOT / "tools/lab.py", f"--port={port}", *OPTIONS]
    with (
        (home / "log").open("w") as log,
        serving(command, port, env=environment, stdout=log) as address,
    ):
        yield address


@pytest.fixture
def tab():
    with chromium() as browser:
        yield browser.new_page()


def shown(tab, selector):
    """The first such element of the notebook in front, once it is there."""
    element = tab.locator(f".jp-NotebookPanel {selector}:visible").first
    element.wait_for(timeout=PATIENCE * 1000)
    return element


def assert_drawn(image):
    image.evaluate("image => image.decode()")
    assert image.bounding_box()["width"] > 300


def test_the_tour_opens_with_its_charts_and_leads_to_other_parts(lab, tab):
    tab.goto(f"{lab}?token={TOKEN}")
    expect(shown(tab, "h1")).to_contain_text("tour")
    assert_drawn(shown(tab, ".jp-OutputArea img[alt^='Chart']"))

    shown(tab, ".jp-MarkdownCell a[href*='/nbs/']:not([href*='_guide/'])").click()
    expect(tab).not_to_have_url(re.compile("_guide/"), timeout=PATIENCE * 1000)
    expect(shown(tab, "h1")).not_to_contain_text("tour")


def test_a_slider_is_a_picture_until_its_notebook_is_trusted(lab, tab, environment):
    notebook = next(ROOT.glob("nbs/*/*_sliders.ipynb"))
    address = f"{lab}lab/tree/{notebook.relative_to(ROOT).as_posix()}?token={TOKEN}"
    tab.goto(address)
    assert_drawn(shown(tab, ".jp-OutputArea img"))

    trust = [Path(sys.executable).with_name("jupyter-trust"), notebook]
    subprocess.run(trust, env=environment, check=True)
    tab.goto(address)
    expect(shown(tab, ".jp-OutputArea input[type=range]")).to_be_visible()


def test_the_models_are_compiled_in_the_background(lab, home, environment):
    wait_until(lambda: "The models are compiled" in (home / "log").read_text())
    first_fit = subprocess.run(
        [sys.executable, "-c", FIRST_FIT],
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    assert "Compiling" not in first_fit.stderr


def test_a_solution_stays_closed_after_run_all_until_it_is_opened(lab, tab):
    notebook = next(ROOT.glob("nbs/*_kcde/*_kernels.ipynb")).relative_to(ROOT)
    tab.set_default_timeout(PATIENCE * 1000)
    tab.goto(f"{lab}lab/tree/{notebook.as_posix()}?reset&token={TOKEN}")
    solution = shown(tab, ".jp-MarkdownCell details")
    code = shown(tab, ".jp-CodeCell:has(.jp-InputPlaceholder)")
    tab.get_by_text("| Idle").wait_for()

    tab.locator(".lm-MenuBar-itemLabel", has_text="Run").click()
    tab.locator(".lm-Menu [data-command='runmenu:run-all']").click()
    last_example = shown(tab, ".jp-CodeCell:has-text('distance_after') .jp-InputPrompt")
    expect(last_example).to_contain_text(re.compile(r"\d"), timeout=PATIENCE * 1000)
    tab.get_by_text("| Idle").wait_for()

    expect(solution.locator("summary")).to_have_text("Solution")
    expect(solution.locator("p")).to_be_hidden()
    assert "# Solution, as code" in code.inner_text()
    assert "assert" not in code.inner_text()
    assert not code.locator(".jp-OutputArea-output").count()

    solution.locator("summary").click()
    expect(solution.locator("p")).to_be_visible()
    code.locator(".jp-Placeholder-content").first.click()
    expect(shown(tab, ".jp-CodeCell:has-text('timeless')")).to_contain_text("assert")
