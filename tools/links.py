"""Link a page's prose to the glossary and the reference.

A word that has a second meaning says, in its entry in the glossary, how to tell them
apart: `<!-- only near: threshold, epidemic -->` or `<!-- not near: series -->`.

The HTML is cut up with regular expressions, so that all else stays as Quarto wrote it.
"""

import html
import re
from collections.abc import Mapping
from typing import NamedTuple

MAIN = re.compile(r"(<main\b[^>]*>)(.*)(</main>)", re.DOTALL)
ELEMENTS = "a|button|h[1-6]|header|nav|pre|script|style|summary|svg|th"
NOT_PROSE = re.compile(
    rf"""(
        <(?P<tag>{ELEMENTS})(?=[\s>]) .*? </(?P=tag)>
        | <table[^>]*\bdataframe\b .*? </table>
        | <span\ class="math .*? </span>
        | <code\b .*? </code>
        | <!-- .*? -->
        | <[^>]*>
    )""",
    re.DOTALL | re.VERBOSE,
)
# A class, with its capital, is known without the `ef.` too.
EF_NAME = re.compile(r"<code>(?:ef\.|(?=[A-Z]))(\w+(?:\.\w+)*)")
HEADING = re.compile(
    r'(?:<section id="(?P<section>[^"]+)"[^>]*>\s*)?'
    r'<h(?P<level>[23])(?: id="(?P<own>[^"]+)")?[^>]*>(?P<text>[^<]+)</h[23]>'
    r"(?:\s*<p>(?P<paragraph>.*?)</p>)?",
    re.DOTALL,
)
NEAR = 60  # characters on each side: about a sentence in all


class Term(NamedTuple):
    """An entry of the glossary. `address` starts at the root of the site."""

    pattern: re.Pattern[str]
    address: str
    meaning: str
    only_near: list[str]
    not_near: list[str]

    def is_meant(self, use: re.Match[str]) -> bool:
        """Whether the words around a use give it the glossary's meaning."""
        around = use.string[max(use.start() - NEAR, 0) : use.end() + NEAR]
        words = plain(around)
        if any(cue in words for cue in self.not_near):
            return False
        return not self.only_near or any(cue in words for cue in self.only_near)


def plain(text: str) -> str:
    return " ".join(text.lower().replace("’", "'").split())


def cues(kind: str, paragraph: str) -> list[str]:
    """The words that an entry lists in a comment of this kind."""
    comment = re.search(rf"<!-- {kind}: (.*?) -->", paragraph, re.DOTALL)
    return plain(comment[1]).split(", ") if comment else []


def anchor(heading: re.Match[str]) -> str:
    return heading["own"] or heading["section"]


def spelling(form: str) -> str:
    """A pattern for a term or its plural, with or without its first capital."""
    is_acronym = form[:2].isupper()
    start = form[0] if is_acronym else f"[{form[0].upper()}{form[0].lower()}]"
    words = re.split(r"[ -]", form[1:])
    rest = r"(?:\s+|-)".join(map(re.escape, words))
    if rest.endswith("y"):
        return f"{start}{rest[:-1]}(?:y|ies)"
    return f"{start}{rest}(?:e?s)?"


def first_sentence(paragraph: str) -> str:
    text = " ".join(html.unescape(re.sub(r"<[^>]*>", "", paragraph)).split())
    return re.split(r"(?<=\.) (?=[A-Z])", text)[0]


def terms_in(glossary: str, address: str) -> list[Term]:
    """A term for each third-level heading. Commas part its other spellings."""
    terms = []
    for heading in HEADING.finditer(glossary):
        if heading["level"] == "3":
            forms = html.unescape(heading["text"]).split(", ")
            either = "|".join(map(spelling, forms))
            pattern = re.compile(rf"(?<![\w&-])(?:{either})(?![\w-])")
            entry = heading["paragraph"] or ""
            term = Term(
                pattern,
                address=f"{address}#{anchor(heading)}",
                meaning=first_sentence(entry),
                only_near=cues("only near", entry),
                not_near=cues("not near", entry),
            )
            terms.append(term)
    return terms


def entries_in(page: str, address: str) -> dict[str, str]:
    """The address of each `ef.` name that has a heading on this page."""
    headings = [h for h in HEADING.finditer(page) if h["text"].startswith("ef.")]
    return {heading["text"]: f"{address}#{anchor(heading)}" for heading in headings}


def link_name(markup: str, entries: Mapping[str, str], to_root: str) -> str:
    """Code such as `ef.Forecast.samples`, linked to the nearest entry, if any."""
    found = EF_NAME.match(markup)
    name = f"ef.{found[1]}" if found else ""
    while name and name not in entries:
        name = name.rpartition(".")[0]
    if not name:
        return markup
    return f'<a class="name" href="{to_root}{entries[name]}">{markup}</a>'


def link_terms(prose: str, piece: range, unused: list[Term], to_root: str) -> str:
    """A piece of the prose, with the first use of each term linked.

    The terms that it links are taken out of `unused`.
    """
    uses = [
        (use, term)
        for term in unused
        for use in term.pattern.finditer(prose, piece.start, piece.stop)
        if term.is_meant(use)
    ]
    uses.sort(key=lambda pair: (pair[0].start(), -pair[0].end()))
    linked = ""
    done = piece.start
    for use, term in uses:
        if use.start() < done or term not in unused:
            continue
        unused.remove(term)
        target = f'href="{to_root}{term.address}" title="{html.escape(term.meaning)}"'
        linked += f'{prose[done : use.start()]}<a class="term" {target}>{use[0]}</a>'
        done = use.end()
    return linked + prose[done : piece.stop]


def add_links(
    page: str, terms: list[Term], entries: Mapping[str, str], to_root: str
) -> str:
    """The page's HTML with the links added. `to_root` is "../" or the like."""
    before, opening, body, closing, after = MAIN.split(page)
    pieces = NOT_PROSE.split(body)  # text, markup, the markup's tag; and so on
    texts = pieces[::3]
    prose = " ".join(texts)
    unused = [term for term in terms if term.pattern.search(prose)]
    linked = [before, opening]
    start = 0
    for text, markup in zip(texts, [*pieces[1::3], ""]):
        piece = range(start, start + len(text))
        linked.append(link_terms(prose, piece, unused, to_root))
        linked.append(link_name(markup, entries, to_root))
        start = piece.stop + len(" ")
    return "".join([*linked, closing, after])
