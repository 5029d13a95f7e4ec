"""Keep the exercises' solutions closed, in JupyterLab and on the site.

A solution is two cells. The answer is markdown inside <details>, which needs neither a
trusted notebook nor an extension. The code that asserts it is a collapsed cell that
shows nothing: JupyterLab opens a cell's output when it runs, but never its source.
"""

import copy
from typing import Any

Cell = dict[str, Any]

OPENING = "<details>\n<summary>Solution</summary>\n\n"
CLOSING = "\n\n</details>"
LABEL = "# Solution, as code"  # JupyterLab shows the first line of a collapsed cell
COLLAPSED = {"jupyter": {"source_hidden": True}}


def source(cell: Cell) -> str:
    """A cell's text, which a file holds as a list of lines."""
    return "".join(cell["source"])


def is_answer(cell: Cell) -> bool:
    """Whether this is the prose of a solution."""
    return cell["cell_type"] == "markdown" and source(cell).startswith(OPENING)


def is_solution(cell: Cell) -> bool:
    """Whether this is the code of a solution."""
    return cell["cell_type"] == "code" and LABEL in source(cell).splitlines()


def collapse(notebook: dict[str, Any]) -> bool:
    """Mark each solution's code as collapsed, and say if any was open."""
    codes = [cell for cell in notebook["cells"] if is_solution(cell)]
    opened = [cell for cell in codes if cell["metadata"] != COLLAPSED]
    for cell in opened:
        cell["metadata"] = copy.deepcopy(COLLAPSED)
    return bool(opened)


def _raw_html(html: str) -> str:
    return f"```{{=html}}\n{html}\n```"


def _rewritten(cell: Cell, text: str) -> Cell:
    """A copy with another text, of whichever class the notebook's reader uses."""
    changed = copy.copy(cell)
    changed["source"] = text
    changed["metadata"] = {}
    return changed


def fold(cells: list[Cell]) -> list[Cell]:
    """The cells for the site, where one <details> holds an answer and its code."""
    opening = _raw_html('<details class="solution"><summary>Solution</summary>')
    folded = []
    for before, cell in zip([None, *cells], cells, strict=False):
        if is_answer(cell):
            prose = source(cell).removeprefix(OPENING).removesuffix(CLOSING)
            folded.append(_rewritten(cell, f"{opening}\n\n{prose}"))
        elif before is not None and is_answer(before):
            folded.append(_rewritten(cell, source(cell).replace(f"{LABEL}\n", "")))
            closing = _rewritten(before, _raw_html("</details>"))
            closing["id"] = f"{before['id']}-end"
            folded.append(closing)
        else:
            folded.append(cell)
    return folded
