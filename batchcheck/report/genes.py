"""One sample's result for each gene, which is what a laboratory signs off."""

import numpy as np
import pandas as pd

from batchcheck.counts.anchor import unanchored_locus
from batchcheck.verdict.filters import PASS, STORED
from batchcheck.verdict.result import BatchResult

COLUMNS = (
    *("sample", "gene", "status", "copy_number", "n_targets", "n_called", "n_blind"),
    *("blind_targets", "filter", "role"),
)


def all_targets(result: BatchResult, panel: pd.DataFrame | None) -> pd.Series:
    """Return each target's gene: first those that were fitted, then those that were left out."""
    given = pd.DataFrame(panel).rename(index=str).reindex(columns=["gene"])["gene"]
    names = result.blind.index.append(given.index.difference(result.blind.index, sort=False))
    genes = given.reindex(names).to_numpy(object, na_value=None, copy=True)
    if (tracks := result._tracks) is not None:
        genes[: len(tracks.targets)] = tracks.targets["gene"].to_numpy(object, na_value=None)
    return pd.Series(genes, names, object)


def sample_targets(result: BatchResult, sample: str, genes: pd.Series) -> pd.DataFrame:
    """Return a sample's ratio, noise, normal copies and blindness at each of `all_targets`."""
    tracks = result._tracks
    values = np.full((3, len(genes)), np.nan)
    blind = np.ones(len(genes), dtype=bool)
    if tracks is not None and result._ploidy is not None and sample in tracks.samples:
        row, fitted = tracks.samples.get_loc(sample), slice(len(tracks.targets))
        values[:, fitted] = np.exp(tracks.log_ratio[row]), tracks.noise[row], result._ploidy[:, row]
        blind[fitted] = result.blind[sample].to_numpy()[fitted]
    table = pd.DataFrame(values.T, genes.index, ["ratio", "noise", "normal"])
    return table.assign(gene=genes, blind=blind | table["ratio"].isna())


def gene_results(result: BatchResult, sample: str, targets: pd.DataFrame) -> pd.DataFrame:
    """Return a row with the `COLUMNS` for each gene, given the `sample_targets`."""
    targets = _with_calls(targets, result.calls[result.calls["sample"] == sample])
    # The mean of a partly deleted gene would be no copy number, so its best call speaks for it.
    best = targets.groupby("gene", sort=False)["rank"].transform("max")
    speaks = (targets["rank"] == best) | (best.isna() & ~targets["blind"])
    weight = (targets["noise"] ** -2).where(speaks)
    targets = targets.assign(
        weight=weight, weighted=weight * targets["copies"], filter=targets["filter"].where(speaks)
    )
    by_gene = targets.groupby("gene", sort=False)
    genes = pd.DataFrame(
        {
            "copy_number": (by_gene["weighted"].sum() / by_gene["weight"].sum()).round(1),
            "n_targets": by_gene.size(),
            "n_called": by_gene["rank"].count(),
            "n_blind": by_gene["blind"].sum(),
            "filter": by_gene["filter"].first(),
        }
    )
    about = result.samples.loc[sample]
    # Without another locus to hold it against, a CNV of the whole panel looks normal.
    unanchored = result._tracks is not None and bool(unanchored_locus(result._tracks.targets))
    rules = (
        (genes["filter"].isin([PASS, STORED]), "cnv"),
        (genes["filter"].notna() | (about["status"] != "ok"), "not_assessable"),
        (genes["n_blind"] == genes["n_targets"], "not_assessable"),
        ((genes["n_blind"] > 0) | unanchored, "partly_blind"),
    )
    status = np.select([rule[0] for rule in rules], [rule[1] for rule in rules], "negative")
    known = (status != "not_assessable") & ((status == "cnv") | (not unanchored))
    blind: dict[str, list[str]] = {}
    for target, gene in targets.loc[targets["blind"], "gene"].items():
        blind.setdefault(gene, []).append(str(target))
    genes = genes.assign(
        sample=sample,
        status=status,
        copy_number=genes["copy_number"].where(known),
        blind_targets=[", ".join(blind.get(gene, ())) for gene in genes.index.tolist()],
        role=about["role"],
    )
    return genes.reset_index()[list(COLUMNS)]


def _with_calls(targets: pd.DataFrame, calls: pd.DataFrame) -> pd.DataFrame:
    """Add each target's copies, and the filter and rank of its call. The best ranks highest."""
    copies = (targets["ratio"] * targets["normal"]).to_numpy(copy=True)
    ranks, filters = np.full(len(targets), np.nan), np.full(len(targets), None)
    ranked = calls.assign(trusted=calls["filter"].isin([PASS, STORED]))
    for rank, call in enumerate(ranked.sort_values(["trusted", "score"]).to_dict("records")):
        inside = targets.index.slice_indexer(call["first_target"], call["last_target"])
        ranks[inside], filters[inside] = rank, call["filter"]
        if call["normal_copies"] == 0:  # the references lack the locus, so a ratio says nothing
            copies[inside] = call["copy_number"]
    return targets.assign(copies=copies, rank=ranks, filter=filters)
