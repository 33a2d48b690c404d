"""One sample's part of a result: its targets and its genes."""

import numpy as np
import pandas as pd

from batchcheck.verdict.result import BatchResult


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


def sample_genes(result: BatchResult, sample: str) -> pd.DataFrame:
    """Return a sample's rows of `BatchResult.genes`, without searching them all."""
    size = len(result.genes) // len(result.samples)
    start = size * result.samples.index.tolist().index(sample)
    return result.genes.iloc[start : start + size]
