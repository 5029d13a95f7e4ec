"""What Quarto runs before and after it renders the site. See _quarto.yml.

Quarto starts whichever Python it finds first. If that one lacks the book's libraries,
the work goes to the Makefile's environment.
"""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

TOOLS = Path(__file__).resolve().parent
OUR_PYTHON = TOOLS.parent / ".venv/bin/python"


def main(step: str) -> int:
    # The steps rewrite the notebooks around them, which must be nbdev's copies.
    if Path.cwd().name != "_proc":
        sys.exit("Build the site with `nbdev_docs` or `make docs`, not Quarto alone.")
    is_equipped = find_spec("nbdev") and find_spec("vl_convert")
    python = sys.executable if is_equipped else OUR_PYTHON
    if not Path(python).exists():
        sys.exit("Activate the environment that has nbdev, or run `make docs`.")
    return subprocess.run([python, TOOLS / f"{step}.py"]).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
