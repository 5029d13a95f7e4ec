"""Signatures as the source writes them, so that no library's version changes them."""

import ast
import inspect
import re
import sys
from functools import cache
from pathlib import Path
from typing import Any

import epifda
from epifda.forecasts.quantiles import LEVELS

WIDTH = 88  # the line length in pyproject.toml
# Protocols and type variables, by the public class that a user would think of.
PLAIN_TYPES = {"_Fittable": "Model", "_Fitted": "Fit", "_Chart": "alt.Chart"}
PRIVATE = re.compile(r"\b_([A-Z]\w*)")


@cache
def parsed(path: Path) -> ast.Module:
    return ast.parse(path.read_text(encoding="utf-8"))


def definition(thing: Any) -> Any:
    """The `def` or `class` statement of a function, a method or a class."""
    node: Any = parsed(Path(inspect.getfile(sys.modules[thing.__module__])))
    for name in thing.__qualname__.split("."):
        node = [child for child in node.body if getattr(child, "name", "") == name][-1]
    return node


def type_text(annotation: ast.expr) -> str:
    """An annotation, with a quoted one unquoted and private names made plain."""
    text = ast.unparse(annotation)
    if isinstance(annotation, ast.Constant):
        text = str(annotation.value)
    return PRIVATE.sub(lambda name: PLAIN_TYPES.get(name[0], name[1]), text)


def annotations(thing: Any) -> dict[str, str]:
    """The type of each argument or field, and under "return" that of the result."""
    if inspect.isclass(thing):
        return class_annotations(thing)
    node = definition(thing)
    arguments = [arg for arg in ast.walk(node.args) if isinstance(arg, ast.arg)]
    written = {arg.arg: arg.annotation for arg in arguments} | {"return": node.returns}
    return {name: type_text(kind) for name, kind in written.items() if kind}


def class_annotations(cls: type) -> dict[str, str]:
    types = {}
    for base in reversed(cls.__mro__):
        if not base.__module__.startswith("epifda."):
            continue
        for node in definition(base).body:
            if isinstance(node, ast.AnnAssign):
                types[ast.unparse(node.target)] = type_text(node.annotation)
            elif getattr(node, "name", "") == "__init__":
                types |= annotations(vars(base)["__init__"])
    types.pop("return", None)
    return types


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


def private_types() -> dict[str, str]:
    """What each private alias or class stands for, by its name in the signatures."""
    paths = sorted(Path(epifda.__file__).parent.glob("*/*.py"))
    classes = {}
    aliases = {}
    for node in (node for path in paths for node in parsed(path).body):
        match node:
            case ast.ClassDef(name=name):
                classes[name] = (ast.get_docstring(node) or "").split("\n\n")[0]
            case (
                ast.AnnAssign(target=ast.Name(name), value=kind)
                | ast.Assign(targets=[ast.Name(name)], value=kind)
            ) if isinstance(kind, ast.BinOp | ast.Subscript):
                aliases[name] = f"`{type_text(kind)}`"
    meanings = aliases | classes
    private = meanings.keys() - PLAIN_TYPES.keys()
    return {name[1:]: meanings[name] for name in private if PRIVATE.fullmatch(name)}
