"""Describes a package's public surface, to compare it with what a release promised.

To pin a new release, run `python tests/released.py > tests/data/names-VERSION.json`.
"""

import importlib
import inspect
import json
import pkgutil
import re
import subprocess
import sys

import epifda

COMMANDS = ("demo", "inspect", "forecast", "submit", "backtest")


def modules():
    """Every public module."""
    found = pkgutil.walk_packages(epifda.__path__, "epifda.")
    names = [module.name for module in found if "._" not in module.name]
    return [epifda, *map(importlib.import_module, names)]


def parameters(function):
    """Each parameter as text: how it is passed, its name, and its default."""
    try:
        signature = inspect.signature(function)
    except ValueError:  # a class whose constructor is built in
        return []
    described = []
    for parameter in signature.parameters.values():
        text = f"{parameter.kind.name.lower()} {parameter.name}"
        if parameter.default is not parameter.empty:
            text += "=" + re.sub(r" at 0x\w+", "", repr(parameter.default))
        described.append(text)
    return described


def own_members(cls):
    """The public attributes that a class has from epifda's own classes."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("epifda")]
    return sorted({name for base in ours for name in vars(base) if name[0] != "_"})


def describe(thing):
    """The parameters of a function, or of a class and its methods."""
    thing = getattr(thing, "py_func", thing)
    if not getattr(thing, "__module__", "").startswith("epifda"):
        return {}
    if inspect.isfunction(thing):
        return {"()": parameters(thing)}
    if not inspect.isclass(thing):
        return {}
    described = {"()": parameters(thing)}
    for name in own_members(thing):
        member = getattr(thing, name, None)
        described[name] = parameters(member) if callable(member) else []
    return described


def flags(command):
    """The flags in a command's help."""
    program = "from epifda.application.command import main; main()"
    call = [sys.executable, "-c", program, command, "--help"]
    usage = subprocess.check_output(call, text=True).partition("\n\n")[0]
    return sorted(set(re.findall(r"--[a-z-]+", usage)))


if __name__ == "__main__":
    names = {
        f"{module.__name__}:{name}": describe(getattr(module, name))
        for module in modules()
        for name in getattr(module, "__all__", ())
    }
    surface = {"names": names, "flags": {name: flags(name) for name in COMMANDS}}
    print(json.dumps(surface, indent=1))
