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
UNCALLED = -1  # the rank of a target that is in no call


def all_targets(result: BatchResult, panel: pd.DataFrame | None) -> pd.Series:
    """Return each target's gene as a category: first the fitted ones, then those left out."""
    given = pd.DataFrame(panel).rename(index=str).reindex(columns=["gene"])["gene"]
    names = result.blind.index.append(given.index.difference(result.blind.index, sort=False))
    genes = given.reindex(names).to_numpy(object, na_value=None, copy=True)
    if (tracks := result._tracks) is not None:
        genes[: len(tracks.targets)] = tracks.targets["gene"].to_numpy(object, na_value=None)
    return pd.Series(pd.Categorical.from_codes(*pd.factorize(genes)), names)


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
    genes = _by_gene(_with_calls(targets, result.calls[result.calls["sample"] == sample]))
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
    copy_number = genes["copy_number"].where(known)
    genes = genes.assign(sample=sample, status=status, copy_number=copy_number, role=about["role"])
    return genes[list(COLUMNS)]


def _by_gene(targets: pd.DataFrame) -> pd.DataFrame:
    """Sum up the targets of `_with_calls` for each gene."""
    names, codes = targets["gene"].cat.categories, targets["gene"].cat.codes.to_numpy(np.intp)
    size = len(names) + 1
    codes %= size  # the targets without a gene go last
    ranks, blind = targets["rank"].to_numpy(), targets["blind"].to_numpy()

    def total(values: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(codes, values, size)[:-1]

    # The mean of a partly deleted gene would be no copy number, so its best call speaks for it.
    called, best, filters = ranks != UNCALLED, np.full(size, UNCALLED), np.full(size, None)
    np.maximum.at(best, codes[called], ranks[called])
    speaks = (ranks == best[codes]) & (called | ~blind)
    filters[codes[speaks & called]] = targets["filter"][speaks & called]
    weights = np.where(speaks, np.nan_to_num(targets["noise"] ** -2), 0)
    copies = pd.Series(total(weights * np.nan_to_num(targets["copies"]))) / total(weights)

    blind_targets: list[list[str]] = [[] for _ in range(size)]
    for target, code in zip(targets.index[blind].tolist(), codes[blind].tolist(), strict=True):
        blind_targets[code].append(str(target))
    return pd.DataFrame(
        {
            "gene": names,
            "copy_number": copies.round(1),
            "n_targets": total(),
            "n_called": total(called).astype(int),
            "n_blind": total(blind).astype(int),
            "blind_targets": list(map(", ".join, blind_targets[:-1])),
            "filter": filters[:-1],
        }
    )


def _with_calls(targets: pd.DataFrame, calls: pd.DataFrame) -> pd.DataFrame:
    """Add each target's copies, and the filter and rank of its call. The best ranks highest."""
    copies = (targets["ratio"] * targets["normal"]).to_numpy(copy=True)
    ranks, filters = np.full(len(targets), UNCALLED), np.full(len(targets), None)
    ranked = calls.assign(trusted=calls["filter"].isin([PASS, STORED]))
    for rank, call in enumerate(ranked.sort_values(["trusted", "score"]).to_dict("records")):
        inside = targets.index.slice_indexer(call["first_target"], call["last_target"])
        ranks[inside], filters[inside] = rank, call["filter"]
        if call["normal_copies"] == 0:  # the references lack the locus, so a ratio says nothing
            copies[inside] = call["copy_number"]
    return targets.assign(
        copies=copies, rank=ranks, filter=pd.Series(filters, targets.index, object)
    )
