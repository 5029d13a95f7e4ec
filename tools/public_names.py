"""The package's public names, found by looking at the package itself."""

import inspect
import typing
from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any

import epifda as ef


def function_of(member: object) -> Any:
    """The function behind a method or a property, or None for any other member."""
    match member:
        case property():
            return member.fget
        case cached_property():
            return member.func
        case classmethod() | staticmethod():
            return member.__func__
    return member if inspect.isfunction(member) else None


def is_ours(thing: object) -> bool:
    return getattr(thing, "__module__", "").startswith("epifda.")


def says_nothing_new(cls: type, base: type, name: str) -> bool:
    """Whether a member has the arguments and the description that it has in `base`."""
    if not hasattr(base, name):
        return False
    own = function_of(inspect.getattr_static(cls, name))
    inherited = function_of(inspect.getattr_static(base, name))
    arguments = list(inspect.signature(own).parameters)
    same_arguments = arguments == list(inspect.signature(inherited).parameters)
    return same_arguments and own.__doc__ in (None, inherited.__doc__)


def members(owner: str, cls: type) -> Iterator[tuple[str, object]]:
    """A class's methods and properties, but not those that all models or fits share."""
    bases = [base for base in (ef.Model, ef.Fit) if base in cls.__mro__[1:]]
    for name in dir(cls):
        member = inspect.getattr_static(cls, name, None)
        if name.startswith("_") or not is_ours(function_of(member)):
            continue
        if not any(says_nothing_new(cls, base, name) for base in bases):
            yield f"{owner}.{name}", member


def fit_class(model: type) -> type:
    """The class of a model's fits: the X of its base `Model[X]`."""
    for cls in model.__mro__:
        for base in vars(cls).get("__orig_bases__", ()):
            for argument in typing.get_args(base):
                if isinstance(argument, typing.ForwardRef):
                    return getattr(inspect.getmodule(cls), argument.__forward_arg__)
                if inspect.isclass(argument):
                    return argument
    raise TypeError(f"{model.__name__} must name its fit, as in Model[YourFit].")


def returned_class(thing: object) -> type | None:
    """The class of ours that a function or a method returns, if it is not in `ef`."""
    result = getattr(function_of(thing), "__annotations__", {}).get("return")
    if inspect.isclass(result) and is_ours(result):
        return None if result.__name__ in ef.__all__ else result
    return None


@cache
def public_names() -> dict[str, Any]:
    """Each public thing by name, as in "ef.read", "ef.NBFTS.fit.impute" or "Peak.week".

    A method that several classes inherit is listed under each of them.
    """
    found = {f"ef.{name}": getattr(ef, name) for name in ef.__all__}
    for name in ef.datasets.__all__:
        found[f"ef.datasets.{name}"] = getattr(ef.datasets, name)
    del found["ef.datasets"]

    for name, thing in list(found.items()):
        if inspect.isclass(thing):
            found.update(members(name, thing))
            if ef.Model in thing.__mro__[1:]:
                found.update(members(f"{name}.fit", fit_class(thing)))

    for thing in list(found.values()):
        if cls := returned_class(thing):
            found[cls.__name__] = cls
            found.update(members(cls.__name__, cls))
    return found
