"""The paper's three amplicon panels, with its authors' labels and scores."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis_lib.errors import InputError
from batchcheck_book.datasets.registry import fetch


@dataclass(frozen=True)
class PanelSource:
    """Where a panel's files are, and how the paper analysed it."""

    title: str
    counts_file: str
    scores_file: str
    reference: str
    label_names: tuple[str, str]
    exclusions: dict[str, tuple[int, ...]]


# The exclusions are 0-based sample rows that the paper's tables leave out.
PANELS = {
    "brca": PanelSource(
        "BRCA",
        "BR283_cross_lot_covs.npz",
        "likelihoods_br283.csv",
        "mean",
        ("lot B", "lot A"),
        {"p-values": (12, 13, 14), "accuracy": (12, 13, 14)},
    ),
    "thalassemia": PanelSource(
        "Thalassemia",
        "Thal_cross_lot_covs.npz",
        "likelihoods_thal131.csv",
        "mean",
        ("laboratory A", "laboratory B"),
        {"p-values": (4, 5, 11, 18, 19, 24, 32, 36, 57), "accuracy": (18, 19, 24, 32, 36, 57)},
    ),
    "lbx": PanelSource(
        "LBX",
        "Essential_ffpe.npz",
        "likelihoods_essential.csv",
        "median",
        ("higher quality", "fragmented"),
        {"p-values": (32,), "accuracy": (32,)},
    ),
}
# The paper does not name its five CNV genes; these reproduce its scores.
LBX_GENES = ("MET", "FGFR1", "ERBB2", "PIK3CA", "EGFR")


@dataclass(frozen=True, eq=False)
class Panel:
    """A real cohort.

    Attributes
    ----------
    source : PanelSource
        Its title, and the reference that comes closest to the paper's scores.
    counts : pandas.DataFrame
        Reads, with amplicons in rows and samples in columns.
    annotation : pandas.DataFrame
        Each amplicon's ``gene`` and ``control``, worked out from its name.
    labels, published_scores : pandas.Series
        The authors' batch label and evidence. The no-template control has no score.
    """

    source: PanelSource
    counts: pd.DataFrame
    annotation: pd.DataFrame
    labels: pd.Series
    published_scores: pd.Series


def load_panel(name: str, exclusions: str | None = None) -> Panel:
    """Load one of the paper's panels.

    Parameters
    ----------
    name : {"brca", "thalassemia", "lbx"}
        The panel.
    exclusions : {None, "p-values", "accuracy"}
        Leave out the samples that this table of the paper leaves out. By default, none.

    Returns
    -------
    Panel
    """
    if name not in PANELS:
        raise InputError(f"Unknown panel {name!r}. Choose from {', '.join(PANELS)}.")
    source = PANELS[name]
    if exclusions is not None and exclusions not in source.exclusions:
        raise InputError(f"Unknown exclusions {exclusions!r}. Choose 'p-values' or 'accuracy'.")
    # The names are pickled, which is safe only because fetch has just checked the file's hash.
    with np.load(fetch(f"panels/{source.counts_file}"), allow_pickle=True) as arrays:
        samples = pd.Index(list(map(str, arrays["sample_id"])), name="sample")
        amplicons = pd.Index(list(map(str, arrays["features"])), name="amplicon")
        counts = pd.DataFrame(arrays["X"].T.astype(float), amplicons, samples)
        labels = pd.Series(arrays["y"].ravel().astype(int), samples)
    published = pd.read_csv(fetch(f"panels/{source.scores_file}"))["Likelihood"].to_numpy()
    scores = pd.Series(published, samples[: len(published)]).reindex(samples)
    kept = samples.delete(list(source.exclusions[exclusions])) if exclusions else samples
    return Panel(source, counts[kept], _annotate(name, amplicons), labels[kept], scores[kept])


def _annotate(name: str, amplicons: pd.Index) -> pd.DataFrame:
    names = amplicons.to_series()
    gene = names.str.split(".").str[1]
    if name == "lbx":
        return pd.DataFrame({"gene": gene.where(gene.isin(LBX_GENES)), "control": False})
    control = names.str.startswith("C")
    if name == "thalassemia":
        gene = names.str.startswith("b").map({True: "beta", False: "alpha"})
    return pd.DataFrame({"gene": gene.mask(control), "control": control})
