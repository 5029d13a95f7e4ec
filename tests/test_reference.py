"""The reference has every public name, says what the code says, and has examples.

The examples run with the other chapters. After changing a signature or a docstring,
rerun the page that the failure names: `make notebooks NB=nbs/24_reference/...`.
"""

import ast
import re
import sys
from pathlib import Path

import nbformat
import pytest

import epifda as ef

sys.path.append(str(Path(__file__).parents[1] / "tools"))
import reference
from outputs import looks_unrun
from public_names import public_names
from reference import ENTRY, entry

PAGES = {page.path.name: page for page in reference.pages()}
GENERATED = re.compile(r"^(entry|contents|short_types)\(", re.MULTILINE)
WITH_ENTRIES = [name for name, page in PAGES.items() if page.names]


def made_now(cell):
    return eval(cell["source"].removeprefix("#| echo: false\n"), vars(reference))


def entries_and_examples(page):
    cells = PAGES[page].cells
    for cell, example in zip(cells, [*cells[1:], {}]):
        if ENTRY.search(cell["source"]):
            yield made_now(cell), example


def test_every_public_name_has_an_entry():
    listed = [name for page in PAGES.values() for name in page.names]
    shown = [public_names()[name] for name in listed]
    assert [name for name, thing in public_names().items() if thing not in shown] == []
    assert len(set(listed)) == len(listed)


def test_methods_of_fits_and_results_count_as_public():
    wanted = {"ef.datasets.measles", "ef.Forecast.dates", "ef.Model.paper", "Peak.week"}
    wanted |= {"ef.NBFTS.fit.posterior", "ef.EndemicBeta.fit.plot", "ef.Fit.update"}
    assert wanted <= public_names().keys()


@pytest.mark.parametrize("page", [*WITH_ENTRIES, "01_interface.ipynb"])
def test_the_stored_page_is_what_the_code_says(page):
    cells = [cell for cell in PAGES[page].cells if GENERATED.search(cell["source"])]
    assert cells
    for cell in cells:
        stored = ["".join(out["data"]["text/markdown"]) for out in cell["outputs"]]
        assert stored == [made_now(cell)._repr_markdown_()], f"Rerun {page}."


@pytest.mark.parametrize("page", WITH_ENTRIES)
def test_every_entry_has_an_example_that_uses_it(page):
    for shown, example in entries_and_examples(page):
        assert example["cell_type"] == "code", shown.name
        assert not looks_unrun(nbformat.from_dict(example)), shown.name
        assert not GENERATED.search(example["source"]), shown.name
        assert not re.search(r"^#\| *(hide|eval|echo|slow)", example["source"], re.M)

        nodes = ast.walk(ast.parse(example["source"]))
        used = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        if "." in shown.name:
            assert shown.name.split(".")[-1] in used, shown.name
        else:  # a result's class, which is never named
            assert used & {*dir(shown.thing), *shown.thing.__annotations__}, shown.name


@pytest.mark.parametrize("page", WITH_ENTRIES)
def test_every_entry_and_argument_is_explained(page):
    for shown, _ in entries_and_examples(page):
        assert shown.description, shown.name
        silent = [name for name, meaning in shown.arguments().items() if not meaning]
        assert not silent, f"The docstring of {shown.name} must name {silent}."


def opens_with_a_list(description):
    """Whether it starts with bare names, as in "location, date" or "Medians, ..."."""
    return bool(re.match(r"[a-z]|`?\w+`?(,|:| and `?\w+`?[,.:])", description))


@pytest.mark.parametrize(
    "description, is_list",
    [
        ("location, date, horizon, and each score. Lower is better.", True),
        ("Location, date, probability: the chance of each.", True),
        ("`lower` and `upper`.", True),
        ("Score a forecast against what happened.", False),
        ("The bands, the median and the outliers.", False),
    ],
)
def test_a_list_of_columns_is_told_from_a_sentence(description, is_list):
    assert opens_with_a_list(description) == is_list


def test_every_entry_opens_with_what_the_thing_does():
    descriptions = {name: entry(name).description for name in public_names()}
    lists = [name for name, text in descriptions.items() if opens_with_a_list(text)]
    assert not lists, "Say what it does first, and name the columns after that."


def test_a_signature_has_types_and_defaults():
    assert entry("ef.Forecast.quantiles").usage() == (
        "ef.Forecast.quantiles(levels: Sequence[float] = LEVELS) -> pd.DataFrame"
    )
    assert entry("ef.Forecast.horizon").usage() == ".horizon: int"
    inherited = "ef.NBFTS(\n    *,\n    factors: int = 6,\n"
    assert entry("ef.NBFTS").usage().startswith(inherited)


def test_every_type_of_ours_in_a_signature_is_explained():
    meanings = dict(item.split(": ", 1) for item in reference.short_types().items)
    assert {"`DateLike`", "`Sources`", "`Calendar`"} <= meanings.keys()
    assert not {"`Forecast`", "`Peak`", "`Sequence`"} & meanings.keys()
    assert all(meanings.values())


def test_a_note_on_an_argument_that_is_gone_is_refused():
    with pytest.raises(TypeError, match="ef.load has no argument file"):
        entry("ef.load", file="the file").arguments()


def test_the_columns_of_a_score_are_listed():
    data = ef.datasets.simulated(2)
    forecast = ef.Flat().fit(data.until("2025-01-04")).forecast(1, seed=1, draws=50)
    columns = set(ef.score(forecast, data)) - {"location", "date", "horizon"}
    stems = {re.sub(r"_log$", "", re.sub(r"80|95", "50", name)) for name in columns}

    table = PAGES["01_interface.ipynb"].cells[-1]["source"].partition("\n|")[2]
    assert stems == set(re.findall(r"`([a-z]\w+)`", table))
