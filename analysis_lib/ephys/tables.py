"""The paper's three electrophysiology tables, over random choices of training subjects.

Split s draws 10 subjects of the first study (tail suspension in the paper) and 5 of the second.
PPCA is fitted to all 15, to the 10 alone and to the 5 alone: one table each. The paper does not
say how many subjects train its single-study models. Everyone else is scored, and the mixture test
gives p_s for each study and for both, with conditions averaged and separated. Over S splits,

    significance probability = mean_s [p_s < 0.05],    mean p-value = mean_s p_s.

Their standard errors are Monte Carlo errors over splits. All splits reuse the same subjects, so
these errors do not say how the figures would change with new animals. They also leave out the
error of the bootstrap null that the splits share, about sqrt(p (1 - p) / B) on each p-value.

With conditions separated the test takes a subject's two rows as independent, as the paper does.
They are not: `analysis_lib.ephys.dependence` measures the false alarms that this causes.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm.auto import trange

from analysis_lib.arrays import Ints
from analysis_lib.ephys.features import Features
from analysis_lib.ephys.scores import Scorer, average_conditions
from analysis_lib.errors import InputError
from analysis_lib.mixture.bootstrap import mixture_test
from analysis_lib.mixture.fit import MIN_SAMPLES, check_whole_number
from analysis_lib.studies.agreement import agreement

LEVEL = 0.05
BOTH = "both"


def lfp_tables(
    features: Features,
    n_splits: int = 100,
    n_train: Sequence[int] = (10, 5),
    family: str = "gennorm",
    n_bootstrap: int = 1000,
    *,
    seed: int,
    progress: bool = False,
) -> pd.DataFrame:
    """Compute the paper's three tables as one tidy table.

    Parameters
    ----------
    features : Features
        Of two studies, such as `simulated_features` or `eeg_features` return, or of one.
    n_splits : int
        Random choices of training subjects.
    n_train : sequence of int
        Training subjects from each study, in the studies' order in `features`.
    family, n_bootstrap
        As in `analysis_lib.mixture_test`.
    seed : int
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    pandas.DataFrame
        One row for each ``training`` and ``tested`` (a study, or ``"both"``) and ``conditions``
        (``"averaged"`` or ``"separated"``), with

        - ``data``, the features' source, ``n_splits`` and ``n_scores``, the rows in one test;
        - ``significance`` and ``mean_p``, each with its standard error (``_se``);
        - ``truth``, the known batch (``"study"``, ``"cohort"`` or ``"none"``), and the mean
          ``accuracy`` and ``kappa`` (with ``kappa_se``) of the clusters against it;
        - ``condition_kappa``, their mean agreement with one study's separated conditions;
        - ``smaller_cluster``, its mean size: near 1, a test has found an outlier, not a batch;
        - ``trimmed``, the mean number of least likely windows that were left out.

        Agreement is taken at the more accurate labelling. So kappa tends to be a little above
        zero by chance, and can be negative when the groups differ much in size.
    """
    studies = list(features.windows["study"].unique())
    _check_design(features, studies, n_train)
    check_whole_number("The number of splits", n_splits, 2)
    check_whole_number("The seed", seed, 0)
    scorer = Scorer(features)
    members = [scorer.subjects.index[scorer.subjects["study"] == study] for study in studies]
    rng = np.random.default_rng(seed)
    rows = []
    # The matrices are small enough that BLAS threads cost more than they save.
    with threadpool_limits(1, "blas"):
        for _ in trange(n_splits, desc=features.source, disable=not progress):
            drawn = [
                rng.choice(*pair, replace=False) for pair in zip(members, n_train, strict=True)
            ]
            trainings = {BOTH: np.concatenate(drawn)} if len(studies) == 2 else {}
            for training, chosen in (trainings | dict(zip(studies, drawn, strict=True))).items():
                for tested, conditions, scores in _views(scorer.score(chosen), studies):
                    test = mixture_test(scores["score"].to_numpy(), family, n_bootstrap, seed)
                    cell = {"training": training, "tested": tested, "conditions": conditions}
                    rows.append(cell | {"p": test.p_value} | _describe(scores, test.labels))
    return _summarise(pd.DataFrame(rows).assign(data=features.source))


def _check_design(features: Features, studies: list[str], n_train: Sequence[int]) -> None:
    if len(studies) > 2 or len(n_train) != len(studies) or BOTH in studies:
        raise InputError(
            f"Give one or two studies, neither named '{BOTH}', and one n_train for each; got "
            f"{studies} and {tuple(n_train)}."
        )
    sizes = features.windows.groupby("study")["subject"].nunique()
    for study, n in zip(studies, n_train, strict=True):
        if not 0 < n <= sizes[study] - MIN_SAMPLES:
            raise InputError(
                f"Cannot train on {n} of the {sizes[study]} subjects of {study}: training needs "
                f"at least 1, and the test {MIN_SAMPLES} others."
            )


def _views(scores: pd.DataFrame, studies: list[str]) -> Iterator[tuple[str, str, pd.DataFrame]]:
    for conditions, table in (("averaged", average_conditions(scores)), ("separated", scores)):
        for study in studies:
            yield study, conditions, table[table["study"] == study]
        if len(studies) == 2:
            yield BOTH, conditions, table


def _describe(scores: pd.DataFrame, labels: Ints) -> dict[str, object]:
    """Say what the found clusters correspond to."""
    row: dict[str, object] = {
        "n_scores": len(scores),
        "trimmed": scores["trimmed"].sum(),
        "smaller_cluster": np.bincount(labels, minlength=2).min(),
    }
    for column in ("study", "cohort", "condition"):
        codes, names = pd.factorize(scores[column]) if column in scores else ([], [])
        if len(names) != 2:
            continue
        accuracy, kappa = agreement(codes, labels)
        if column == "condition":
            row["condition_kappa"] = kappa
        elif "truth" not in row:
            row |= {"truth": column, "accuracy": accuracy, "kappa": kappa}
    return row


def _summarise(tests: pd.DataFrame) -> pd.DataFrame:
    optional = ["truth", "accuracy", "kappa", "condition_kappa"]
    tests = tests.reindex(columns=tests.columns.union(optional))
    tests["significant"] = tests["p"] < LEVEL
    table = tests.groupby(["data", "training", "tested", "conditions"], sort=False).agg(
        n_splits=("p", "size"),
        n_scores=("n_scores", "max"),
        significance=("significant", "mean"),
        significance_se=("significant", "sem"),
        mean_p=("p", "mean"),
        mean_p_se=("p", "sem"),
        truth=("truth", "first"),
        accuracy=("accuracy", "mean"),
        kappa=("kappa", "mean"),
        kappa_se=("kappa", "sem"),
        condition_kappa=("condition_kappa", "mean"),
        smaller_cluster=("smaller_cluster", "mean"),
        trimmed=("trimmed", "mean"),
    )
    return table.astype({"truth": object}).fillna({"truth": "none"}).reset_index()
