"""Export, check, test and rerun the notebooks. The Makefile is the way in."""

import filecmp
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(sys.executable).parent
COMPILING = "Compiling, which can take a minute. Later runs load the result."


def notebooks() -> list[Path]:
    """Every notebook of the book, in reading order."""
    return sorted(
        p
        for p in (ROOT / "nbs").rglob("*.ipynb")
        if ".ipynb_checkpoints" not in p.parts
    )


def export(root: Path = ROOT) -> None:
    """Write the package afresh. That also drops numba's cache, which misses edits to callees."""
    shutil.rmtree(root / "epifda", ignore_errors=True)
    subprocess.run([BIN / "nbdev_export"], cwd=root, check=True)
    (root / "epifda" / "py.typed").touch()


def check() -> None:
    """Export a copy of the notebooks, and compare the result with the package."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        shutil.copy(ROOT / "settings.ini", copy)
        shutil.copytree(
            ROOT / "nbs", copy / "nbs", ignore=shutil.ignore_patterns("_quarto.yml")
        )
        export(copy)
        names = {
            str(p.relative_to(r))
            for r in (ROOT, copy)
            for p in r.glob("epifda/**/*.py")
        }
        _, changed, absent = filecmp.cmpfiles(ROOT, copy, sorted(names), shallow=False)
    if changed or absent:
        sys.exit(f"Out of date: {', '.join(changed + absent)}. Run `make export`.")
    print(f"All {len(names)} modules match their notebooks.")


def test() -> None:
    """Run `nbdev_test`, with the cells that need real data when the data can be had."""
    from epifda.data.errors import DataUnavailable
    from epifda.reading.sources import SOURCES, fetch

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


def run(*paths: str) -> None:
    """Execute notebooks in fresh kernels and keep the outputs. Studies run only when named."""
    chapters = [p for p in notebooks() if p.parent.name != "11_studies"]
    for path in [Path(p) for p in paths] or chapters:
        print(path.name, flush=True)
        notebook = nbformat.read(path, as_version=4)
        client = NotebookClient(
            notebook, timeout=None, record_timing=False, coalesce_streams=True
        )
        client.execute(cwd=path.parent, env=os.environ | {"TQDM_DISABLE": "1"})
        for cell in (
            notebook.cells
        ):  # whether a kernel had to be compiled is no part of the book
            if cell.cell_type == "code":
                cell.outputs = [
                    o
                    for o in cell.outputs
                    if set(o.get("text", "?").splitlines()) - {"", COMPILING}
                ]
        notebook.metadata.pop("language_info", None)
        nbformat.write(notebook, path)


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
        case _:
            sys.exit("usage: notebooks.py export | check | test | run [NOTEBOOK ...]")
