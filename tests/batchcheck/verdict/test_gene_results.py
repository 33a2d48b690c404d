"""A gene is negative only if it was compared, could have shown a CNV, and reads normal."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from batchcheck import check_batch
from batchcheck.counts.simulate import simulate_batch
from batchcheck.report.outputs.tables import long_table, table
from batchcheck.verdict.notices import warnings_for
from batchcheck.verdict.result import records


@pytest.fixture(scope="module")
def result():
    """sim01 loses five targets of two genes. sim02 has 1.7 copies of SHORT, and sim03 2.3."""
    genes = np.repeat(["A", "A, B", "B", None, "SHORT", "C"], [20, 5, 10, 5, 2, 58])
    copies = np.full((100, 14), 2.0)
    copies[20:25, 0], copies[40:42, 1], copies[40:42, 2] = 1, 1.7, 2.3
    rng = np.random.default_rng(0)
    counts = rng.poisson(1500 * copies * rng.lognormal(0, 0.02, copies.shape))
    counts = pd.DataFrame(counts, columns=[f"sim{k:02}" for k in range(1, 15)]).add_prefix("t", 0)
    counts.iloc[99] = 0
    return check_batch(counts.assign(gene=genes), n_bootstrap=20)


def test_the_table_is_computed_once_and_only_when_it_is_read():
    result = check_batch(simulate_batch((3,), 50, seed=0).counts.assign(gene="A"))
    assert str(result) and result.to_dict() and "genes" not in vars(result)
    assert result.genes is result.genes


def test_a_target_counts_for_each_of_its_genes_or_for_none(result):
    genes = result.genes.set_index(["sample", "gene"]).loc["sim01"]
    assert genes["n_targets"].to_dict() == {"A": 25, "B": 15, "SHORT": 2, "C": 58}
    assert genes["n_called"].tolist() == [5, 5, 0, 0]
    assert genes["status"].tolist() == ["cnv", "cnv", "negative", "partly_blind"]
    assert genes.loc["C", "blind_targets"] == "t99"
    chances = result.sensitivity["sim01"][[f"t{row}" for row in range(42, 100)]]
    assert genes.loc["C", "sensitivity"] == pytest.approx(chances.mean(), abs=0.001)
    assert chances["t99"] == 0


def test_no_gene_is_negative_beside_a_copy_number_that_is_not_normal(result):
    calls = result.calls.query("sample == 'sim01'")  # a mosaic may be called, but need not be
    short = replace(result, calls=calls).genes.query("gene == 'SHORT'").set_index("sample")
    mosaics = short.loc[["sim02", "sim03"]]
    assert set(mosaics["status"]) == {"not_assessable"} and set(mosaics["filter"]) == {"off_level"}
    assert mosaics["copy_number"].tolist() == pytest.approx([1.7, 2.3], abs=0.11)
    assert set(short.drop(mosaics.index)["status"]) == {"negative"}


@pytest.mark.parametrize("n_unrelated", [0, 5])
def test_a_family_alone_is_told_that_nobody_had_a_reference(n_unrelated):
    batch = simulate_batch((3 + n_unrelated,), 100, seed=0)
    sheet = pd.DataFrame({"family": "F"}, batch.counts.columns[:3])
    result = check_batch(batch.counts, batch.panel, metadata=sheet, n_bootstrap=20)
    alone = not n_unrelated
    assert ("No CNV to review" not in str(result)) == alone
    assert ("for want of references" in str(result)) == alone
    assert ("be a reference" in " ".join(warnings_for("sim01", result.notices))) == alone
    assert (set(result.genes["status"]) == {"not_assessable"}) == alone


def test_a_long_table_is_written_as_a_short_one_is(result):
    odd = ["=1+1", " @a", "a\tb", 'q"q', "a\nb", "a\rb", "-", "", None, "a-b", "样本"]
    for rows in (result.genes, *(pd.DataFrame({"a": [x, "b"], "n": -1.5}) for x in odd)):
        expected = table(rows.columns, (row.values() for row in records(rows)))
        assert long_table(rows).decode() == expected
