"""The five clustering methods that the paper compares with, each asked for two clusters.

All start from self-normalised counts, x_ij = (c_ij + 1) / mean_j (c_ij + 1) for sample i and
amplicon j. Two cluster the rows of x:

- GMM: a Gaussian mixture with full covariances.
- PCA-Ward: Ward's linkage on three principal components of the standardised columns.

Three cluster the samples' correlation matrix r, Pearson or Spearman, with its diagonal set to 0:

- Hierarchical: average linkage on the distances 1 - r.
- Spectral: spectral clustering of the affinities exp(max(r, 0)).
- PCA-KMeans: k-means on the two leading eigenvectors of r.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import squareform
from scipy.stats import rankdata
from sklearn.cluster import KMeans, SpectralClustering
from sklearn.decomposition import PCA
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import scale
from threadpoolctl import threadpool_limits

from analysis_lib.arrays import Floats, Ints
from analysis_lib.errors import InputError
from analysis_lib.mixture.fit import check_whole_number
from batchcheck_book.cores import count_cores_quietly
from batchcheck_book.studies.agreement import agreement

CORRELATIONS = ("pearson", "spearman")
WARD_COMPONENTS = 3


def _gmm(x: Floats, seed: int) -> Ints:
    return GaussianMixture(2, random_state=seed).fit_predict(x)


def _pca_ward(x: Floats, seed: int) -> Ints:
    components = PCA(WARD_COMPONENTS, svd_solver="full").fit_transform(scale(x))
    return cut_tree(linkage(components, "ward"), 2).ravel()


def _hierarchical(r: Floats, seed: int) -> Ints:
    return cut_tree(linkage(squareform(1 - r, checks=False), "average"), 2).ravel()


def _spectral(r: Floats, seed: int) -> Ints:
    model = SpectralClustering(2, affinity="precomputed", random_state=seed)
    return model.fit_predict(np.exp(np.maximum(r, 0)))


def _pca_kmeans(r: Floats, seed: int) -> Ints:
    return KMeans(2, n_init=10, random_state=seed).fit_predict(np.linalg.eigh(r)[1][:, -2:])


Method = Callable[[Floats, int], Ints]
ON_COUNTS: dict[str, Method] = {"GMM": _gmm, "PCA-Ward": _pca_ward}
ON_CORRELATIONS: dict[str, Method] = {
    "Hierarchical": _hierarchical,
    "Spectral": _spectral,
    "PCA-KMeans": _pca_kmeans,
}


def baseline_clusters(counts: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """Split the samples in two by every baseline.

    Parameters
    ----------
    counts : pandas.DataFrame
        Amplicons in rows and samples in columns.
    seed : int
        Of the k-means starts in GMM, Spectral and PCA-KMeans.

    Returns
    -------
    pandas.DataFrame
        Each sample's cluster, 0 or 1, with a column for each ``method`` and ``correlation``
        (``"pearson"``, ``"spearman"``, or ``"none"`` for the methods that use none).
    """
    check_whole_number("The seed", seed, 0)
    x = _self_normalised(counts)
    count_cores_quietly()
    # On problems this small, threads that wait for a busy core cost ten times the work itself.
    with threadpool_limits(1):
        found = {(name, "none"): method(x, seed) for name, method in ON_COUNTS.items()}
        for correlation, rows in zip(CORRELATIONS, (x, rankdata(x, axis=1)), strict=True):
            r = np.corrcoef(rows) * (1 - np.eye(len(x)))
            for name, method in ON_CORRELATIONS.items():
                found[name, correlation] = method(r, seed)
    return pd.DataFrame(found, counts.columns).rename_axis(columns=["method", "correlation"])


def baseline_table(counts: pd.DataFrame, labels: ArrayLike, seed: int = 0) -> pd.DataFrame:
    """Score every baseline against known batch labels.

    Parameters
    ----------
    counts : pandas.DataFrame
        Amplicons in rows and samples in columns.
    labels : array_like
        One for each sample. A Series is matched by name, anything else by position.
    seed : int
        Of the k-means starts. GMM above all can depend on it, so compare several.

    Returns
    -------
    pandas.DataFrame
        Columns ``method``, ``correlation``, ``accuracy``, ``kappa`` (at the better labelling) and
        ``smaller_cluster``, the number of samples in it.
    """
    truth = np.asarray(labels.reindex(counts.columns) if isinstance(labels, pd.Series) else labels)
    if truth.shape != (counts.shape[1],) or pd.isna(truth).any():
        raise InputError(
            f"Each of the {counts.shape[1]} samples (columns) needs one label, but there are "
            f"{pd.notna(truth).sum()} for them."
        )
    rows = [
        (*key, *agreement(truth, found), np.bincount(found, minlength=2).min())
        for key, found in baseline_clusters(counts, seed).items()
    ]
    columns = ["method", "correlation", "accuracy", "kappa", "smaller_cluster"]
    return pd.DataFrame(rows, columns=columns)


def _self_normalised(counts: pd.DataFrame) -> Floats:
    if min(counts.shape) <= WARD_COMPONENTS:
        raise InputError(
            f"The baselines need over {WARD_COMPONENTS} amplicons and samples, not {counts.shape}."
        )
    x = counts.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float).T + 1
    faults = {
        "counts that are missing, negative or not numbers": ~(np.isfinite(x) & (x >= 1)).all(
            axis=1
        ),
        "one count throughout, and so no correlation": (x == x[:, :1]).all(axis=1),
    }
    for fault, samples in faults.items():
        if samples.any():
            raise InputError(f"Sample {counts.columns[samples][0]} has {fault}.")
    return x / x.mean(axis=1, keepdims=True)
