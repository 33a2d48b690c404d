"""The share of the spikes that was found, with intervals that allow for shared samples."""

import numpy as np
import pandas as pd

from analysis_lib.arrays import Floats
from batchcheck.validation.plan import ONE, SIZES, TYPES
from batchcheck.validation.scoring import FILTERED, FOUND, IN_PART, MISSED, NO_RESULT
from batchcheck.validation.spikes import DELETION

TAIL = 0.025  # on each side of an interval
BANDS = {"under 0.5": 0.5, "0.5 to 0.8": 0.8, "0.8 to 0.95": 0.95, "0.95 and above": np.inf}
FEW_SPIKES = 10  # even if all of fewer are found, the true share may be under 0.7
KINDS = [(size, kind) for kind in TYPES for size in SIZES]


def share_found(spikes: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Count the ``spikes`` and those ``found`` in each group, with a 95% interval of the ``share``.

    The spikes of one ``individual`` share its noise, and so say less than independent ones would.
    The interval is Korn and Graubard's: Clopper and Pearson's, at the effective number of spikes.
    """
    found = spikes["outcome"].eq(FOUND).groupby([spikes[key] for key in (*by, "individual")])
    clusters = found.agg(spikes="size", found="sum")
    groups = clusters.groupby(by)
    totals = groups.transform("sum")
    residuals = clusters["found"] - clusters["spikes"] * totals["found"] / totals["spikes"]
    table = groups.sum().assign(individuals=groups.size())
    share = table["found"] / table["spikes"]
    terms = table["spikes"], table["individuals"], share, (residuals**2).groupby(by).sum()
    low, high = _interval(*(term.to_numpy(float) for term in terms))
    return table.assign(share=share, low=low, high=high)


def _interval(n: Floats, clusters: Floats, share: Floats, squares: Floats) -> tuple[Floats, Floats]:
    from scipy.special import betaincinv, stdtrit  # slow to load

    freedom = np.maximum(clusters - 1, 1)
    variance = clusters / freedom * squares / n**2
    independent = share * (1 - share) / n
    design_effect = np.maximum(variance / np.where(independent > 0, independent, 1), 1)
    # Few samples tell that variance badly. One cannot tell it, and its interval is its own alone.
    penalty = (stdtrit(np.maximum(n - 1, 1), TAIL) / stdtrit(freedom, TAIL)) ** 2
    effective_n = np.maximum(n / design_effect * np.where(clusters > 1, penalty, 1), clusters)
    found, missed = effective_n * share, effective_n * (1 - share)
    low = np.where(share > 0, betaincinv(found, missed + 1, TAIL), 0)
    return low, np.where(share < 1, betaincinv(found + 1, missed, 1 - TAIL), 1)


def by_size(spikes: pd.DataFrame) -> pd.DataFrame:
    """Return the share found for each size and type, and what became of the other spikes."""
    table = share_found(spikes, ["size", "type"])
    others = pd.crosstab([spikes["size"], spikes["type"]], spikes["outcome"])
    others = others.reindex(columns=[IN_PART, FILTERED, NO_RESULT, MISSED], fill_value=0)
    table = table.join(others.rename(columns=lambda name: name.replace(" ", "_")))
    return table.loc[[kind for kind in KINDS if kind in table.index]].reset_index()


def by_gene(spikes: pd.DataFrame, genes: list[str]) -> pd.DataFrame:
    """Return a row for each gene, size and type that was spiked, in the order of ``genes``."""
    each = spikes.explode("genes", ignore_index=True).rename(columns={"genes": "gene"})
    table = share_found(each, ["gene", "size", "type"])
    table = table.assign(few_spikes=table["spikes"] < FEW_SPIKES).reset_index()
    ranks = {"gene": genes, "size": list(SIZES), "type": list(TYPES)}
    return table.sort_values(
        ["gene", "type", "size"],
        key=lambda column: pd.Index(ranks[column.name]).get_indexer(column),
        ignore_index=True,
    )


def band_of(sensitivity: pd.Series) -> pd.Series:
    """Name the one of `BANDS` in which each stated sensitivity lies."""
    return pd.cut(sensitivity, [-np.inf, *BANDS.values()], right=False, labels=list(BANDS))


def by_band(spikes: pd.DataFrame) -> pd.DataFrame:
    """Set the sensitivity that the unspiked batch ``stated`` beside the share that was found."""
    promised = spikes["size"].eq(ONE) & spikes["type"].eq(DELETION) & spikes["normal_copies"].eq(2)
    spikes = spikes[promised].assign(band=lambda some: band_of(some["stated"]).astype(object))
    table = share_found(spikes, ["band"]).assign(stated=spikes.groupby("band")["stated"].mean())
    counts = dict.fromkeys(("spikes", "found", "individuals"), int)
    table = table.reindex(pd.Index(BANDS, name="band")).fillna(dict.fromkeys(counts, 0))
    return table.astype(counts).reset_index()
