"""Imports point one way: to earlier chapters, and never from one model to another."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "epifda"
METHODS = {"nbfts", "kcde", "beta", "nhpp", "baselines"}


def test_a_chapter_imports_only_from_earlier_ones():
    sources = {
        ".".join(
            path.relative_to(PACKAGE.parent).with_suffix("").parts
        ): path.read_text(encoding="utf-8")
        for path in PACKAGE.glob("*/[!_]*.py")
    }
    chapter = {
        name: re.search(r"nbs/(\S+)\.ipynb", text)[1] for name, text in sources.items()
    }
    pairs = [
        (name, module)
        for name, text in sources.items()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.ImportFrom)
        and (
            module := resolve_name(
                "." * node.level + node.module, name.rpartition(".")[0]
            )
        )
        in sources
    ]
    assert len(pairs) > 100
    assert [(a, b) for a, b in pairs if chapter[b] >= chapter[a]] == []
    assert [
        (a, b)
        for a, b in pairs
        if len({a.split(".")[1], b.split(".")[1]} & METHODS) > 1
    ] == []
