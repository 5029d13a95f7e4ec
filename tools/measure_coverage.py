"""Line coverage of the package, from the chapters and the tests together.

A chapter runs its own copy of the code that it exports, so an ordinary run would not count it.
Here each exported cell is compiled under its module's name and line numbers instead. Compiled
kernels cannot be traced, so their bodies are left out of the count.
"""

import ast
import contextlib
import io
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import coverage
import nbformat
from notebooks import ROOT, notebooks

DATA = ROOT / ".coverage"


def exported_cells() -> dict[tuple[str, str], tuple[Path, int]]:
    """For each (notebook, cell id): its module, and the lines that come before it there."""
    places = {}
    for module in (ROOT / "epifda").rglob("*.py"):
        for number, line in enumerate(
            module.read_text(encoding="utf-8").splitlines(), 1
        ):
            if mark := re.fullmatch(r"# %% \S*/nbs/(\S+) #(\S+)", line):
                places[mark[1], mark[2]] = module, number
    return places


def run_notebook(path: Path) -> None:
    places, names = exported_cells(), {"__name__": "__main__"}
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type == "code" and "#| slow" not in cell.source:
            module, before = places.get(
                (path.relative_to(ROOT / "nbs").as_posix(), cell.id), (path, 0)
            )
            tree = ast.parse(re.sub(r"\A(#\|.*\n)+", "", cell.source))
            with (
                contextlib.chdir(path.parent),
                contextlib.redirect_stdout(io.StringIO()),
            ):
                exec(compile(ast.increment_lineno(tree, before), module, "exec"), names)


def main() -> None:
    os.environ["COVERAGE_FILE"] = str(DATA)
    traced = [
        sys.executable,
        "-m",
        "coverage",
        "run",
        "--parallel-mode",
        f"--include={ROOT}/epifda/*",
    ]
    jobs = [["-m", "pytest", "-q"], *([__file__, str(path)] for path in notebooks())]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda job: subprocess.run([*traced, *job], check=True), jobs))
    report = coverage.Coverage(str(DATA))
    for pattern in (r"@(kernel|inlined|batched)", r"if _?TYPE_CHECKING"):
        report.exclude(pattern)
    report.combine()
    report.report(show_missing=True, skip_covered=True)


if __name__ == "__main__":
    run_notebook(Path(sys.argv[1])) if sys.argv[1:] else main()
