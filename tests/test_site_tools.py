"""The tools around the book: the site's links, saved outputs, export and Quarto."""

import re
import sys
from collections import Counter
from pathlib import Path
from urllib.parse import unquote
from xml.etree import ElementTree

import nbformat
import pytest
import yaml
from nbformat import v4

sys.path.append(str(Path(__file__).parents[1] / "tools"))
import before_render
import links
import notebooks
import outputs
import with_quarto

GLOSSARY = """
<section id="a-z" class="level2">\n<h2>A to Z</h2>
<section id="wis" class="level3">\n<h3>WIS, weighted interval score</h3>
<p>An "error" &amp; <em>more</em>.\nSee elsewhere.</p></section>
<section id="relative"><h3>Relative WIS</h3><p>A ratio.</p></section>
<section id="trajectory"><h3>Trajectory</h3><p>One future.</p></section>
<section id="nb"><h3>Negative binomial</h3><p>For counts.</p></section>
<section id="season"><h3>Season</h3><p>A year.</p></section>
<section id="harmonic"><h3>Harmonic</h3><p>A wave.
<!-- not near: harmonic series --></p></section>
<section id="onset"><h3>Onset</h3><p>A start.
<!-- only near: threshold, epidemic --></p></section>
"""
REFERENCE = """
<h2 id="ef.nowcast">ef.nowcast</h2><h2 id="ef.nowcast-1">ef.Nowcast</h2>
<h3 id="plot">ef.Nowcast.plot</h3><h2 id="other">Other</h2>
"""
TERMS = links.terms_in(GLOSSARY, "glossary.html")
ENTRIES = links.entries_in(REFERENCE, "reference.html")


def linked(body):
    return links.add_links(f"<main>{body}</main>", TERMS, ENTRIES, "../")


def added(body):
    """The anchor and the text of each new link."""
    found = re.findall(
        r'<a class="\w+" href="[^#]*#([^"]*)".*?>(.*?)</a>', linked(body)
    )
    return [(anchor, re.sub(r"</?code>", "", text)) for anchor, text in found]


def test_only_the_first_use_of_a_term_is_linked_and_it_shows_its_meaning():
    assert linked("<p>A WIS, WIS</p><p>weighted interval score</p>") == (
        '<main><p>A <a class="term" href="../glossary.html#wis" '
        'title="An &quot;error&quot; &amp; more.">WIS</a>, WIS</p>'
        "<p>weighted interval score</p></main>"
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Trajectories and a trajectory", [("trajectory", "Trajectories")]),
        ("two seasons", [("season", "seasons")]),
        ("a negative-binomial count", [("nb", "negative-binomial")]),
        ("relative WIS, then WIS", [("relative", "relative WIS"), ("wis", "WIS")]),
        ("seasonal, off-season, season-long, wis, WISE", []),
    ],
)
def test_a_term_is_a_whole_word_and_the_longest_wins(text, expected):
    assert added(f"<p>{text}</p>") == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("the harmonic\nseries", []),
        (f"a harmonic series.{' More.' * 20} Harmonics", [("harmonic", "Harmonics")]),
        ("the onset of a fever", []),
        ("the onset of the <em>Epidemic</em>", [("onset", "onset")]),
        (f"an epidemic.{' More.' * 20} The onset of a fever", []),
    ],
)
def test_a_word_with_two_meanings_is_judged_by_its_neighbours(text, expected):
    assert added(f"<p>{text}</p>") == expected


def test_a_term_may_span_two_lines():
    assert ">negative\nbinomial</a>" in linked("<p>a negative\nbinomial</p>")


@pytest.mark.parametrize(
    "markup",
    [
        "<code>season</code>",
        "<pre><code>ef.nowcast(season)</code></pre>",
        '<span class="math inline">\\(\\text{season}\\)</span>',
        "<h2>A season of <code>ef.nowcast</code></h2>",
        '<a href="x.html">the <em>season</em> <code>ef.nowcast</code></a>',
        '<svg viewBox="0 0 1 1"><text>season</text></svg>',
        '<script type="application/json">{"season": 1}</script>',
        '<table border="1" class="dataframe"><tr><td>season</td></tr></table>',
        "<header><div>A season</div></header>",
        '<img alt="a season">',
    ],
)
def test_only_prose_is_linked(markup):
    page = linked(f"{markup}<p>season</p>")
    assert page.startswith(f'<main>{markup}<p><a class="term"')


def test_nothing_outside_the_main_text_is_linked():
    page = "<title>season</title><main>text</main><footer>season</footer>"
    assert links.add_links(page, TERMS, ENTRIES, "") == page


@pytest.mark.parametrize(
    ("code", "anchor"),
    [
        ("ef.nowcast", "ef.nowcast"),
        ("ef.nowcast(data, seed=1)", "ef.nowcast"),
        ("ef.Nowcast", "ef.nowcast-1"),
        ("ef.Nowcast.plot()", "plot"),
        ("ef.Nowcast.samples", "ef.nowcast-1"),
        ("Nowcast.plot", "plot"),
        ("nowcast", None),
        ("ef.nowcasting", None),
        ("coef.nowcast", None),
    ],
)
def test_every_use_of_a_name_is_linked_to_its_nearest_entry(code, anchor):
    expected = [(anchor, code)] * 2 if anchor else []
    assert added(f"<p><code>{code}</code></p>" * 2) == expected


CHART = """<svg width="9" height="9"><g aria-label="Title text 'Ages &lt;5'">
<text font-family="'Open Sans'" fill="#222">95% of Liège &amp; "more"</text>
</g></svg>"""


def run_cell(source, **formats):
    shown = [v4.new_output("display_data", formats)] if formats else []
    return v4.new_code_cell(source, outputs=shown, execution_count=1)


def test_an_image_holds_its_picture_and_says_what_it_shows():
    image = ElementTree.fromstring(outputs.as_image(CHART) + "</img>")
    assert image.get("alt") == "Chart: Ages <5"
    address = image.get("src")
    assert "#" not in address
    picture = ElementTree.fromstring(unquote(address.partition(",")[2]))
    text = picture.find(".//{http://www.w3.org/2000/svg}text")
    assert text.text == '95% of Liège & "more"'
    assert text.attrib == {"font-family": "'Open Sans'", "fill": "#222"}


def test_a_saved_notebook_has_images_and_stays_as_it_is(tmp_path):
    path = tmp_path / "chapter.ipynb"
    chart = run_cell("chart", **{outputs.SVG: CHART})
    table = run_cell("data", **{outputs.HTML: f"<td>{CHART}</td>"})
    notebooks.save(v4.new_notebook(cells=[chart, table]), path)
    first = path.read_bytes()
    saved = nbformat.read(path, as_version=4)
    for cell in saved.cells:
        assert outputs.as_image(CHART) in cell.outputs[0].data[outputs.HTML]
    notebooks.save(saved, path)
    assert path.read_bytes() == first


def test_a_cell_that_was_never_run_is_told_from_one_that_shows_nothing(tmp_path):
    path = tmp_path / "chapter.ipynb"
    never_run = [v4.new_code_cell(code) for code in ("chart", "print(1)\nassert 1")]
    fine = [run_cell("static_charts()"), v4.new_code_cell("x = 1")]
    notebooks.save(v4.new_notebook(cells=never_run + fine), path)
    cells = nbformat.read(path, as_version=4).cells
    assert [outputs.looks_unrun(cell) for cell in cells] == [True, True, False, False]


def test_a_sliders_data_cannot_end_its_script():
    formats = {outputs.VEGA_LITE: {"title": "</script>"}, outputs.SVG: CHART}
    assert before_render.slider_as_html(formats).count("</script>") == 1


def test_no_two_notebooks_get_the_same_page():
    """nbdev drops the number from a notebook's name."""
    pages = Counter(
        (path.parent.name, re.sub(r"^\d+\w?_", "", path.stem))
        for path in notebooks.notebooks()
    )
    assert [page for page, count in pages.items() if count > 1] == []


def sidebar_patterns(entry):
    if isinstance(entry, str):
        return [entry]
    if isinstance(entry, dict):
        return sidebar_patterns(entry.get("contents") or entry["href"])
    return [pattern for part in entry for pattern in sidebar_patterns(part)]


def test_the_sidebar_has_every_notebook_once():
    book = notebooks.ROOT / "nbs"
    site = yaml.safe_load((book / "_quarto.yml").read_text(encoding="utf-8"))["website"]
    matches = {
        name: list(book.glob(name)) for name in sidebar_patterns(site["sidebar"])
    }
    assert [name for name, found in matches.items() if not found] == []
    listed = [path for found in matches.values() for path in found]
    assert sorted(listed) == notebooks.notebooks()


def test_export_removes_only_python_and_its_caches(tmp_path):
    kept = ["py.typed", "report/templates/page.html"]
    for name in [*kept, "report/page.py", "old/a.py", "old/__pycache__/a.nbi"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    notebooks.remove_modules(tmp_path)
    left = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*")}
    assert left == {*kept, "report", "report/templates"}


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Put a shell script on an otherwise empty PATH."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(with_quarto, "ENVIRONMENT", tmp_path / "environment")

    def add(name, script=""):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return add


def test_a_quarto_on_the_path_is_used(program):
    program("quarto")
    program("conda", "exit 1")
    assert with_quarto.launcher() == []


def test_conda_installs_quarto_from_conda_forge(program, tmp_path):
    program("conda", f'echo "$@" > {tmp_path}/asked')
    assert with_quarto.launcher()[:2] == ["conda", "run"]
    assert "--channel conda-forge quarto" in (tmp_path / "asked").read_text()


def test_without_quarto_we_say_where_to_get_it(program):
    with pytest.raises(SystemExit, match="quarto.org"):
        with_quarto.launcher()
    program("micromamba", "exit 1")
    with pytest.raises(SystemExit, match="(?s)could not install.*quarto.org"):
        with_quarto.launcher()
