"""Export, check, test and rerun the notebooks. The Makefile is the way in."""

import filecmp
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
import outputs
import solutions
from nbclient import NotebookClient
from nbdev.clean import nbdev_clean

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(sys.executable).parent


def notebooks() -> list[Path]:
    """Every notebook of the book, in reading order."""
    found = (ROOT / "nbs").rglob("*.ipynb")
    return sorted(path for path in found if ".ipynb_checkpoints" not in path.parts)


def remove_modules(package: Path) -> None:
    """Remove the Python and numba's cache, and keep templates and other such files."""
    for cache in list(package.rglob("__pycache__")):
        shutil.rmtree(cache)
    for path in sorted(package.rglob("*"), reverse=True):  # a folder after its files
        if path.suffix == ".py":
            path.unlink()
        elif path.is_dir() and not any(path.iterdir()):
            path.rmdir()


def export(root: Path = ROOT) -> None:
    """Write the modules afresh."""
    remove_modules(root / "epifda")
    subprocess.run([BIN / "nbdev_export"], cwd=root, check=True)


def modules(root: Path) -> set[str]:
    """The package's files, relative to the project."""
    return {str(path.relative_to(root)) for path in root.glob("epifda/**/*.py")}


def check() -> None:
    """Export a copy of the notebooks, and compare the result with the package."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        shutil.copy(ROOT / "settings.ini", copy)
        link = shutil.ignore_patterns("_quarto.yml")
        shutil.copytree(ROOT / "nbs", copy / "nbs", ignore=link)
        export(copy)
        names = modules(ROOT) | modules(copy)
        _, changed, absent = filecmp.cmpfiles(ROOT, copy, sorted(names), shallow=False)
    if changed or absent:
        sys.exit(f"Out of date: {', '.join(changed + absent)}. Run `make export`.")
    print(f"All {len(names)} modules match their notebooks.")


def test() -> None:
    """Run `nbdev_test`, with the cells that need real data when the data can be had."""
    from epifda._reading.sources import SOURCES, fetch
    from epifda.data.errors import DataUnavailable

    flags = ["--flags", "real"]
    try:
        for name in SOURCES:
            fetch(name)
    except DataUnavailable as reason:
        if os.environ.get("CI"):
            raise
        print(f"Skipping the cells that need real data. {reason}")
        flags = []
    if not notebooks():
        sys.exit("No notebook was found.")
    subprocess.run(
        [BIN / "nbdev_test", "--n_workers", "2", "--timing", *flags], check=True
    )
    print(f"notebooks: {len(notebooks())} passed, 0 failed")


def save(notebook: nbformat.NotebookNode, path: Path) -> None:
    """Write a notebook as it is committed, which `nbdev_clean` leaves as it is."""
    outputs.tidy(notebook)
    solutions.collapse(notebook)
    nbformat.write(notebook, path)
    nbdev_clean.__wrapped__(path)


def execute(path: Path) -> None:
    """Run a notebook in a fresh kernel, and keep the outputs."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook, timeout=None, record_timing=False, coalesce_streams=True
    )
    client.execute(cwd=path.parent, env=os.environ | {"TQDM_DISABLE": "1"})
    save(notebook, path)


def run(*paths: str) -> None:
    """Execute these notebooks, or else all but the studies."""
    chapters = [path for path in notebooks() if path.parent.name != "23_studies"]
    for path in [Path(name) for name in paths] or chapters:
        print(path.name, flush=True)
        execute(path)


def tidy() -> None:
    """Bring every notebook into its committed form, without running anything."""
    for path in notebooks():
        save(nbformat.read(path, as_version=4), path)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["export"]:
            export()
        case ["check"]:
            check()
        case ["test"]:
            test()
        case ["run", *named]:
            run(*named)
        case ["tidy"]:
            tidy()
        case _:
            sys.exit("usage: notebooks.py export|check|test|tidy|run [NOTEBOOK...]")
