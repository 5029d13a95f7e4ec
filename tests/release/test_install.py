"""Clean installs outside the checkout: a wheel, from git, and the oldest libraries."""

import os
import re
import subprocess
import sys
from configparser import ConfigParser
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).with_name("uv")
README = (ROOT / "README.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```python\n(.*?)```", README, re.DOTALL)[1]
LEAN = """
from importlib.util import find_spec
assert not any(map(find_spec, ["nbdev", "IPython", "dask", "polyagamma"]))
"""
COMPILES = "import epifda as ef; ef.INGARCH().fit(ef.datasets.simulated(3))"
OUR_SETTINGS = ("EPIFDA", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "NUMBA")


def run(folder, *line, **more):
    """Run a command in the folder, without this checkout's settings."""
    clean = {k: v for k, v in os.environ.items() if not k.startswith(OUR_SETTINGS)}
    done = subprocess.run(
        line, cwd=folder, env=clean | more, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def install(folder, source, *options):
    """Make an environment that has the package, and return the package's folder."""
    run(folder, UV, "venv", "--quiet", "--python", sys.executable, "env")
    run(folder, UV, "pip", "install", "--quiet", "--python", "env", *options, source)
    return next(folder.glob("env/lib/*/site-packages/epifda"))


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built by way of a source archive, which must therefore be complete."""
    folder = tmp_path_factory.mktemp("wheel")
    run(folder, "git", "clone", "--quiet", ROOT, "clone")
    run(folder, UV, "build", "--quiet", "--python", sys.executable, "clone")
    return next(folder.glob("clone/dist/*.whl"))


def assert_the_demo_runs(folder, **more):
    run(folder, folder / "env/bin/epifda", "demo", **more)
    assert (folder / "epifda-demo/report.html").stat().st_size > 100_000


def test_a_wheel_works_where_it_cannot_be_written_to(wheel, tmp_path):
    package = install(tmp_path, wheel)
    assert (package / "py.typed").exists()
    for module in package.rglob("__init__.py"):
        # Root ignores permissions, so a file blocks the cache's place.
        (module.parent / "__pycache__").touch()
    before = sorted(package.rglob("*"))

    python = tmp_path / "env/bin/python"
    cache = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert_the_demo_runs(tmp_path, **cache)
    assert "Compiling" in run(tmp_path, python, "-c", COMPILES, **cache).stderr
    assert "Compiling" not in run(tmp_path, python, "-c", COMPILES, **cache).stderr
    assert sorted(package.rglob("*")) == before


def test_the_readme_example_runs_after_a_lean_install_from_git(tmp_path):
    install(tmp_path, f"git+{ROOT.as_uri()}")
    example = run(tmp_path, tmp_path / "env/bin/python", "-c", LEAN + EXAMPLE)
    assert "the peak of the season" in example.stdout
    assert (tmp_path / "report.html").exists()


def test_the_demo_runs_with_the_oldest_libraries_allowed(wheel, tmp_path):
    settings = ConfigParser(interpolation=None)
    settings.read(ROOT / "settings.ini")
    oldest = settings["DEFAULT"]["requirements"].replace(">=", "==").split()
    install(tmp_path, wheel, *oldest)
    assert_the_demo_runs(tmp_path)
