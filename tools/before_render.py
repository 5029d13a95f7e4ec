"""Prepare nbdev's copies of the notebooks, in _proc, for Quarto. Nothing is run."""

import json
from pathlib import Path

import nbformat
import solutions
from outputs import HTML, SVG, VEGA_LITE, as_image, show_untrusted

BOOK = Path(__file__).resolve().parent.parent / "nbs"
SLIDER = '<div class="slider">'


def slider_as_html(formats: dict[str, str]) -> str:
    """A chart's still picture, followed by the data from which to draw it moving."""
    spec = json.dumps(formats[VEGA_LITE]).replace("<", "\\u003c")
    script = f'<script type="application/json">{spec}</script>'
    return f"{SLIDER}{as_image(formats[SVG])}{script}</div>"


def draw_charts(notebook: nbformat.NotebookNode) -> None:
    """Leave each chart only its HTML, so that Quarto has no other format to prefer."""
    outputs = [out for cell in notebook.cells for out in cell.get("outputs", [])]
    for output in outputs:
        formats = output.get("data", {})
        show_untrusted(formats)  # in case the notebook was saved by hand
        if VEGA_LITE in formats:
            output.data = {HTML: slider_as_html(formats)}
        elif SVG in formats:
            output.data = {HTML: formats[HTML]}


def prepare(path: Path) -> None:
    # nbdev's copies break the format's schema, so they are not validated.
    notebook = nbformat.reader.reads(path.read_text(encoding="utf-8"))
    if notebook.metadata.get("prepared"):  # nbdev copies only the notebooks that change
        return
    draw_charts(notebook)
    notebook.cells = solutions.fold(notebook.cells)
    notebook.metadata.prepared = True
    path.write_text(nbformat.v4.writes(notebook), encoding="utf-8")


def main() -> None:
    for path in Path().glob("**/*.ipynb"):
        if (BOOK / path).exists():
            prepare(path)
        else:  # nbdev keeps its copy of a notebook that has moved
            path.unlink()


if __name__ == "__main__":
    main()
