"""One simulated run, for the tests in this folder to lay out as each tool would."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest

from batchcheck.files import read_counts

# Encoding, separator, and lines above the table.
RESAVED = {
    "utf-16": ("utf-16", "\t", ""),
    "commas": ("utf-8-sig", ",", ""),
    "semicolons": ("cp1252", ";", ""),
    "title": ("utf-8", "\t", "Coverage of run 7\n\n"),
    "all at once": ("cp1252", ";", "Résultats, série 7\n"),
}


class Run:
    """Eight samples on four genes of twelve exons, in each measure that tools report."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.samples = [f"S{number:02}" for number in range(1, 9)]
        start = 50_000 + np.cumsum(random.integers(2000, 6000, 48))
        self.length = pd.Series(random.integers(120, 280, 48))
        chrom = np.repeat(["chr1", "chr1", "chr4", "chrX"], 12)
        self.places = pd.DataFrame({"chrom": chrom, "start": start, "end": start + self.length})
        self.genes = pd.Series(np.repeat(["MUTYH", "SDHB", "KIT", "DMD"], 12))
        self.bed = self.places.assign(gene=self.genes)
        self.exons = self.genes + "_ex" + (self.genes.index % 12 + 1).astype(str)
        self.regions = pd.Series(
            [f"{chrom}:{start + 1}-{end}" for chrom, start, end in self.places.to_numpy()]
        )
        self.gc = random.uniform(0.35, 0.65, 48).round(6)
        self.scores = random.integers(0, 1001, 48)

        means = np.outer(random.lognormal(5.9, 0.35, 48), random.lognormal(0, 0.15, 8))
        reads = random.poisson(means * random.lognormal(0, 0.05, means.shape))
        self.reads = pd.DataFrame(reads, columns=self.samples)
        self.bases = (self.reads * random.normal(86, 2, means.shape)).astype(int)
        self.depth = self.bases.div(self.length, axis=0).round(2)
        gc_bias = np.exp(np.outer(self.gc - 0.5, random.normal(0, 0.7, 8)))
        self.corrected = (self.reads * gc_bias).round(3)

    def covered(self, least_depth):
        """The bases that reach a depth. A target's edges are the first to fall short."""
        share = (1.3 - 0.75 * least_depth / self.depth).clip(0, 1)
        return share.mul(self.length, axis=0).astype(int)


@pytest.fixture(scope="session")
def run():
    return Run(seed=0)


@pytest.fixture(params=["as written", *RESAVED])
def style(request):
    """A file as its tool wrote it, and as it comes back from a spreadsheet in several ways."""
    return request.param


def resaved(text, delimiter, style):
    encoding, separator, title = RESAVED[style]
    saved = io.StringIO()
    rows = csv.reader(text.splitlines(), delimiter=delimiter)
    csv.writer(saved, delimiter=separator).writerows(rows)
    return (title + saved.getvalue()).encode(encoding)


@pytest.fixture
def save(write, style):
    """Save tables side by side, or text, in the style under test. Return the path."""

    def save_file(name, *parts, above="", sep="\t", index=False, **settings):
        text = above
        if parts:
            table = pd.concat(parts, axis=1)
            text += table.to_csv(sep=sep, index=index, lineterminator="\n", **settings)
        content = text.encode() if style == "as written" else resaved(text, sep, style)
        return write(gzip.compress(content) if name.endswith(".gz") else content, name)

    return save_file


@pytest.fixture
def assert_batch():
    """Assert that just these samples and targets were read, without a flood of notes."""

    def compare(read, counts, targets):
        assert list(read.counts) == list(counts)
        np.testing.assert_array_equal(read.counts, counts)
        if isinstance(targets, pd.Series):
            assert list(read.counts.index) == list(targets)
        else:
            assert read.panel[list(targets)].to_dict("list") == targets.to_dict("list")
        assert len(read.notes) <= 4
        assert not any("unlike the others" in note for note in read.notes)
        assert all(path.is_file() for path in read.sources.values())

    return compare


@pytest.fixture
def assert_file(assert_batch, style):
    """Assert what one file gives alone, both when its format is recognised and when named."""

    def compare(path, format, unit, counts, targets):
        read = read_counts([path])
        assert_batch(read, counts, targets)
        assert f"({format}," in read.summary and read.unit == unit
        if style == "as written":
            assert read.notes == []
            assert read_counts([path], format=format).counts.equals(read.counts)

    return compare
