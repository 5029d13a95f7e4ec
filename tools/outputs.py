"""The form in which a notebook's outputs are committed."""

import ast
import html
import re
from urllib.parse import quote

from nbformat import NotebookNode
from solutions import is_solution

SVG = "image/svg+xml"
HTML = "text/html"
MARKDOWN = "text/markdown"
VEGA_LITE = "application/vnd.vegalite.v5+json"
COMPILING = "Compiling, which can take a minute. Later runs load the result."
HOW_TO_MOVE = "*To move this chart, run the cell or trust the notebook.*"

OFF_THE_SITE = re.compile(r"^#\| *(export|hide)\s*$", re.MULTILINE)
PICTURE = re.compile(r"<svg\b.*?</svg>", re.DOTALL)
NAMESPACE = 'xmlns="http://www.w3.org/2000/svg"'
# Vega's notes for screen readers, which cannot see into an image.
VEGA_NOTES = re.compile(r' (?:class|role|aria-[a-z]+|pointer-events)="[^"]*"')
CHART_TITLE = re.compile(r'aria-label="Title text \'(.*?)\'"')
AXIS_TITLE = re.compile(r'aria-label="([XY])-axis titled \'(.*?)\' for ')
LEFT_UNESCAPED = " !$'()*+,/:;=?@"


def description(svg: str) -> str:
    """What a picture shows, in words: its titles, or else its axes or its labels."""
    titles = CHART_TITLE.findall(svg)
    axes = dict(AXIS_TITLE.findall(svg))
    if titles:
        words = f"Chart: {'; '.join(titles)}"
    elif len(axes) == 2:
        words = f"Chart of {axes['Y']} against {axes['X']}"
    else:
        words = ", ".join(re.findall(r">([^<]+)</(?:text|tspan)>", svg))
    return html.unescape(words)


def compact_tag(tag: re.Match[str]) -> str:
    """A tag without Vega's notes, and in single quotes, which an address can hold."""
    return VEGA_NOTES.sub("", tag[0]).replace("'", "&apos;").replace('"', "'")


def as_image(svg: str) -> str:
    """An <img> element that holds the picture."""
    alternative = html.escape(description(svg))
    if NAMESPACE not in svg:
        svg = svg.replace("<svg", f"<svg {NAMESPACE}", 1)
    compact = re.sub(r"<[^>]*>", compact_tag, svg)
    address = f"data:{SVG},{quote(compact, LEFT_UNESCAPED)}"
    return f'<img alt="{alternative}" src="{address}">'


def show_untrusted(formats: dict[str, str]) -> None:
    """Put an output's pictures in <img> elements.

    Jupyter trusts no notebook that was run on another computer. It then refuses SVG,
    which can hold scripts, but shows an image, in which they cannot run.
    """
    if HTML in formats:
        formats[HTML] = PICTURE.sub(lambda found: as_image(found[0]), formats[HTML])
    elif SVG in formats and VEGA_LITE in formats:
        # Once it trusts a slider, JupyterLab prefers it to Markdown, but not to HTML.
        formats[MARKDOWN] = f"{as_image(formats[SVG])}\n\n{HOW_TO_MOVE}"
    elif SVG in formats:
        formats[HTML] = as_image(formats[SVG])


def is_compile_notice(output: NotebookNode) -> bool:
    """Whether a kernel had to be compiled is no part of the book."""
    return "text" in output and set(output.text.splitlines()) <= {"", COMPILING}


def is_silent(cell: NotebookNode) -> bool:
    """Whether a cell has no output, although it ends in an expression or prints."""
    if cell.outputs or is_solution(cell) or OFF_THE_SITE.search(cell.source):
        return False
    code = re.sub(r"^\s*[%!].*$", "", cell.source, flags=re.MULTILINE)
    statements = ast.parse(code).body
    if any(ast.unparse(statement).startswith("print(") for statement in statements):
        return True
    return bool(statements) and isinstance(statements[-1], ast.Expr)


def looks_unrun(cell: NotebookNode) -> bool:
    """nbdev clears the count of a cell's runs, so its outputs or its mark must tell."""
    if cell.cell_type != "code" or cell.execution_count or cell.metadata.get("silent"):
        return False
    return is_silent(cell)


def tidy(notebook: NotebookNode) -> None:
    """Bring the outputs of a notebook that has been run into their committed form."""
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        cell.outputs = [out for out in cell.outputs if not is_compile_notice(out)]
        for output in cell.outputs:
            show_untrusted(output.get("data", {}))
        if cell.execution_count:
            cell.metadata.pop("silent", None)
            if is_silent(cell):
                cell.metadata.silent = True
