"""The page's source, the notebook's summary, the tables and the Matplotlib figure."""

import csv
import io
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from batchcheck import InputError, check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.report import html, outputs
from batchcheck.report.likeness import sample_map
from batchcheck.report.list_plots import who_serves_whom

pytestmark = pytest.mark.filterwarnings("error")


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_report_is_complete_and_self_contained(odd_result, markup):
    page = Page(html.report(odd_result))
    assert "img" not in page.tags and all(link.startswith(("#", "data:")) for link in page.links)
    for expected in (markup, "样本", *odd_result.advice, "HETEROGENEOUS", "abc123", "seed = 0"):
        assert expected in page.text


def test_a_notebook_shows_the_summary_with_names_as_text(odd_result, markup):
    page = Page(odd_result._repr_html_())
    assert not page.tags & {"script", "img", "a"}
    assert all(part in page.text for part in (markup, "HETEROGENEOUS", "Repeat 2 samples"))


def test_the_page_imports_no_plotting_library(tmp_path):
    code = (
        "import sys; from batchcheck.command import main; main(['demo', '--out', sys.argv[1]]); "
        "assert not {'matplotlib', 'plotly'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], check=True, capture_output=True)


def test_a_large_noisy_panel_with_many_calls_fits_in_15_mb(result):
    """Values and names are random, which compresses worse than any real panel."""
    rng, samples, size = np.random.default_rng(0), result._tracks.samples, 200_000
    names = pd.Index([rng.bytes(10).hex() for _ in range(size)])
    genes = np.repeat(names[: size // 10], 10)
    targets = pd.DataFrame({"gene": genes, "control": False, "chrom": "1"}, names)
    targets["start"] = 1000 * np.arange(size)
    ratios, noise = rng.standard_normal((2, len(samples), size), dtype=np.float32)
    tracks = SimpleNamespace(
        targets=targets, samples=samples, log_ratio=ratios, noise=np.exp(noise), fitted=0 * ratios
    )
    firsts = rng.integers(size - 50, size=3500)
    calls = result.calls.sample(firsts.size, replace=True, random_state=0).assign(
        sample=rng.choice(samples, firsts.size),
        first_target=names[firsts],
        last_target=names[firsts + 40],
        event=np.arange(firsts.size),
    )
    blind = pd.DataFrame(noise.T > 0, names, samples)
    chances = pd.DataFrame(rng.random(blind.shape, np.float32), names, samples)
    large = {"blind": blind, "sensitivity": chances, "_ploidy": np.full(blind.shape, 2, np.int8)}
    page = html.report(replace(result, _tracks=tracks, _targets=targets, calls=calls, **large))
    assert len(page.encode()) < 15e6
    assert "3,000 of 3,500" in page  # the reader is told that some calls were left out


def test_no_cell_of_the_table_is_a_formula(odd_result):
    table = io.StringIO(outputs.samples_table(odd_result.to_dict()))
    rows = list(csv.DictReader(table, delimiter="\t"))
    assert [row["name"].removeprefix("'") for row in rows] == list(odd_result.samples.index)
    cells = [row[column] for row in rows for column in ("name", "reference")]
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in cells)
    assert float(rows[0]["evidence"]) == odd_result.samples["evidence"].iloc[0]


def test_multiqc_gets_values_and_no_markup(odd_result):
    data = outputs.multiqc_content(odd_result.to_dict())["data"]
    assert len(data) == 21 and not any("<" in name for name in data)
    assert data["sim21"] == {"verdict": "heterogeneous", "status": "failed"}
    assert data["sim10"]["evidence"] == odd_result.samples.loc["sim10", "evidence"]


@pytest.fixture
def figures():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def test_the_plot_names_every_sample_and_puts_a_deletion_on_its_gene(result, figures):
    evidence, places, heat = result.plot().axes[:3]
    assert sum(bar.get_height() for bar in evidence.patches) == 20
    assert [len(points.get_offsets()) for points in places.collections] == [10, 10, 1]
    rows = [label.get_text() for label in heat.child_axes[0].get_yticklabels()]
    assert sorted(rows) == [f"sim{number:02}" for number in range(1, 21)]
    genes = {label.get_text(): int(label.get_position()[0]) for label in heat.get_xticklabels()}
    carrier = heat.images[0].get_array()[rows.index("sim11")]
    assert [gene for gene, x in genes.items() if abs(carrier[x]) > 0.5] == ["GENE2"]


def test_odd_names_can_be_drawn(odd_result, figures):
    odd_result.plot().canvas.draw()
    figure, ax = pyplot.subplots()
    who_serves_whom(odd_result, ax)
    figure.canvas.draw()
    assert len(ax.collections[0].get_offsets()) == odd_result.samples["reference"].map(len).sum()


def test_the_map_parts_two_lots_despite_a_wild_sample():
    rng = np.random.default_rng(0)
    residuals = rng.normal(size=(20, 500)) + np.repeat(rng.normal(size=(2, 500)), 10, axis=0)
    residuals[0] *= 5
    across = sample_map(residuals)[1:, 0]
    assert abs(np.corrcoef(across, np.arange(1, 20) < 10)[0, 1]) > 0.95


def test_an_inconclusive_result_has_no_plot():
    with pytest.raises(InputError, match="nothing to plot"):
        check_batch(simulate_batch((3,), seed=0).counts).plot()
