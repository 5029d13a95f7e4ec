"""The entries of the reference, written from the code. nbs/24_reference shows them.

There, each `entry("ef.read")` has a cell of its own, and the next is its example.
"""

import inspect
import json
import re
from dataclasses import dataclass, field, is_dataclass
from pathlib import Path
from typing import Any, NamedTuple

from public_names import function_of, public_names
from signatures import annotations, parameters, signature, type_meanings

import epifda as ef

PAGES = Path(__file__).resolve().parent.parent / "nbs" / "24_reference"
ENTRY = re.compile(r'^entry\(\s*"([\w.]+)"', re.MULTILINE)

# What an argument means wherever its docstring and its entry do not say.
USUAL_ARGUMENTS = {
    "data": "the series, as `ef.read` returns it",
    "draws": "how many trajectories to simulate",
    "executor": "as for `ef.Model.fit`",
    "forecast": "the result of `ef.Fit.forecast`",
    "groups": "as for `ef.aggregate`",
    "horizon": "how many periods ahead",
    "leave_out": "as for `ef.Model.fit`",
    "levels": "the quantiles' levels, between 0 and 1",
    "location": "one location's name",
    "locations": "their names",
    "progress": "whether to show a progress bar",
    "seed": "a whole number that makes the result repeatable",
    "store": "as for `ef.Model.fit`",
    "truth": "the series, with the periods that were forecast",
    "workers": "as for `ef.Model.fit`",
}


@dataclass(repr=False)
class Entry:
    """A public name, with `notes` on the arguments that its docstring does not name."""

    name: str
    notes: dict[str, str] = field(default_factory=dict)

    @property
    def thing(self) -> Any:
        return public_names()[self.name]

    @property
    def code(self) -> Any:
        """The function or the class, even if the name is that of a property."""
        return function_of(self.thing) or self.thing

    @property
    def is_property(self) -> bool:
        return not callable(self.thing) and not isinstance(self.thing, classmethod)

    @property
    def is_called(self) -> bool:
        """Whether users call it, and do not just receive it, inherit it or catch it."""
        if not inspect.isclass(self.thing):
            return not self.is_property
        if inspect.isabstract(self.thing) or issubclass(self.thing, Exception):
            return False
        is_private = any(p.name.startswith("_") for p in parameters(self.thing))
        return self.name.startswith("ef.") and not is_private

    @property
    def description(self) -> str:
        return inspect.getdoc(self.code) or ""

    def usage(self) -> str:
        """The signature, or the fields of a class that is not called."""
        if self.is_called:
            return signature(self.name.replace(".fit.", "().fit(...)."), self.code)
        types = annotations(self.code)
        if self.is_property:
            return f".{self.code.__name__}: {types['return']}"
        if issubclass(self.thing, Exception):
            return f"class {self.thing.__name__}({self.thing.__mro__[1].__name__})"
        has_fields = is_dataclass(self.thing) or issubclass(self.thing, tuple)
        names = [p.name for p in parameters(self.thing)] if has_fields else []
        return "\n".join(f".{n}: {types[n]}" for n in names if not n.startswith("_"))

    def arguments(self) -> dict[str, str | None]:
        """The meaning of each argument that the docstring does not name, or None."""
        names = [p.name for p in parameters(self.code)] if self.is_called else []
        if unknown := self.notes.keys() - names:
            raise TypeError(f"{self.name} has no argument {min(unknown)}.")
        named = re.findall(r"`(\w+)", self.description)
        meanings = USUAL_ARGUMENTS | self.notes
        return {name: meanings.get(name) for name in names if name not in named}

    def _repr_markdown_(self) -> str:
        is_member = self.name.rpartition(".")[0] not in ("", "ef")
        blocks = [f"{'###' if is_member else '##'} {self.name}"]
        if usage := self.usage():
            blocks.append(f"```python\n{usage}\n```")
        blocks.append(self.description)

        sharing: dict[str, list[str]] = {}
        for name, meaning in self.arguments().items():
            if meaning:
                sharing.setdefault(meaning, []).append(f"`{name}`")
        items = [f"- {', '.join(names)}: {text}" for text, names in sharing.items()]
        return "\n\n".join([*blocks, "\n".join(items)]).strip()

    def __repr__(self) -> str:
        return f"The entry of {self.name}"


def entry(name: str, /, **notes: str) -> Entry:
    return Entry(name, notes)


class Page(NamedTuple):
    """A notebook of the reference, with each cell's source as one string."""

    path: Path
    cells: list[dict[str, Any]]

    @property
    def title(self) -> str:
        return self.cells[0]["source"].splitlines()[0].removeprefix("# ")

    @property
    def names(self) -> list[str]:
        return [name for cell in self.cells for name in ENTRY.findall(cell["source"])]


def pages() -> list[Page]:
    found = []
    for path in sorted(PAGES.glob("*.ipynb")):
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        joined = [cell | {"source": "".join(cell["source"])} for cell in cells]
        found.append(Page(path, joined))
    return found


@dataclass(repr=False)
class Listing:
    """A list in Markdown."""

    items: list[str]

    def _repr_markdown_(self) -> str:
        return "\n".join(f"- {item}" for item in self.items)

    def __repr__(self) -> str:
        return f"A list of {len(self.items)}"


def contents() -> Listing:
    """Each page that has entries, with its functions and classes."""
    homes = {f"ef.{name}" for name in ef.__all__}
    items = []
    for page in pages():
        names = [n for n in page.names if n in homes or n.startswith("ef.datasets.")]
        if names:
            listed = ", ".join(f"`{name}`" for name in names)
            items.append(f"**[{page.title}]({page.path.name}):** {listed}")
    return Listing(items)


def short_types() -> Listing:
    """The names of types in the signatures that cannot be imported from `ef`."""
    known = {name.removeprefix("ef.") for name in public_names()}
    meanings: dict[str, str] = {}
    for name in public_names():
        for written in annotations(Entry(name).code).values():
            meanings |= type_meanings(written, known)
    return Listing([f"`{name}`: {meanings[name]}" for name in sorted(meanings)])
