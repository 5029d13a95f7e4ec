"""What the built site's HTML shows without a browser. Run `make docs` first."""

import html
import posixpath
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

ROOT = Path(__file__).parents[2]
SITE = ROOT / "_docs"
BOOK = ROOT / "nbs"
NOTEBOOKS = [p for p in BOOK.rglob("*.ipynb") if ".ipynb_checkpoints" not in p.parts]
PAGES = {
    path.relative_to(SITE).as_posix(): path.read_text(encoding="utf-8")
    for path in sorted(SITE.rglob("*.html"), key=str)
}
MAIN = {name: page[page.index("<main") :] for name, page in PAGES.items()}
IDS = {name: set(re.findall(r' id="([^"]+)"', page)) for name, page in PAGES.items()}
LINK = re.compile(r'<(?:a|img|link|script)\b[^>]*? (?:href|src)="([^"]*)"')


def target(page, link):
    """The file that a page's link leads to, from the root of the site."""
    path = unquote(urlsplit(link).path) or posixpath.basename(page)
    if path.endswith("/"):
        path += "index.html"
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), path))


def local_links(text):
    links = {html.unescape(link) for link in LINK.findall(text)}
    return sorted(link for link in links if not urlsplit(link).scheme)


def page_of(notebook):
    """nbdev drops the number from a notebook's name."""
    name = re.sub(r"^\d+_", "", notebook.stem)
    return notebook.with_name(f"{name}.html").relative_to(BOOK).as_posix()


def test_every_notebook_has_a_page_in_the_sidebar():
    pages = sorted(map(page_of, NOTEBOOKS))
    assert list(PAGES) == pages
    sidebar = PAGES["index.html"].partition("<main")[0]
    assert set(pages) <= {target("index.html", link) for link in local_links(sidebar)}
    assert ".ipynb" not in sidebar


def test_no_page_loads_anything_from_another_site():
    foreign = re.compile(r'<(?:img|link|script)\b[^>]*? (?:href|src)="(https?:[^"]*)')
    assert not {link for page in PAGES.values() for link in foreign.findall(page)}


def test_no_link_is_broken():
    files = {path.relative_to(SITE).as_posix() for path in SITE.rglob("*")}
    broken = []
    for name, page in PAGES.items():
        for link in local_links(page):
            file = target(name, link)
            anchor = unquote(urlsplit(link).fragment)
            if file not in files or (anchor and anchor not in IDS[file]):
                broken.append(f"{name}: {link}")
    assert not broken, "\n".join(broken)


def test_every_name_in_the_prose_leads_somewhere():
    not_prose = re.compile(r"<(a|h[1-6]|header|pre|th)(?=[\s>]).*?</\1>", re.DOTALL)
    unknown = [
        f"{name}: {found}"
        for name, main in MAIN.items()
        for found in re.findall(r"<code>(ef\.\w+)", not_prose.sub("", main))
    ]
    assert not unknown, "\n".join(unknown)


def test_terms_are_linked_once_to_a_page():
    term = re.compile(r'<a class="term" href="([^"]+)"')
    links = {name: term.findall(main) for name, main in MAIN.items()}
    assert all(len(set(found)) == len(found) for found in links.values())
    glossary = next(name for name in PAGES if name.endswith("/glossary.html"))
    copula = f"../{glossary}#copula"
    assert any(copula in found for found in links.values())
    assert not links[glossary]


def test_a_word_in_another_sense_is_not_linked():
    compiling = next(main for main in MAIN.values() if "harmonic series" in main)
    assert "glossary.html#harmonic" not in compiling
    assert any("glossary.html#harmonic" in main for main in MAIN.values())
