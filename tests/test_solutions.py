"""Every exercise works from the state that its chapter leaves, and hides its answer."""

import copy
import json
import keyword
import re
import symtable
import sys
from pathlib import Path

import pytest
import yaml
from nbformat import v4, validate

sys.path.append(str(Path(__file__).parents[1] / "tools"))
import solutions
from solutions import CLOSING, LABEL, OPENING, is_answer, is_solution, source

ROOT = Path(__file__).parents[1]
BOOK = {
    f"{path.parent.name}/{path.stem}": json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(ROOT.glob("nbs/[0-9]*/*.ipynb"))
}
HEADING = re.compile(r"^## Exercises?\n+", re.MULTILINE)


def first_exercise(cells):
    """The position of the cell that opens the exercises, if there are any."""
    opens = [n for n, cell in enumerate(cells) if HEADING.search(source(cell))]
    return opens[0] if opens else len(cells)


def exercises(name):
    """Each exercise of a chapter: its question, its answer and its code."""
    cells = BOOK[name]["cells"]
    cells = cells[first_exercise(cells) :]
    return list(zip(cells[::3], cells[1::3], cells[2::3], strict=True))


WITH_EXERCISES = [
    name for name, book in BOOK.items() if any(map(is_solution, book["cells"]))
]


def test_the_books_exercises_are_found():
    assert sum(len(exercises(name)) for name in WITH_EXERCISES) > 100


def test_no_solution_is_folded_in_another_way():
    for name, book in BOOK.items():
        cells = book["cells"]
        for cell in cells[: first_exercise(cells)]:
            assert not re.search("(summary|#)[:> ]+Solution", source(cell)), name
        if first_exercise(cells) < len(cells):
            assert name in WITH_EXERCISES


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_a_solution_is_folded_prose_and_then_code_that_asserts(name):
    for number, (question, answer, code) in enumerate(exercises(name), start=1):
        assert HEADING.split(source(question))[-1].startswith(f"**{number}.** ")

        assert is_answer(answer) and source(answer).endswith(CLOSING)
        assert len(source(answer).removeprefix(OPENING).split()) > 5

        assert is_solution(code)
        assert source(code).startswith(f"{LABEL}\n")
        assert re.search(r"^ *assert ", source(code), re.MULTILINE)


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_running_a_chapter_gives_no_answer_away(name):
    for _, _, code in exercises(name):
        assert code["outputs"] == [], "Assert the figure, and state it in the prose."
        assert code["metadata"] == solutions.COLLAPSED, "Run `make notebooks NB=...`."


def scope(cell):
    without_magics = re.sub(r"(?m)^[%!].*", "", source(cell))
    return symtable.symtable(without_magics, "cell", "exec")


def assigned(cell):
    """The global names to which a cell gives a value."""
    symbols = scope(cell).get_symbols()
    return {symbol.get_name() for symbol in symbols if symbol.is_assigned()} - {"_"}


def globals_read(table):
    symbols = [symbol for symbol in table.get_symbols() if symbol.is_referenced()]
    own = {symbol.get_name() for symbol in symbols if symbol.is_global()}
    return own.union(*map(globals_read, table.get_children()))


def chapter_code(name):
    """The code cells that come before the exercises."""
    cells = BOOK[name]["cells"]
    before = cells[: first_exercise(cells)]
    return [cell for cell in before if cell["cell_type"] == "code"]


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_a_solution_rebinds_nothing_of_its_chapter_and_needs_no_other_solution(name):
    of_chapter = set().union(*map(assigned, chapter_code(name)))
    of_solutions = set()
    for _, _, code in exercises(name):
        assert not assigned(code) & of_chapter
        assert not (globals_read(scope(code)) - assigned(code)) & of_solutions
        of_solutions |= assigned(code)


@pytest.mark.parametrize("name", WITH_EXERCISES)
def test_a_name_in_a_question_means_one_thing_in_its_chapter(name):
    cells = chapter_code(name)
    words = set(re.findall(r"\w+", " ".join(map(source, cells))))
    for question, _, _ in exercises(name):
        text = HEADING.split(source(question))[-1]
        quoted = " ".join(re.findall(r"`(.+?)`", text))
        for word in re.findall(r"(?<![\w.\"])[A-Za-z_]\w*(?![\w=\"])", quoted):
            assert word in words or keyword.iskeyword(word)
            assert sum(word in assigned(cell) for cell in cells) <= 1, word


def sidebar_files(item, within=()):
    """Each file or pattern of the sidebar, with the sections that hold it."""
    match item:
        case str():
            yield item, within
        case list():
            for part in item:
                yield from sidebar_files(part, within)
        case {"section": title, "contents": contents}:
            yield from sidebar_files(contents, (*within, title))


def test_a_chapter_of_nbfts_has_a_picture_and_an_exercise_or_is_in_the_workshop():
    site = yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))
    homes = dict(sidebar_files(site["website"]["sidebar"]["contents"]))
    overview, *chapters = [name for name in BOOK if "_nbfts/" in name]
    for name in chapters:
        assert f"{name.split('/')[1]}.ipynb" in json.dumps(BOOK[overview])
        if "Workshop" not in homes[f"{name}.ipynb"]:
            assert name in WITH_EXERCISES
            assert "image/svg+xml" in json.dumps(BOOK[name]), name


def test_nbdev_clean_leaves_a_solution_collapsed(monkeypatch):
    from nbdev.clean import _nbdev_clean

    monkeypatch.chdir(ROOT)
    cleaned = copy.deepcopy(BOOK[WITH_EXERCISES[0]])
    _nbdev_clean(cleaned)
    assert not solutions.collapse(cleaned)


def chapter():
    plain = v4.new_code_cell("x = 26")
    answer = v4.new_markdown_cell(f"{OPENING}It is $26$.{CLOSING}")
    code = v4.new_code_cell(f"{LABEL}\nassert x == 26")
    after = v4.new_markdown_cell("**2.** And then?")
    return v4.new_notebook(cells=[plain, answer, code, after])


def test_on_the_site_one_fold_holds_the_prose_and_the_code():
    notebook = chapter()
    notebook.cells = solutions.fold(notebook.cells)
    validate(notebook)
    plain, answer, code, closing, after = (cell.source for cell in notebook.cells)
    assert (plain, after) == ("x = 26", "**2.** And then?")
    assert answer.count("<details") == 1 and answer.endswith("```\n\nIt is $26$.")
    assert code == "assert x == 26"
    assert "</details>" in closing


def test_only_a_solutions_code_is_collapsed_and_only_once():
    notebook = chapter()
    assert solutions.collapse(notebook)
    assert not solutions.collapse(notebook)
    hidden = [bool(cell.metadata) for cell in notebook.cells]
    assert hidden == [False, False, True, False]
    validate(notebook)
