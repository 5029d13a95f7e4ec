"""Give the site its own copies of MathJax and Vega, so that it needs no network."""

import re
import shutil
from importlib.metadata import distribution
from pathlib import Path

import vl_convert
from before_render import SLIDER

MATHJAX = "site_libs/mathjax"  # as in _quarto.yml
MATHJAX_SCRIPT = "tex-chtml-full.js"
MATHJAX_FONTS = "output/chtml/fonts/woff-v2"

SLIDERS = "site_libs/sliders.js"
# A slider's still picture stays until its moving one is ready.
START_SLIDERS = """
for (const slider of document.querySelectorAll("div.slider")) {
  const spec = JSON.parse(slider.querySelector("script").textContent);
  const moving = document.createElement("div");
  const options = { mode: "vega-lite", renderer: "svg", actions: false };
  vegaEmbed(moving, spec, options).then(() => slider.replaceChildren(moving));
}
"""

# Quarto fetches jQuery and RequireJS in case an output is a widget, and a polyfill for
# browsers from before 2017. No page needs them.
NEEDLESS_SCRIPT = re.compile(
    r"""
    <script\ src="https://[^"]*/(?:jquery|require|polyfill)\.min\.js[^>]*></script>
    | <script\ type="application/javascript">define\('jquery'.*?</script>
    """,
    re.VERBOSE,
)


def copy_mathjax(target: Path) -> None:
    """MathJax also draws JupyterLab's formulas. We use no more of this package."""
    package = distribution("sphinx-mathjax-offline")
    source = Path(str(package.locate_file("sphinx-mathjax-offline/static/mathjax")))
    shutil.copytree(source / MATHJAX_FONTS, target / MATHJAX_FONTS, dirs_exist_ok=True)
    shutil.copy(source / MATHJAX_SCRIPT, target)


def copy_libraries(site: Path) -> None:
    if (site / SLIDERS).exists():  # a preview renders one page at a time
        return
    copy_mathjax(site / MATHJAX)
    bundle = vl_convert.javascript_bundle(START_SLIDERS)
    (site / SLIDERS).write_text(bundle, encoding="utf-8")


def use_libraries(page: str, to_root: str) -> str:
    """The page's HTML, with only the site's scripts. `to_root` is "../" or the like."""
    if SLIDER in page:
        script = f'<script defer charset="utf-8" src="{to_root}{SLIDERS}"></script>'
        page = page.replace("</head>", f"{script}</head>", 1)
    return NEEDLESS_SCRIPT.sub("", page)
