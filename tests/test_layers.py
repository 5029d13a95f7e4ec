"""Imports point one way: to earlier chapters, and never from one model to another."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import epifda as ef

ROOT = Path(__file__).parents[1]
METHODS = {"nbfts", "kcde", "beta", "nhpp", "baselines"}
ORIGIN = re.compile(r"File to edit: \S*nbs/(\S+)\.ipynb")


def module_name(path):
    name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
    return name.removesuffix(".__init__")


TEXTS = {path: path.read_text("utf-8") for path in ROOT.glob("epifda/**/*.py")}
SOURCES = {module_name(p): text for p, text in TEXTS.items() if ORIGIN.search(text)}


def chapter(module):
    """The notebook that a module comes from, which sorts in reading order."""
    return ORIGIN.search(SOURCES[module])[1]


def imports_in(text, package):
    """Each (module, name) imported, wherever the statement stands."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                inner = f"{home}.{alias.name}"
                yield (inner, "") if inner in SOURCES else (home, alias.name)


IMPORTS = [
    (importer, module, name)
    for importer, text in SOURCES.items()
    for module, name in imports_in(text, importer.rpartition(".")[0] or importer)
    if module.partition(".")[0] == "epifda"
]


def test_no_kind_of_import_is_overlooked():
    text = """
import epifda as ef
if TYPE_CHECKING:
    from ..kcde.model import KCDE
def late():
    from epifda.kcde import pool
"""
    assert set(imports_in(text, "epifda.data")) == {
        ("epifda", ""),
        ("epifda.kcde.model", "KCDE"),
        ("epifda.kcde.pool", ""),
    }


def test_a_chapter_imports_only_from_earlier_ones():
    assert len(IMPORTS) > 1000
    assert [(a, b) for a, b, _ in IMPORTS if chapter(b) >= chapter(a)] == []


def test_no_model_imports_another():
    for *pair, _ in IMPORTS:
        parts = {part for module in pair for part in module.split(".")[1:2]}
        assert len(parts & METHODS) <= 1, pair


def test_few_imports_are_of_underscore_names():
    hidden = [name for *_, name in IMPORTS if name.startswith("_")]
    assert len(hidden) < len(IMPORTS) / 10


def test_type_checkers_are_shown_every_public_name():
    shown = {
        name or module.rpartition(".")[2]
        for importer, module, name in IMPORTS
        if importer == "epifda"
    }
    assert set(ef.__all__) <= shown


def test_notebooks_are_numbered_without_gaps_or_doubles():
    parts = sorted(ROOT.glob("nbs/[0-9]*_*"))
    for paths in [parts, *(sorted(part.glob("*.ipynb")) for part in parts)]:
        numbers = [int(path.name.partition("_")[0]) for path in paths]
        assert numbers[0] in (0, 1), paths[0]
        assert numbers == list(range(numbers[0], numbers[0] + len(paths))), paths[0]
