"""Signatures as the source writes them, so that no library's version changes them."""

import ast
import inspect
import re
from collections.abc import Collection
from functools import cache
from importlib import import_module
from importlib.util import resolve_name
from typing import Any, NamedTuple

from epifda.forecasts.quantiles import LEVELS

WIDTH = 88  # the line length in pyproject.toml
# Protocols and type variables, by the public class that a user would think of.
PLAIN_TYPES = {
    "Fittable": "Model",
    "Settings": "Model",
    "Fitted": "Fit",
    "Chart": "alt.Chart",
}
# The name of a class or an alias, but not of a library's, as in `pd.DataFrame`.
TYPE_NAME = re.compile(r"""(?<![\w."'])_?([A-Z][a-z]\w*)""")


class Written(NamedTuple):
    """A type as it stands in a module's source."""

    tree: ast.expr
    module: str

    @property
    def source(self) -> str:
        is_quoted = isinstance(self.tree, ast.Constant)
        return str(ast.literal_eval(self.tree)) if is_quoted else ast.unparse(self.tree)

    def __str__(self) -> str:
        return TYPE_NAME.sub(
            lambda name: PLAIN_TYPES.get(name[1], name[1]), self.source
        )


@cache
def parsed(module: str) -> ast.Module:
    return ast.parse(inspect.getsource(import_module(module)))


def definition(thing: Any) -> Any:
    """The `def` or `class` statement of a function, a method or a class."""
    node: Any = parsed(thing.__module__)
    for name in thing.__qualname__.split("."):
        node = [child for child in node.body if getattr(child, "name", "") == name][-1]
    return node


def annotations(thing: Any) -> dict[str, Written]:
    """The type of each argument or field, and under "return" that of the result."""
    if inspect.isclass(thing):
        return class_annotations(thing)
    node = definition(thing)
    arguments = [arg for arg in ast.walk(node.args) if isinstance(arg, ast.arg)]
    trees = {arg.arg: arg.annotation for arg in arguments} | {"return": node.returns}
    module = thing.__module__
    return {name: Written(tree, module) for name, tree in trees.items() if tree}


def class_annotations(cls: type) -> dict[str, Written]:
    types = {}
    for base in reversed(cls.__mro__):
        module = base.__module__
        if not module.startswith("epifda."):
            continue
        for node in definition(base).body:
            if isinstance(node, ast.AnnAssign):
                types[ast.unparse(node.target)] = Written(node.annotation, module)
            elif getattr(node, "name", "") == "__init__":
                types |= annotations(vars(base)["__init__"])
    return {n: kind for n, kind in types.items() if n != "return" and n[0] != "_"}


def parameters(thing: Any) -> list[inspect.Parameter]:
    every = inspect.signature(thing).parameters.values()
    return [parameter for parameter in every if parameter.name not in ("self", "cls")]


def default_text(value: object) -> str:
    if value is LEVELS:
        return "LEVELS"
    if isinstance(value, str):
        value = str(value)  # a member of a StrEnum, as the text that stands for it
    return repr(value).replace("'", '"').replace("<factory>", "...")


def parameter_texts(thing: Any) -> list[str]:
    """What stands between the commas of a signature."""
    types = annotations(thing)
    texts: list[str] = []
    for parameter in parameters(thing):
        is_starred = any(text.startswith("*") for text in texts)
        if parameter.kind is parameter.KEYWORD_ONLY and not is_starred:
            texts.append("*")
        bare = parameter.replace(annotation=parameter.empty, default=parameter.empty)
        text = f"{bare}: {types[parameter.name]}"
        if parameter.default is not parameter.empty:
            text += f" = {default_text(parameter.default)}"
        texts.append(text)
    return texts


def fitted(text: str) -> str:
    """A parameter's line, with its default on a second if one is too short."""
    line = f"    {text},"
    return line if len(line) <= WIDTH else line.replace(" = ", "\n        = ", 1)


def signature(name: str, thing: Any) -> str:
    """How to call a function or a class: on one line, or on one for each argument."""
    texts = parameter_texts(thing)
    result = annotations(thing).get("return")
    end = f") -> {result}" if result else ")"
    one_line = f"{name}({', '.join(texts)}{end}"
    if len(one_line) <= WIDTH:
        return one_line
    return "\n".join([f"{name}(", *map(fitted, texts), end])


def meaning(name: str, module: str) -> Written | str | None:
    """What a module's alias stands for, or the first line of its class's docstring.

    It is None for a type of Python's or of another library's.
    """
    if module.partition(".")[0] != "epifda":
        return None
    for node in ast.walk(parsed(module)):
        match node:
            case ast.ClassDef() if node.name == name:
                return (ast.get_docstring(node) or "").split("\n\n")[0]
            case (
                ast.AnnAssign(target=ast.Name(target), value=ast.expr() as tree)
                | ast.Assign(targets=[ast.Name(target)], value=tree)
            ) if target == name:
                return Written(tree, module)
            case ast.ImportFrom() if name in [alias.name for alias in node.names]:
                home = "." * node.level + (node.module or "")
                return meaning(name, resolve_name(home, module.rpartition(".")[0]))
    return None


def type_meanings(written: Written, known: Collection[str]) -> dict[str, str]:
    """The meaning of each of our names in a type, and of those in the meanings.

    Names that are `known` have entries of their own, and are passed over.
    """
    meanings: dict[str, str] = {}
    for name in TYPE_NAME.finditer(written.source):
        if name[1] in PLAIN_TYPES or name[1] in known:
            continue
        found = meaning(name[0], written.module)
        if isinstance(found, Written):
            meanings |= type_meanings(found, {*known, name[1]})
            found = f"`{found}`"
        if found is not None:
            meanings[name[1]] = found
    return meanings
