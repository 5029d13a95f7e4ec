"""Notes are data: they have wording, travel with work, and are warned of once."""

import ast
import gettext
import io
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from string import Formatter
from threading import Barrier

import pandas as pd
import pytest
from babel.messages import Catalog, extract, mofile

import epifda as ef
from epifda._cli.command import main
from epifda._cli.data_flags import READING
from epifda._cli.released import for_the_shell
from epifda._running.collecting import collected
from epifda.baselines.naive import FlatFit
from epifda.data import _wording
from epifda.data._advice import Argument
from epifda.data._notes import Note, Writer, tell
from epifda.data._wording import WORDING
from epifda.data.errors import warn

DATA = ef.datasets.simulated(4, locations=3).until("2024-11-30")
PACKAGE = Path(ef.__file__).parent
TREES = {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}


def placeholders(template):
    return {name for _, name, _, _ in Formatter().parse(template) if name}


def notes_made():
    """The code and the names given, wherever the package makes a note."""
    for tree in TREES.values():
        for node in ast.walk(tree):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Note":
                given = {keyword.arg for keyword in node.keywords}
                is_spelt_out = given.isdisjoint({None, "figures"})
                if isinstance(node.args[0], ast.Constant) and is_spelt_out:
                    yield node.args[0].value, given | {"places"}


def test_every_note_is_given_what_its_wording_needs():
    made = list(notes_made())
    assert len(made) > 70
    for code, given in made:
        wordings = [WORDING[code], WORDING.get(f"{code}/month", ())]
        for template in filter(None, [text for one in wordings for text in one]):
            assert placeholders(template) <= given, code
        assert f"{code}/month" not in WORDING or "unit" in given, code


def test_no_code_is_worded_twice():
    tables = ast.walk(TREES[Path(_wording.__file__)])
    codes = [key for node in tables if isinstance(node, ast.Dict) for key in node.keys]
    assert len(codes) == len(WORDING)


def test_babel_finds_every_template():
    found = extract.extract_from_file("python", _wording.__file__)
    messages = {message for _, message, _, _ in found}
    for code, (singular, plural) in WORDING.items():
        wanted = singular if plural is None else (singular, plural)
        assert code == "text" or wanted in messages, code


def test_a_note_is_written_in_another_language():
    catalogue = Catalog("de")
    catalogue.add(
        tuple(WORDING["triangle_holes"]),
        ("{count} leere Zelle am {date}.", "{count} leere Zellen, etwa am {date}."),
    )
    compiled = io.BytesIO()
    mofile.write_mo(compiled, catalogue)
    compiled.seek(0)

    class German(Writer):
        def date(self, day):
            return f"{day:%d.%m.%Y}"

        def number(self, value, spec):
            return super().number(value, spec).replace(",", ".")

    writer = German(gettext.GNUTranslations(compiled))
    day = pd.Timestamp("2024-03-09")
    one, many = (Note("triangle_holes", count=n, date=day) for n in (1, 1200))
    assert writer.sentence(one) == "1 leere Zelle am 09.03.2024."
    assert writer.sentence(many) == "1.200 leere Zellen, etwa am 09.03.2024."


def test_a_note_is_saved_whole_and_users_text_stays_text(tmp_path):
    cause = Note("not_over", date=pd.Timestamp("2024-03-01"), unit="month")
    note = Note("unfinished", places=["{a}"], cause=cause, call="{cause!r} %s")
    advised = Note("encoding_guessed", encoding="cp1252", argument=Argument("encoding"))
    ef.save([note, advised], tmp_path / "notes")
    assert ef.load(tmp_path / "notes") == [note, advised]
    assert str(note).startswith("The month of 2024-03-01 is unfinished")
    assert str(note).endswith("To leave that out: {cause!r} %s")


def test_collectors_on_two_threads_keep_their_own_notes():
    together = Barrier(2, timeout=60)

    def work(place):
        with collected() as notes:
            together.wait()
            tell(Note("ungrouped", places=[place]))
            warn(place)
            together.wait()
        return [str(note) for note in notes]

    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(2) as threads:
        heard = list(threads.map(work, "AB"))
    assert heard == [["No group holds A.", "A"], ["No group holds B.", "B"]]


def test_other_warnings_pass_a_collector_by():
    with pytest.warns(RuntimeWarning), collected() as notes:
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
    assert notes == []


def test_a_warning_that_is_an_error_is_not_blamed_on_a_place():
    with warnings.catch_warnings(action="error"), pytest.raises(ef.EpifdaWarning):
        doubtful_model().fit(DATA)


def doubtful_model():
    @dataclass(frozen=True)
    class Doubtful(ef.Model):
        by_place = True

        def _fit(self, data, seed, progress):
            warn("Said by warn.")
            warnings.warn("Said directly.", ef.EpifdaWarning, stacklevel=1)
            tell(*(Note("ungrouped", places=[name]) for name in data.locations))
            return FlatFit(self, data, [None] * len(data.locations))

    return Doubtful()


@pytest.mark.parametrize("where", ["here", "threads", "processes"])
def test_a_model_s_notes_arrive_once_from_anywhere(where):
    with ThreadPoolExecutor(2) as threads, pytest.warns(ef.EpifdaWarning) as caught:
        means = {"threads": {"executor": threads}, "processes": {"workers": 2}}
        fit = doubtful_model().fit(DATA, **means.get(where, {}))
    ours = [str(one.message) for one in caught if one.category is ef.EpifdaWarning]
    assert ours == [str(note) for note in fit.notes]
    assert ours[:2] == ["Said by warn.", "Said directly."]
    assert [note.places for note in fit.notes[2:]] == [(one,) for one in DATA.locations]


def test_a_store_keeps_the_notes_of_its_blocks(tmp_path, monkeypatch):
    def doubting(self, data, seed, progress):
        tell(Note("ungrouped", places=data.locations))
        return FlatFit(self, data, [None] * len(data.locations))

    with collected():
        monkeypatch.setattr(ef.Flat, "_fit", doubting)
        first = ef.Flat().fit(DATA, seed=1, store=tmp_path)
        monkeypatch.setattr(ef.Flat, "_fit", None)
        resumed = ef.Flat().fit(DATA, seed=1, store=tmp_path)
    assert len(first.notes) == 3
    assert resumed.notes == first.notes


@pytest.mark.filterwarnings("ignore::epifda.EpifdaWarning")
def test_a_users_own_warnings_reach_the_report(tmp_path):
    assessment = ef.assess(doubtful_model().fit(DATA), track_record=False)
    page = ef.report(assessment, tmp_path / "report.html").read_text("utf-8")
    assert "Said by warn." in page
    assert "Said directly." in page


def test_the_command_spells_arguments_as_flags_and_leaves_users_text(tmp_path, capsys):
    file = tmp_path / "cases.csv"
    rows = [f"2024-01-{day},{day},1\n" for day in range(14, 21)]
    file.write_text("date,cases,kind=rate\n" + "".join(rows))
    assert main(["inspect", str(file), "--value", "cases", "--daily"]) == 0
    assert "For Monday to Sunday, pass --calendar iso." in capsys.readouterr().err
    assert main(["inspect", str(file), "--value", "nothing"]) == 1
    assert "kind=rate" in capsys.readouterr().err

    with pytest.warns(ef.EpifdaWarning, match='pass calendar="iso"'):
        ef.read(file, value="cases", daily=True)
    assert for_the_shell('Pass kind="rate".') == "Pass --kind rate."


def test_no_message_spells_an_argument_that_has_a_flag():
    flagged = [*READING, "season_start", "thresholds", "store", "reference_date"]
    spelt = re.compile(rf"(^| )({'|'.join(flagged)})=")
    found = []
    for path, tree in TREES.items():
        nodes = list(ast.walk(tree))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            is_message = isinstance(node, ast.Constant) and node not in docstrings
            if is_message and spelt.search(str(node.value)):
                found.append((path.name, node.value))
    assert found == []
