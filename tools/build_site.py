"""Build the site in _docs, with Quarto if it is installed, or else smalldocs."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import vl_convert
from nbdev import serve_drv
from nbdev.processors import FilterDefaults

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "_proc"
SITE = ROOT / "_docs"
KATEX = Path("/usr/share/javascript/katex")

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


def sliders_as_html(path: Path) -> None:
    """Turn each chart with a control into its still picture, followed by its data."""
    notebook = nbformat.read(path, as_version=4)
    outputs = [out for cell in notebook.cells for out in cell.get("outputs", [])]
    for output in outputs:
        formats = output.get("data", {})
        if VEGA_LITE in formats:
            spec = json.dumps(formats[VEGA_LITE]).replace("<", "\\u003c")
            script = f'<script type="application/json">{spec}</script>'
            still = formats["image/svg+xml"]
            output.data = {"text/html": f"{SLIDER}{still}{script}</div>"}
    nbformat.write(notebook, path)


def prepare() -> None:
    """Copy the book, and let nbdev act on its directives. Nothing is executed."""
    shutil.rmtree(WORK, ignore_errors=True)
    hidden = shutil.ignore_patterns(".*", "__pycache__")
    shutil.copytree(ROOT / "nbs", WORK, ignore=hidden)
    for notebook in WORK.rglob("*.ipynb"):
        source = ROOT / "nbs" / notebook.relative_to(WORK)
        serve_drv.main((source, notebook, FilterDefaults))
        # nbdev would drop each page's number, but only under Quarto.
        text = notebook.read_text(encoding="utf-8")
        text = re.sub(r"output-file: [\w.]+\\n", "", text)
        notebook.write_text(text, encoding="utf-8")
        if VEGA_LITE in text:
            sliders_as_html(notebook)


def use_local_katex() -> None:
    """Serve the maths from the site itself, so that it reads offline."""
    shutil.copytree(KATEX, SITE / "katex")
    for page in SITE.rglob("*.html"):
        local = Path(os.path.relpath(SITE / "katex", page.parent)).as_posix()
        text = page.read_text(encoding="utf-8")
        text = re.sub(r"https://cdn\.jsdelivr\.net/npm/katex@[^/]+/dist", local, text)
        text = text.replace("auto-render.min.js", "auto-render.js")  # Debian's name
        page.write_text(text, encoding="utf-8")


def use_local_vega() -> None:
    """Serve Vega once from the site itself, to the pages that have a slider."""
    bundle = SITE / "sliders.js"
    bundle.write_text(vl_convert.javascript_bundle(START_SLIDERS), encoding="utf-8")
    for page in SITE.rglob("*.html"):
        text = page.read_text(encoding="utf-8")
        if SLIDER in text:
            local = Path(os.path.relpath(bundle, page.parent)).as_posix()
            script = f'<script defer charset="utf-8" src="{local}"></script>'
            text = text.replace("</head>", f"{script}</head>", 1)
            page.write_text(text, encoding="utf-8")


def main() -> None:
    prepare()
    renderer = shutil.which("quarto") or Path(sys.executable).with_name("smalldocs")
    subprocess.run([renderer, "render", WORK], check=True)
    shutil.rmtree(SITE, ignore_errors=True)
    shutil.move(WORK / "_docs", SITE)
    use_local_vega()
    if KATEX.is_dir():
        use_local_katex()
    print(f"Built with {Path(renderer).name}: open {SITE.name}/index.html")


if __name__ == "__main__":
    main()
