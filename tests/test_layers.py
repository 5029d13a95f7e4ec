"""Imports point one way: to earlier chapters, and never from one model to another."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "epifda"
METHODS = {"nbfts", "kcde", "beta", "nhpp", "baselines"}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


SOURCES = {
    module_name(path): path.read_text(encoding="utf-8")
    for path in PACKAGE.glob("*/[!_]*.py")
}


def chapter(module):
    """The notebook that a module comes from, which sorts in reading order."""
    return re.search(r"nbs/(\S+)\.ipynb", SOURCES[module])[1]


def running_nodes(node):
    """A tree's nodes, without those that only type checkers read."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    yield node
    for child in ast.iter_child_nodes(node):
        yield from running_nodes(child)


def imports():
    """Each (importer, imported) pair of the package's modules."""
    for name, text in SOURCES.items():
        part = name.rpartition(".")[0]
        for node in running_nodes(ast.parse(text)):
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + node.module, part)
                if module in SOURCES:
                    yield name, module


def test_a_chapter_imports_only_from_earlier_ones():
    pairs = list(imports())
    assert len(pairs) > 100
    assert [(a, b) for a, b in pairs if chapter(b) >= chapter(a)] == []


def test_no_model_imports_another():
    for pair in imports():
        parts = {module.split(".")[1] for module in pair}
        assert len(parts & METHODS) <= 1, pair
