"""Compiled code follows the package's source, wherever it can or cannot be kept."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import epifda as ef

KERNEL = "from epifda._running.compiling import kernel\n"
CALLEE = KERNEL + "@kernel\ndef prior():\n    return {}\n"
CALLER = KERNEL + "from .callee import prior\n@kernel\ndef draw():\n    return prior()"
PROGRAM = "from epifda.caller import draw; print(draw())"


@pytest.fixture
def package(tmp_path):
    """A copy of the package, with a kernel that calls into another file."""
    copy = tmp_path / "epifda"
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(ef.__file__).parent, copy, ignore=ignore)
    (copy / "callee.py").write_text(CALLEE.format(1))
    (copy / "caller.py").write_text(CALLER)
    return copy


def run(package, **more):
    ours = ("NUMBA_CACHE_DIR", "EPIFDA_CACHE")
    environment = {k: v for k, v in os.environ.items() if k not in ours}
    environment |= {"PYTHONPATH": str(package.parent), "PYTHONDONTWRITEBYTECODE": "1"}
    call = [sys.executable, "-P", "-c", PROGRAM]
    done = subprocess.run(call, env=environment | more, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_an_upgrade_of_a_callee_reaches_its_caller(package):
    assert run(package).stdout == "1\n"
    assert "Compiling" not in run(package).stderr

    (package / "callee.py").write_text(CALLEE.format(2))
    assert run(package).stdout == "2\n"
    assert len(list(package.glob("__pycache__/kernels-*"))) == 1


def test_kernels_run_with_nowhere_to_write(package, tmp_path):
    # Root ignores permissions, so files block the folders' places.
    (package / "__pycache__").touch()
    (tmp_path / "home").touch()
    home = str(tmp_path / "home")
    done = run(package, HOME=home, XDG_CACHE_HOME=home)
    assert done.stdout == "1\n"
    assert "EPIFDA_CACHE" in done.stderr
