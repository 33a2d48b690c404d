"""The rendered book, in a real browser."""

import functools
import http.server
import threading
from urllib.parse import unquote, urldefrag, urlparse

import pytest
from bs4 import BeautifulSoup
from PIL import Image

from batchcheck_book.chapters.marks import line
from batchcheck_book.chapters.movable import Frame, Panel, movable_html
from batchcheck_book.tools import build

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


@pytest.mark.parametrize(
    ("words", "name"),
    [("reuse normals", "outputs"), ("previous run", "outputs"), ("Table 3", "panels")],
)
def test_a_search_leads_first_to_the_right_page(browser, site, words, name):
    page = browser.new_page()
    page.goto(f"{site[1]}search.html?q={words}")
    assert f"/{name}.html" in page.locator("ul.search a").first.get_attribute("href")
    page.close()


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
