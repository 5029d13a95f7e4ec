"""Line coverage of the package, from the chapters and the tests together.

A chapter runs its own copy of the code that it exports, so an ordinary run would not
count it. Here each exported cell is compiled under its module's name and line numbers
instead. Compiled kernels cannot be traced, so their bodies are left out of the count.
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
    """For each (notebook, cell id): its module, and the lines before it there."""
    places = {}
    for module in (ROOT / "epifda").rglob("*.py"):
        lines = module.read_text(encoding="utf-8").splitlines()
        for number, line in enumerate(lines, 1):
            if mark := re.fullmatch(r"# %% \S*/nbs/(\S+) #(\S+)", line):
                places[mark[1], mark[2]] = (module, number)
    return places


def run_notebook(path: Path) -> None:
    """Run a chapter's cells, the exported ones as if in their module."""
    places = exported_cells()
    chapter = path.relative_to(ROOT / "nbs").as_posix()
    names = {"__name__": "__main__"}
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type != "code" or "#| slow" in cell.source:
            continue
        module, before = places.get((chapter, cell.id), (path, 0))
        tree = ast.parse(re.sub(r"\A(#\|.*\n)+", "", cell.source))
        code = compile(ast.increment_lineno(tree, before), module, "exec")
        with contextlib.chdir(path.parent), contextlib.redirect_stdout(io.StringIO()):
            exec(code, names)


def run_traced(arguments: list[str]) -> None:
    """Run Python with these arguments, and record the lines that it runs."""
    tracer = [sys.executable, "-m", "coverage", "run", "--parallel-mode"]
    subprocess.run([*tracer, f"--include={ROOT}/epifda/*", *arguments], check=True)


def main() -> None:
    os.environ["COVERAGE_FILE"] = str(DATA)
    chapters = [[__file__, str(path)] for path in notebooks()]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(run_traced, [["-m", "pytest", "-q"], *chapters]))
    report = coverage.Coverage(str(DATA))
    for pattern in (r"@(kernel|inlined|batched)", r"if _?TYPE_CHECKING"):
        report.exclude(pattern)
    report.combine()
    report.report(show_missing=True, skip_covered=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        run_notebook(Path(sys.argv[1]))
    else:
        main()
