"""nbdev's own commands do their work, and leave the repository as it was.

They need Quarto on the PATH, as `make release-checks` puts it.
"""

import shutil
import subprocess
import sys
from pathlib import Path
from urllib.request import urlopen

import nbformat
import pytest
from browsing import free_port, serving, wait_until

ROOT = Path(__file__).parents[2]
sys.path.append(str(ROOT / "tools"))
import notebooks  # noqa: E402
import outputs  # noqa: E402

PROJECT = [".gitignore", "_quarto.yml", "settings.ini", "README.md", "CONTRIBUTING.md"]
FEW_PAGES = ["index.ipynb", "*_data/*_errors.ipynb", "*/*_glossary.ipynb"]


def run(folder, *line):
    done = subprocess.run(line, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def changes(book):
    """What differs from the files as they were staged."""
    new = run(book, "git", "ls-files", "--others", "--exclude-standard")
    return (new + run(book, "git", "diff", "--name-only")).splitlines()


@pytest.fixture
def book(tmp_path):
    """A repository like ours, with a few of the pages."""
    assert shutil.which("quarto"), "Without Quarto, nbdev would try to download it."
    for name in PROJECT:
        shutil.copy(ROOT / name, tmp_path)
    for name in ("tools", "epifda", "nbs"):
        unwanted = shutil.ignore_patterns("*.ipynb", "nbdev.yml", "__pycache__")
        shutil.copytree(ROOT / name, tmp_path / name, symlinks=True, ignore=unwanted)
    for pattern in FEW_PAGES:
        page = next((ROOT / "nbs").glob(pattern))
        shutil.copy(page, tmp_path / page.relative_to(ROOT))  # newer than the README
    run(tmp_path, "git", "init")
    run(tmp_path, "git", "add", ".")
    return tmp_path


@pytest.mark.parametrize("command", ["nbdev_prepare", "nbdev_readme"])
def test_a_command_changes_nothing(book, command):
    run(book, command)
    assert changes(book) == []


def test_the_site_is_built_again_after_a_notebook_moves(book):
    run(book, "nbdev_docs")
    assert changes(book) == []
    glossary = next(book.glob("nbs/*/*_glossary.ipynb"))
    glossary.rename(glossary.with_name("99_glossary.ipynb"))
    run(book, "nbdev_docs")
    assert len(list(book.glob("_docs/**/*.html"))) == len(FEW_PAGES)


def test_a_preview_follows_an_edit(book):
    port = free_port()
    command = ["nbdev_preview", "--no_browser", "--host=127.0.0.1", f"--port={port}"]
    front = book / "nbs/index.ipynb"
    original = front.read_text(encoding="utf-8")
    with serving(command, port, cwd=book) as address:

        def page():
            with urlopen(address) as response:
                return response.read().decode()

        assert "three questions" in page()
        front.write_text(original.replace("three questions", "a copula"), "utf-8")
        wait_until(lambda: "glossary.html#copula" in page())
    assert changes(book) == ["nbs/index.ipynb"]


def test_quarto_alone_is_refused_before_it_can_rewrite_a_notebook(book):
    done = subprocess.run(["quarto", "render"], cwd=book / "nbs", capture_output=True)
    assert done.returncode and b"nbdev_docs" in done.stderr
    assert run(book, "git", "diff", "--name-only") == ""


def test_every_notebook_is_run_and_in_its_committed_form(tmp_path):
    """So the site shows every output, and `nbdev_clean` has nothing to change."""
    copy = tmp_path / "copy.ipynb"
    unrun = []
    untidy = []
    for path in notebooks.notebooks():
        notebook = nbformat.read(path, as_version=4)
        if any(map(outputs.looks_unrun, notebook.cells)):
            unrun.append(str(path.relative_to(ROOT)))
        notebooks.save(notebook, copy)
        if copy.read_bytes() != path.read_bytes():
            untidy.append(str(path.relative_to(ROOT)))
    assert not unrun, f"Run `make notebooks NB='{' '.join(unrun)}'`."
    assert not untidy, f"Run `make tidy`, for {' '.join(untidy)}."
