"""A wheel and a git install, each in a clean environment outside the checkout."""

import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
UV = Path(sys.executable).with_name("uv")
EXAMPLE = re.search(
    r"```python\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.S
)[1]
LEAN = "import importlib.util as u; assert not any(map(u.find_spec, ['nbdev', 'IPython', 'dask', 'polyagamma']))"


def use(how, folder):
    """Install, then run the demo and the README's example from a package that cannot be written to."""
    keep = {
        k: v
        for k, v in os.environ.items()
        if not k.startswith(("EPIFDA", "PYTHONPATH", "NUMBA"))
    }

    def run(*line, **more):
        done = subprocess.run(
            line, cwd=folder, env=keep | more, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done

    source = f"git+{ROOT.as_uri()}"
    if how == "wheel":  # by way of a source archive, which must therefore be complete
        run("git", "clone", "--quiet", ROOT, "clone")
        run(
            UV,
            "build",
            "--quiet",
            "--python",
            sys.executable,
            "--out-dir",
            "dist",
            "clone",
        )
        source = next(folder.glob("dist/*.whl"))
    run(UV, "venv", "--quiet", "--python", sys.executable, "env")
    run(UV, "pip", "install", "--quiet", "--python", "env", source)

    package = next(folder.glob("env/lib/*/site-packages/epifda"))
    for module in package.rglob(
        "__init__.py"
    ):  # root ignores permissions, so block the cache's place
        (module.parent / "__pycache__").touch()
    before, cache = (
        sorted(package.rglob("*")),
        {"XDG_CACHE_HOME": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": ""},
    )
    demo = run(folder / "env/bin/epifda", "demo", **cache)
    example = run(folder / "env/bin/python", "-c", f"{LEAN}\n{EXAMPLE}", **cache)
    return demo, example, package, before


@pytest.fixture(scope="module")
def installs(tmp_path_factory):
    with ThreadPoolExecutor(2) as pool:
        return {
            how: pool.submit(use, how, tmp_path_factory.mktemp(how))
            for how in ("wheel", "git")
        }


@pytest.mark.parametrize("how", ["wheel", "git"])
def test_a_clean_install_works(installs, how):
    demo, example, package, before = installs[how].result()
    assert "Peak of the season" in demo.stdout and (package / "py.typed").exists()
    assert "Compiling" in demo.stderr and "Compiling" not in example.stderr
    assert sorted(package.rglob("*")) == before
