"""Build the site in _docs, with Quarto if it is installed, or else smalldocs."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import links
import nbformat
import offline
import solutions
from nbdev import serve_drv
from nbdev.processors import FilterDefaults

ROOT = Path(__file__).resolve().parent.parent
WORK = ROOT / "_proc"
SITE = ROOT / "_docs"
REFERENCE = "24_reference/"
GLOSSARY = f"{REFERENCE}06_glossary.html"


def prepare() -> None:
    """Copy the book, and let nbdev act on its directives. Nothing is executed."""
    shutil.rmtree(WORK, ignore_errors=True)
    hidden = shutil.ignore_patterns(".*", "__pycache__")
    shutil.copytree(ROOT / "nbs", WORK, ignore=hidden)
    for path in WORK.rglob("*.ipynb"):
        serve_drv.main((ROOT / "nbs" / path.relative_to(WORK), path, FilterDefaults))
        # nbdev would drop each page's number, but only under Quarto.
        text = re.sub(r"output-file: [\w.]+\\n", "", path.read_text(encoding="utf-8"))
        notebook = nbformat.reader.reads(text)
        offline.sliders_as_html(notebook)
        notebook.cells = solutions.fold(notebook.cells)
        path.write_text(nbformat.v4.writes(notebook), encoding="utf-8")


def finish(site: Path) -> None:
    """Make the rendered pages work offline, and link their terms and names."""
    pages = {
        path.relative_to(site).as_posix(): path.read_text(encoding="utf-8")
        for path in site.rglob("*.html")
    }
    terms = links.terms_in(pages[GLOSSARY], GLOSSARY)
    entries: dict[str, str] = {}
    for address, page in pages.items():
        if address.startswith(REFERENCE):
            entries |= links.entries_in(page, address)

    offline.copy_libraries(site)
    for address, page in pages.items():
        to_root = "../" * address.count("/")
        wanted = [] if address == GLOSSARY else terms
        linked = links.add_links(page, wanted, entries, to_root)
        finished = offline.use_libraries(linked, to_root)
        (site / address).write_text(finished, encoding="utf-8")


def main() -> None:
    prepare()
    renderer = shutil.which("quarto") or Path(sys.executable).with_name("smalldocs")
    subprocess.run([renderer, "render", WORK], check=True)
    finish(WORK / "_docs")
    shutil.rmtree(SITE, ignore_errors=True)
    shutil.move(WORK / "_docs", SITE)
    print(f"Built with {Path(renderer).name}: open {SITE.name}/index.html")


if __name__ == "__main__":
    main()
