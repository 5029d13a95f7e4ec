"""What the site's build adds to a page: links."""

import re
import sys
from pathlib import Path

import pytest

sys.path.append(str(Path(__file__).parents[1] / "tools"))
import links

GLOSSARY = """
<section id="a-z" class="level2">\n<h2>A to Z</h2>
<section id="wis" class="level3">\n<h3>WIS, weighted interval score</h3>
<p>An "error" &amp; <em>more</em>.\nSee elsewhere.</p></section>
<section id="relative"><h3>Relative WIS</h3><p>A ratio.</p></section>
<section id="trajectory"><h3>Trajectory</h3><p>One future.</p></section>
<section id="nb"><h3>Negative binomial</h3><p>For counts.</p></section>
<section id="season"><h3>Season</h3><p>A year.</p></section>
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
