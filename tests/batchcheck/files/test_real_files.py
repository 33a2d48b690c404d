"""Files of the public data, against values that a bare split of their lines gives."""

import csv

import numpy as np

from batchcheck.files import read_counts, read_scores
from batchcheck_book.datasets.registry import fetch, registry


def cells(path):
    return [line.rstrip().split("\t") for line in path.read_text("utf-8").splitlines()]


def test_ion_runs_alone_and_together(real_data):
    paths = [fetch(name) for name in registry() if name.startswith("ion_runs/")]
    assert len(paths) == 8
    together = read_counts(paths)
    for path in paths:
        header, *rows = cells(path)
        expected = {row[1]: list(map(float, row[2:])) for row in rows}
        alone = read_counts([path])
        assert list(alone.counts.columns) == header[2:]
        assert alone.counts.T.to_dict("list") == expected
        assert alone.panel is None
        own = together.counts.loc[:, together.source == path.name]
        np.testing.assert_array_equal(own, [expected[name] for name in own.index])
    shared = set.intersection(*({row[1] for row in cells(path)[1:]} for path in paths))
    assert set(together.counts.index) == shared


def test_published_scores(real_data):
    paths = [fetch(name) for name in registry() if "likelihoods_" in name]
    assert len(paths) == 3
    for path in paths:
        rows = csv.DictReader(path.read_text("utf-8-sig").splitlines())
        expected = [(row["Sample Name"].strip(), float(row["Likelihood"])) for row in rows]
        assert list(read_scores(path).items()) == expected
