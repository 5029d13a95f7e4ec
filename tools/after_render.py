"""Finish the pages that Quarto has written: links, libraries and the download."""

import os
import subprocess
from pathlib import Path

import links
import offline

ROOT = Path(__file__).resolve().parent.parent
DOWNLOAD = "epifda.zip"


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def link_targets(site: Path) -> tuple[list[links.Term], dict[str, str]]:
    """The glossary's terms, and the address of each `ef.` name."""
    terms: list[links.Term] = []
    entries: dict[str, str] = {}
    for path in sorted(site.glob("*_reference/*.html")):
        address = path.relative_to(site).as_posix()
        entries |= links.entries_in(read(path), address)
        if path.stem == "glossary":
            terms = links.terms_in(read(path), address)
    return terms, entries


def pack_source(site: Path) -> None:
    """The last commit as one file, which the install page offers."""
    archive = ["git", "archive", "--prefix=epifda/", f"--output={site / DOWNLOAD}"]
    if (ROOT / ".git").exists():
        subprocess.run([*archive, "HEAD"], cwd=ROOT, check=True)
    else:
        print(f"This folder is not a git clone, so the site has no {DOWNLOAD}.")


def main() -> None:
    site = Path(os.environ["QUARTO_PROJECT_OUTPUT_DIR"]).resolve()
    written = os.environ["QUARTO_PROJECT_OUTPUT_FILES"].splitlines()
    pages = [Path(name).resolve() for name in written if name.endswith(".html")]
    terms, entries = link_targets(site)

    offline.copy_libraries(site)
    if site / "install.html" in pages:
        pack_source(site)
    for path in pages:
        to_root = "../" * (len(path.relative_to(site).parts) - 1)
        wanted = [] if path.stem == "glossary" else terms
        linked = links.add_links(read(path), wanted, entries, to_root)
        path.write_text(offline.use_libraries(linked, to_root), encoding="utf-8")


if __name__ == "__main__":
    main()
