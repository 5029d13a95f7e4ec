"""Build the site in _docs: with Quarto if it is installed, and otherwise with smalldocs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from nbdev import serve_drv
from nbdev.processors import FilterDefaults

ROOT = Path(__file__).resolve().parent.parent
WORK, SITE = ROOT / "_proc", ROOT / "_docs"
KATEX = Path("/usr/share/javascript/katex")


def prepare() -> None:
    """Copy the book, and let nbdev act on its directives. Nothing is executed."""
    shutil.rmtree(WORK, ignore_errors=True)
    shutil.copytree(
        ROOT / "nbs", WORK, ignore=shutil.ignore_patterns(".*", "__pycache__")
    )
    for notebook in WORK.rglob("*.ipynb"):
        serve_drv.main(
            (ROOT / "nbs" / notebook.relative_to(WORK), notebook, FilterDefaults)
        )
        # nbdev would drop each page's number under Quarto alone. Keep one address for both.
        text = re.sub(
            r"output-file: [\w.]+\\n", "", notebook.read_text(encoding="utf-8")
        )
        notebook.write_text(text, encoding="utf-8")


def use_local_katex() -> None:
    """Serve the maths from the site itself, so that it reads offline."""
    shutil.copytree(KATEX, SITE / "katex")
    for page in SITE.rglob("*.html"):
        local = Path(os.path.relpath(SITE / "katex", page.parent)).as_posix()
        text = page.read_text(encoding="utf-8")
        text = re.sub(r"https://cdn\.jsdelivr\.net/npm/katex@[^/]+/dist", local, text)
        text = text.replace(
            "auto-render.min.js", "auto-render.js"
        )  # Debian's name for it
        page.write_text(text, encoding="utf-8")


def main() -> None:
    prepare()
    renderer = shutil.which("quarto") or str(
        Path(sys.executable).with_name("smalldocs")
    )
    subprocess.run([renderer, "render", WORK], check=True)
    shutil.rmtree(SITE, ignore_errors=True)
    shutil.move(WORK / "_docs", SITE)
    if KATEX.is_dir():
        use_local_katex()
    print(
        f"Built with {Path(renderer).name}: open {SITE.relative_to(ROOT) / 'index.html'}"
    )


if __name__ == "__main__":
    main()
