"""What makes the book readable: glossary links, references, exercises, pictures and the map."""

import base64
import re
import subprocess
import sys

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from PIL import Image

from batchcheck_book.tools import build
from batchcheck_book.tools.execute import chapters, execute
from batchcheck_book.tools.notebook import ROOT
from batchcheck_book.tools.web import as_download, as_page

TUTORIALS = ("tutorial", "cohort", "own_model")
TEACHING = (*TUTORIALS, "models", "montecarlo", "mixture", "calling", "combined", "references")
SOURCE = """
# %% [markdown]
# # Evidence
#
# The `prior` and [a prior](../glossary.md) are no prose, as I read and call it. A likelihood
# ratio is no priority, but priors are, and a prior is a copy-number variant, or CNV
# {cite:p}`kass1995`.

# %% tags=["parameters"]
profile = "quick"
secret_size = 2

# %% tags=["hide-input"]
from batchcheck_book.chapters.page import Chapter

chapter = Chapter(profile, 0)

# %% tags=["solution"]
print(6 * 7)

# %%
import matplotlib.pyplot as plt

chapter.figure(plt.subplots(1, 2, figsize=(8, 3))[0], "Two panels.", "Both are empty.")

# %%
figure, ax = plt.subplots(figsize=(10, 3))
ax.bar([f"laboratory {i}" for i in range(8)], 1)
chapter.figure(figure, "Too many labels for a phone.", "Eight bars.")
"""


def stored(name):
    return as_page(ROOT / build.STORED / f"{name}.ipynb").cells


def tagged(cells, tag):
    return [cell for cell in cells if tag in cell.metadata.get("tags", [])]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    output = tmp_path_factory.mktemp("teaching")
    source = build.stage(output)
    pages = [{"file": "book/glossary"}, {"file": "book/bibliography"}]
    contents = {"format": "jb-book", "root": "book/chapters/small", "chapters": pages}
    (source / "_toc.yml").write_text(yaml.safe_dump(contents))
    (output / "small.py").write_text(SOURCE.lstrip())
    execute(output / "small.py", {"secret_size": 3}, source / build.STORED / "small.ipynb", False)
    return build.render(source, output).parent


@pytest.fixture(scope="module")
def page(site):
    return BeautifulSoup((site / build.STORED / "small.html").read_bytes(), "html.parser").article


def test_only_a_terms_first_use_in_prose_is_linked(page):
    links = page.select("a.term")
    assert [link.text.split() for link in links] == [
        ["likelihood", "ratio"],
        ["priors"],
        ["copy-number", "variant"],
    ]
    assert links[2]["href"] == "../glossary.html#term-CNV"
    assert links[2]["title"].startswith("A stretch of the genome")
    assert "is no priority, but priors are, and a prior is a copy-number variant, or" in page.text


def test_a_page_lists_what_it_cites_and_no_more(page):
    (entry,) = page.select(".page-references li")
    assert "Bayes factors" in entry.text


def test_set_up_is_off_the_page_but_in_the_download(site, page):
    download = (site / "_sources" / build.STORED / "small.ipynb").read_text()
    for code in ("secret_size = 2", "Chapter"):
        assert code in download
        assert code not in page.text


def test_a_solution_is_executed_and_folded(page):
    (fold,) = page.select("details")
    assert not fold.has_attr("open")
    assert "Show a solution" in fold.summary.text
    assert fold.select_one(".cell_output").text.strip() == "42"


def test_a_phone_gets_a_narrow_picture_or_else_one_that_scrolls(site, page):
    stacked, crowded = page.select("figure")
    narrow = Image.open(site / build.STORED / stacked.source["srcset"])
    assert narrow.height > narrow.width and "stacked" in stacked.select_one(".phone-hint").text
    assert crowded.source is None
    alt = "This run may differ. In the stored book: Eight bars."
    assert crowded.select_one(".sideways img")["alt"] == alt


def test_a_download_keeps_its_links_and_has_no_markup_that_needs_the_book(site):
    cells = nbformat.read(site / "_sources" / build.STORED / "small.ipynb", 4).cells
    assert "and [a prior](../glossary.md) are no prose" in cells[2].source
    assert "([Kass and Raftery, 1995](<https://doi.org/" in cells[2].source
    (solution,) = tagged(cells, "solution")
    assert solution.metadata.jupyter == {"source_hidden": True, "outputs_hidden": True}
    assert cells[-4].outputs[1].data["text/markdown"] == "*Two panels.*"


def test_a_published_download_links_to_the_repository():
    link = nbformat.v4.new_markdown_cell(
        "[One](../manual/bam.md#top), [two](#here), [three](https://a.org/b)"
    )
    (cell,) = as_download(nbformat.v4.new_notebook(cells=[link]), "https://b.org/main").cells
    assert cell.source == link.source.replace("../", "https://b.org/main/book/")


@pytest.mark.parametrize("name", TEACHING)
def test_code_copied_from_the_page_needs_no_hidden_cell(name):
    cells = [cell for cell in stored(name) if cell.cell_type == "code"]
    shown = [c.source for c in cells if (c.metadata.tags or ["solution"])[0] == "solution"]
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select=F821", "-"]
    checked = subprocess.run(command, input="\n".join(shown).encode(), capture_output=True)
    assert checked.returncode == 0, checked.stdout.decode()


@pytest.mark.parametrize("name", chapters())
def test_every_figure_has_a_caption_and_alt_text(name):
    for cell in stored(name):
        if images := sum("image/png" in o.get("data", {}) for o in cell.get("outputs", [])):
            assert images == 1
            assert cell.metadata.mystnb.figure.caption and cell.metadata.mystnb.image.alt


def test_the_readmes_picture_is_the_stored_figure():
    (path,) = re.findall(r"!\[.+\]\((.+)\)", (ROOT / "README.md").read_text(encoding="utf-8"))
    (cell,) = tagged(stored("index"), "picture")
    assert (ROOT / path).read_bytes() == base64.b64decode(cell.outputs[0].data["image/png"])


def test_the_map_names_files_that_exist():
    text = (ROOT / "book/manual/library.md").read_text(encoding="utf-8")
    names = re.findall(r"`([\w/]+\.py)`", text)
    assert len(names) >= 10
    packages = [ROOT / "analysis_lib", ROOT / "batchcheck"]
    assert [name for name in names if not any((p / name).exists() for p in packages)] == []


def test_the_citation_file_credits_the_papers_authors():
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text())["preferred-citation"]
    assert [author["family-names"] for author in cited["authors"]] == ["Talbot", "Ke"]
    assert cited["title"].lower() in (ROOT / "book/references.bib").read_text().lower()


def test_the_numpy_versions_agree_with_the_library():
    def printed(name, start):
        texts = (o.get("text", "") for cell in stored(name) for o in cell.get("outputs", []))
        return next(line for text in texts for line in text.splitlines() if line.startswith(start))

    for name in ("combined", "references"):
        assert printed(name, "Here:").split()[1:] == printed(name, "Library:").split()[1:]
    here, library = re.findall(r"[\d.]+", printed("calling", "Log likelihood:"))
    assert here == library
