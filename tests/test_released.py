"""What a release promised still holds: its names, their arguments, and its flags."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest
import released

PINNED = sorted(Path(__file__).parent.glob("data/names-*.json"))
RELEASES = [json.loads(path.read_text(encoding="utf-8")) for path in PINNED]
BY_POSITION = ("positional_only", "positional_or_keyword")

# Public since the last release. Any other new name must start with an underscore.
NEW_NAMES = {"signals", "Assessment", "Policy", "assess"}


def still_accepts(old, new):
    """Whether every call that suited the old parameters suits the new alike."""
    positional = [text for text in old if text.startswith(BY_POSITION)]
    added = [text for text in new if text not in old]
    return (
        new[: len(positional)] == positional
        and set(old) <= set(new)
        and all("=" in text or text.startswith("var_") for text in added)
    )


@pytest.mark.filterwarnings("ignore:.*has moved:DeprecationWarning")
@pytest.mark.parametrize("release", RELEASES)
def test_released_names_import_and_take_the_same_arguments(release):
    broken = []
    for path, promised in release["names"].items():
        module, name = path.split(":")
        now = released.describe(getattr(importlib.import_module(module), name))
        for member, parameters in promised.items():
            if member not in now or not still_accepts(parameters, now[member]):
                broken.append((path, member, parameters, now.get(member)))
    assert len(release["names"]) > 300
    assert broken == []


@pytest.mark.parametrize("release", RELEASES)
def test_released_flags_are_still_offered(release):
    for command, flags in release["flags"].items():
        assert set(flags) <= set(released.flags(command))


def test_new_public_names_are_deliberate():
    known = {path.split(":")[1] for release in RELEASES for path in release["names"]}
    for module in released.modules():
        assert set(getattr(module, "__all__", ())) <= known | NEW_NAMES, module.__name__


@pytest.mark.parametrize(
    "program",
    [
        "from epifda.output.hub import Hub",
        "from epifda.output.storage import *; save",
        "from epifda.data import datasets; datasets.simulated",
        "import epifda.data.reading; epifda.data.reading.read",
        "import epifda as ef; ef.Auto; ef.evaluation.auto.Auto",
        "import epifda as ef; ef.Hub; ef.output.hub.Hub",
    ],
)
def test_an_old_path_works_in_a_fresh_program_and_warns(program):
    call = [sys.executable, "-W", "always::DeprecationWarning", "-c", program]
    result = subprocess.run(call, capture_output=True, text=True, check=True)
    assert "has moved. Import it from epifda." in result.stderr


def test_a_name_that_never_existed_is_still_an_error():
    with pytest.raises(ImportError):
        from epifda.output.hub import Nothing  # noqa: F401
    with pytest.raises(ImportError):
        importlib.import_module("epifda.output.nothing")
