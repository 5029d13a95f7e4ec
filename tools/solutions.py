"""Fold the exercises' solutions, with their outputs, in JupyterLab and on the site."""

import re

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

FOLD = re.compile(r"^#\| *code-fold: *true *\n", re.MULTILINE)
SUMMARY = re.compile(r"^#\| *code-summary: *[\"']?Solution[\"']? *\n", re.MULTILINE)
COLLAPSED = {
    "collapsed": True,
    "jupyter": {"outputs_hidden": True, "source_hidden": True},
}


def is_solution(cell: NotebookNode) -> bool:
    if cell.cell_type != "code":
        return False
    return bool(FOLD.search(cell.source) and SUMMARY.search(cell.source))


def collapse(notebook: NotebookNode) -> bool:
    """Mark each solution as collapsed for JupyterLab, and say if any was open."""
    solutions = [cell for cell in notebook.cells if is_solution(cell)]
    opened = [cell for cell in solutions if cell.metadata | COLLAPSED != cell.metadata]
    for cell in opened:
        cell.metadata.update(COLLAPSED)
    return bool(opened)


def html_cell(html: str) -> NotebookNode:
    return new_markdown_cell(f"```{{=html}}\n{html}\n```")


def fold(notebook: NotebookNode) -> None:
    """Wrap each solution in <details>. `code-fold` alone leaves its outputs in view."""
    cells = []
    for cell in notebook.cells:
        if not is_solution(cell):
            cells.append(cell)
            continue
        cell.source = SUMMARY.sub("", FOLD.sub("", cell.source))
        opening = html_cell('<details class="solution"><summary>Solution</summary>')
        cells += [opening, cell, html_cell("</details>")]
    notebook.cells = cells
