"""The rendered book, in a real browser."""

import functools
import http.server
import re
import threading
import zipfile
from pathlib import Path
from urllib.parse import unquote, urldefrag, urlparse

import nbformat
import pytest
from bs4 import BeautifulSoup
from PIL import Image

from batchcheck_book.chapters.marks import line
from batchcheck_book.chapters.movable import Frame, Panel, movable_html
from batchcheck_book.tools import build
from batchcheck_book.tools.execute import chapters
from batchcheck_book.tools.web import ARCHIVE, RELATIVE_LINK

PHONE = {"width": 390, "height": 800}
NARROWEST = {"width": 320, "height": 640}
INSPECT = """() => ({
    images: [...document.images].filter(i => !i.naturalWidth || !i.alt).map(i => i.outerHTML),
    maths: [...document.querySelectorAll('.math')]
        .filter(m => !m.querySelector('mjx-container') || m.querySelector('mjx-merror'))
        .map(m => m.textContent),
    links: [...document.links].map(a => a.href),
    shrunk: [...document.querySelectorAll('article img')]
        .filter(i => i.width < (i.currentSrc.endsWith('-phone.png') ? 0.48 : 0.7) * i.naturalWidth)
        .map(i => i.alt),
})"""
DRAWN = """figure => [...figure.querySelectorAll('.plot path')]
    .filter(path => getComputedStyle(path).visibility == 'visible')
    .map(path => path.getAttribute('d')).join()"""

HINTS_ARE_RIGHT = """() => [...document.querySelectorAll('article table')].every(table => {
    let frame = table;
    while (frame && !(frame.scrollLeft = 9, frame.scrollLeft > 1)) frame = frame.parentElement;
    const hint = table.closest('.swipe-hint + *')?.previousElementSibling;
    return Boolean(frame) == Boolean(hint && !hint.hidden);
})"""


class SilentHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def site(browser, tmp_path_factory):
    """The rendered book's folder, and its address on loopback."""
    output = tmp_path_factory.mktemp("book")
    folder = build.render(build.stage(output), output).parent
    handler = functools.partial(SilentHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield folder, f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@functools.cache
def anchors(path):
    return {tag["id"] for tag in BeautifulSoup(path.read_bytes(), "html.parser").select("[id]")}


def is_broken(link, folder):
    address, anchor = urldefrag(link)
    target = folder / unquote(urlparse(address).path).lstrip("/")
    return not target.is_file() or bool(anchor and unquote(anchor) not in anchors(target))


def problems(browser, site, name):
    """Open a page at phone width, and return what is wrong with it, by kind."""
    folder, origin = site
    page, found = browser.new_page(viewport=PHONE), {"foreign": [], "missing": []}

    def only_local(route):
        if route.request.url.startswith(origin):
            route.continue_()
        else:
            found["foreign"].append(route.request.url)
            route.abort()

    page.route("**/*", only_local)
    page.on("response", lambda r: r.ok or "favicon" in r.url or found["missing"].append(r.url))
    page.goto(origin + name)
    page.evaluate("async () => { await window.MathJax?.startup?.promise }")
    found |= page.evaluate(INSPECT)
    page.set_viewport_size(NARROWEST)
    found["too_wide"] = page.evaluate("document.documentElement.scrollWidth > window.innerWidth")
    found["links"] = [a for a in found["links"] if a.startswith(origin) and is_broken(a, folder)]
    page.close()
    return {kind: items for kind, items in found.items() if items}


def test_every_page_is_whole(browser, site):
    pages = [p for part in ("book", "data") for p in sorted((site[0] / part).rglob("*.html"))]
    assert len(pages) > 20
    assert sum(b'class="math' in page.read_bytes() for page in pages) >= 4
    names = [page.relative_to(site[0]).as_posix() for page in pages]
    assert {name: found for name in names if (found := problems(browser, site, name))} == {}


@pytest.mark.parametrize("name", ["models", "montecarlo", "mixture", "robust"])
def test_the_keyboard_moves_every_movable_figure(browser, site, name):
    page = browser.new_page(viewport=PHONE, reduced_motion="reduce")
    address = f"{site[1]}book/chapters/{name}.html"
    page.goto(address)
    figures = page.locator("figure.movable").all()
    assert figures
    for figure in figures:
        slider, seen = figure.get_by_role("slider"), []
        for key in ("Home", "ArrowRight", "End"):
            slider.press(key)
            assert figure.locator("label b:visible").inner_text() == slider.get_attribute(
                "aria-valuetext"
            )
            assert figure.locator(".notes > :visible").count() == 1
            seen.append(figure.evaluate(DRAWN))
        assert len(set(seen)) == 3
        assert figure.bounding_box()["width"] <= PHONE["width"]
    assert page.url == address  # elsewhere on the page, an arrow key turns it
    page.close()


def test_without_javascript_a_movable_figure_shows_one_frame_and_no_slider(browser, site):
    page = browser.new_page(java_script_enabled=False)
    page.goto(f"{site[1]}book/chapters/models.html")
    figure = page.locator("figure.movable").first
    assert figure.locator(".plot path:visible").count() > 0
    assert figure.locator(".notes > :visible").count() == 1
    assert figure.locator("input").is_hidden()
    page.close()


def test_a_movable_figure_needs_nothing_of_the_book(browser):
    frames = [Frame(f"{k}", "", [Panel("", "", "", [line([0, 1], [0, k])])]) for k in (1, 2)]
    page = browser.new_page()
    # A notebook inserts an output in this way, which runs no script element.
    page.evaluate("html => document.body.innerHTML = html", movable_html(frames, "k", "", "", 0))
    before = page.locator(".panels").screenshot()
    page.get_by_role("slider").press("ArrowRight")
    assert page.locator(".panels").screenshot() != before
    page.close()


def test_a_search_leads_first_to_the_right_page(browser, site):
    expected = dict.fromkeys(("reuse normals", "previous run"), "outputs")
    expected |= {f"Table {number}": "scorecard" for number in range(1, 10)}
    page, found = browser.new_page(), {}
    # The excerpt under each result costs a whole page, and plays no part in their order.
    page.add_init_script("window.fetch = () => new Promise(() => {})")
    for words in expected:
        page.goto(f"{site[1]}search.html?q={words}")
        first = page.locator("ul.search a").first.get_attribute("href")
        found[words] = Path(urlparse(first).path).stem
    assert found == expected
    page.close()


def text_of(notebook):
    """Return a notebook's Markdown, both as it shows and as running it would show it."""
    prose = [cell for cell in notebook.cells if "prose" in cell.metadata.get("tags", [])]
    texts = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    texts += [cell.source + cell.outputs[0].data["text/markdown"] for cell in prose]
    return "\n".join(texts)


def links_of(notebook):
    return [target for _, target in RELATIVE_LINK.findall(text_of(notebook))]


def download(page, button):
    with page.expect_download() as started:
        page.locator(f"a.btn-download-{button}-button").dispatch_event("click")
    return started.value


def test_a_chapter_downloaded_from_a_site_links_to_that_site(browser, site):
    folder, origin = site
    page = browser.new_page()
    page.goto(f"{origin}book/chapters/index.html")
    saved = download(page, "source")
    assert saved.suggested_filename == "index.ipynb"
    notebook = nbformat.read(saved.path(), 4)
    written = links_of(nbformat.read(folder / "_sources" / build.STORED / "index.ipynb", 4))
    links = re.findall(rf"\]\(({re.escape(origin)}[^)]+)\)", text_of(notebook))
    assert len(links) == len(written) > 10 and links_of(notebook) == []
    assert [link for link in links if is_broken(link, folder)] == []
    page.close()


def test_every_link_of_every_chapter_leads_to_a_file_of_the_archive_and_a_page(site, tmp_path):
    with zipfile.ZipFile(site[0] / ARCHIVE) as archive:
        archive.extractall(tmp_path)
    (unpacked,) = (top / build.STORED for top in tmp_path.iterdir())
    notebooks = [nbformat.read(unpacked / f"{name}.ipynb", 4) for name in chapters()]
    links = {link for notebook in notebooks for link in links_of(notebook)}
    assert len(links) > 30
    assert [link for link in links if not (unpacked / urldefrag(link).url).is_file()] == []
    pages = {re.sub(r"\.(ipynb|md)(?=#|$)", ".html", f"/book/chapters/{link}") for link in links}
    assert [page for page in pages if is_broken(page, site[0])] == []


def test_a_book_read_from_disk_offers_the_archive_and_no_lone_chapter(browser, site):
    page = browser.new_page()
    page.goto((site[0] / build.STORED / "tutorial.html").as_uri())
    assert page.locator("a.btn-download-source-button").count() == 0
    assert download(page, "archive").suggested_filename == ARCHIVE
    page.close()


@pytest.mark.parametrize("name", ["chapters/combined", "manual/benchmarks"])
def test_a_table_says_that_it_can_be_swiped_just_when_it_is_too_wide(browser, site, name):
    page = browser.new_page(viewport=NARROWEST)
    page.goto(f"{site[1]}book/{name}.html")
    page.wait_for_function(HINTS_ARE_RIGHT)
    on_a_phone = page.locator(".swipe-hint:visible").count()
    page.set_viewport_size({"width": 1600, "height": 900})
    page.wait_for_function(HINTS_ARE_RIGHT)
    assert page.locator(".swipe-hint:visible").count() < on_a_phone
    page.close()


def test_an_empty_note_leaves_nothing_under_the_title(site):
    page = BeautifulSoup((site[0] / build.STORED / "tutorial.html").read_bytes(), "html.parser")
    assert page.article.h1.find_next_sibling().text.startswith("Question.")


def test_the_dark_theme_prints_dark_text(browser, site):
    page = browser.new_page(color_scheme="dark")
    page.goto(f"{site[1]}book/chapters/index.html")
    page.evaluate("document.documentElement.dataset.theme = 'dark'")
    colour = "getComputedStyle(document.querySelector('article p')).color"
    assert page.evaluate(colour) != "rgb(0, 0, 0)"
    page.emulate_media(media="print")
    assert page.evaluate(colour) == "rgb(0, 0, 0)"
    page.close()


def test_a_broken_page_is_caught(browser, site):
    Image.new("RGB", (900, 300)).save(site[0] / "wide.png")
    # The other "host" is a second name for this test's own server, and the request is aborted.
    other = site[1].replace("127.0.0.1", "localhost")
    (site[0] / "broken.html").write_text(
        f'<img src="none.png"><img src="{other}x.png"><a href="#nowhere">a</a>'
        '<span class="math">x</span><div style="width: 2000px">wide</div>'
        '<article><img src="wide.png" width="358"></article>'
    )
    kinds = {"foreign", "missing", "images", "maths", "links", "too_wide", "shrunk"}
    assert set(problems(browser, site, "broken.html")) == kinds
