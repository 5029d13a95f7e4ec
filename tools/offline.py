"""Give the site its own copies of KaTeX and Vega, so that it needs no network."""

import json
import re
import shutil
from pathlib import Path

import vl_convert
from nbformat import NotebookNode

KATEX = Path("/usr/share/javascript/katex")
KATEX_ONLINE = re.compile(r"https://cdn\.jsdelivr\.net/npm/katex@[^/]+/dist")

VEGA_LITE = "application/vnd.vegalite.v5+json"
SLIDER = '<div class="slider">'
# A slider's still picture stays until its moving one is ready.
START_SLIDERS = """
for (const slider of document.querySelectorAll("div.slider")) {
  const spec = JSON.parse(slider.querySelector("script").textContent);
  const moving = document.createElement("div");
  const options = { mode: "vega-lite", renderer: "svg", actions: false };
  vegaEmbed(moving, spec, options).then(() => slider.replaceChildren(moving));
}
"""


def sliders_as_html(notebook: NotebookNode) -> None:
    """Turn each chart with a control into its still picture, followed by its data."""
    outputs = [out for cell in notebook.cells for out in cell.get("outputs", [])]
    for output in outputs:
        formats = output.get("data", {})
        if VEGA_LITE in formats:
            spec = json.dumps(formats[VEGA_LITE]).replace("<", "\\u003c")
            script = f'<script type="application/json">{spec}</script>'
            still = formats["image/svg+xml"]
            output.data = {"text/html": f"{SLIDER}{still}{script}</div>"}


def copy_libraries(site: Path) -> None:
    bundle = vl_convert.javascript_bundle(START_SLIDERS)
    (site / "sliders.js").write_text(bundle, encoding="utf-8")
    if KATEX.is_dir():
        shutil.copytree(KATEX, site / "katex")


def use_libraries(page: str, to_root: str) -> str:
    """The page's HTML, pointed at the copies. `to_root` is "../" or the like."""
    if SLIDER in page:
        script = f'<script defer charset="utf-8" src="{to_root}sliders.js"></script>'
        page = page.replace("</head>", f"{script}</head>", 1)
    if KATEX.is_dir():
        page = KATEX_ONLINE.sub(f"{to_root}katex", page)
        page = page.replace("auto-render.min.js", "auto-render.js")  # Debian's name
    return page
