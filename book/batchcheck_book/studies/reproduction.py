"""Our values of the paper's random numbers, under the keys of ``data/paper_numbers.csv``.

The chapters show them at one seed, and ``batchcheck_book.tools.seeds`` repeats them at others.
"""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis_lib import log_ratios, score_samples
from analysis_lib.arrays import Floats
from analysis_lib.mixture import em
from analysis_lib.mixture.bootstrap import tail_probability
from analysis_lib.mixture.families import FAMILIES, draw, family_code
from analysis_lib.mixture.fit import standardised
from analysis_lib.mixture.published import fit_as_published
from analysis_lib.mixture.published_lmr import ITERATIONS
from batchcheck_book.datasets.mice import load_mice
from batchcheck_book.datasets.panels import PANELS, load_panel
from batchcheck_book.studies.agreement import agreement
from batchcheck_book.studies.calibration import calibration_summary
from batchcheck_book.studies.nulls import repeated_test
from batchcheck_book.studies.power import power_study, size_study
from batchcheck_book.studies.runner import Execution
from batchcheck_book.studies.synthetic import synthetic_bootstrap, synthetic_lmr

# A value and its Monte Carlo standard error, by key.
Cells = dict[str, tuple[float, float]]
SERIAL = Execution(n_jobs=1, progress=False)
TABLE_1_REPLICATES = 500  # the paper's text says 1,000


class Cohort(NamedTuple):
    """The scores of one panel's samples, and their known batches."""

    scores: pd.Series
    labels: pd.Series


@functools.cache
def our_evidence(name: str) -> pd.Series:
    """Return the exact evidence, from raw counts, of each sample that the authors scored."""
    panel = load_panel(name)
    counts = panel.counts[panel.published_scores.dropna().index]
    ratios = log_ratios(counts, panel.annotation, panel.source.reference)
    return score_samples(ratios, panel.annotation)["evidence"]


def cohorts(exclusions: str, from_counts: bool = False) -> dict[str, Cohort]:
    """Return the three panels with the authors' scores, or with `our_evidence` in their place.

    As in the paper, samples are left out after scoring, so the reference is the whole cohort's.
    """
    found = {}
    for name in PANELS:
        panel = load_panel(name, exclusions)
        scores = our_evidence(name)[panel.labels.index] if from_counts else panel.published_scores
        found[name] = Cohort(scores, panel.labels)
    return found


def synthetic_tests(
    scores: pd.DataFrame, n_null: int, seed: int, as_published: bool, execution: Execution
) -> pd.DataFrame:
    """Return the bootstrap and LMR p-values of `synthetic_scores`, at the paper's settings."""
    settings: dict[str, Any] = {"seed": seed, "execution": execution, "as_published": as_published}
    bootstrap = synthetic_bootstrap(scores, FAMILIES, TABLE_1_REPLICATES, n_null=n_null, **settings)
    return pd.concat([bootstrap, synthetic_lmr(scores, **settings)], ignore_index=True)


def synthetic_cells(summary: pd.DataFrame) -> Cells:
    """Return Tables 1, 6 and 9 from a `synthetic_summary`."""
    cells = {}
    for row in summary.to_dict("records"):
        key = f"{row['test']}/{'outlier' if row['outlier'] else 'clean'}/{row['family']}"
        for name in ("a", "a_low", "a_high"):
            cells[f"{key}/{name}"] = row[name], row["a_se"] * row[name] / row["a"]
        cells[f"{key}/bound"] = row["rate_high"], row["rate_high_se"]
    return cells


def panel_p_values(
    panels: Mapping[str, Cohort], n_bootstrap: int, n_fits: int, seed: int, as_published: bool
) -> pd.DataFrame:
    """Return Table 3's p-values, with a column for each and a row for each choice of starts."""
    p_values, rng = {}, np.random.default_rng(seed)
    for name, panel in panels.items():
        scores, labels = panel.scores.to_numpy(), panel.labels.to_numpy()
        parts = {"overall": scores, "label1": scores[labels == 1], "label0": scores[labels == 0]}
        for family in FAMILIES:
            for part, x in parts.items():
                fits = repeated_test(x, family, n_fits, n_bootstrap, n_bootstrap, rng, as_published)
                above = n_bootstrap * fits["tail"]
                p_values[f"p/{name}/{family}/{part}"] = (1 + above) / (n_bootstrap + 1)
    return pd.DataFrame(p_values)


def panel_cells(p_values: pd.DataFrame, n_bootstrap: int) -> Cells:
    """Return Table 3: the mean of each of the `panel_p_values`, with the error of a single run.

    The paper made a single run, and some scores have several optima, among which the starts choose.
    """
    return {
        str(key): (p.mean(), math.sqrt(p.mean() * (1 - p.mean()) / n_bootstrap + p.var(ddof=0)))
        for key, p in p_values.items()
    }


def p_value_at_floor(
    scores: pd.Series, family: str, floor: float, n_bootstrap: int, seed: int
) -> float:
    """Return the corrected fit's p-value with another floor under a component's relative width."""
    code, rng = family_code(family), np.random.default_rng(seed)

    def statistic(values: Floats) -> float:
        chances = rng.random(em.RESTARTS - 1)
        return em.likelihood_ratio(code, standardised(values)[0], chances, floor)[0]

    null = np.sort([statistic(row) for row in draw(family, (n_bootstrap, len(scores)), rng)])
    return tail_probability(statistic(scores.to_numpy()), null)


def clustering_cells(seed: int, from_counts: bool = False) -> Cells:
    """Return Table 4's likelihood row as published: gennorm, from one start."""
    cells: Cells = {}
    for name, panel in cohorts("accuracy", from_counts).items():
        scores = panel.scores.to_numpy()
        two = fit_as_published(scores, "gennorm", seed, 1, ITERATIONS)[2]
        found = agreement(panel.labels, two.membership(scores).argmax(axis=1))
        cells |= {
            f"{measure}/{name}/likelihood": (x, 0.0) for measure, x in found._asdict().items()
        }
    return cells


def resampled_panels(
    n_draws: int, n_null: int, seed: int, as_published: bool, from_counts: bool = False
) -> pd.DataFrame:
    """Return the draws of the paper's power and size studies, with their ``panel``."""
    tables = []
    for name, panel in cohorts("p-values", from_counts).items():
        tables += [
            study(
                panel.scores,
                panel.labels,
                seed=seed,
                n_draws=n_draws,
                execution=SERIAL,
                as_published=as_published,
                n_null=n_null,
            ).assign(panel=name)
            for study in (power_study, size_study)
        ]
    return pd.concat(tables, ignore_index=True)


def resampling_cells(draws: pd.DataFrame) -> Cells:
    """Return the power and size of `resampled_panels`."""
    cells = {}
    for row in calibration_summary(draws, ["panel", "group", "size"]).to_dict("records"):
        panel, group = row["panel"], row["group"]
        key = f"power/{panel}" if group == "both" else f"size/{panel}/label{group}"
        cells[f"{key}/{row['size']}"] = row["rate"], row["rate_se"]
    return cells


def mouse_cells(n_null: int, seed: int, as_published: bool) -> Cells:
    """Return Table 8's averaged columns: 100 gennorm tests of the same scores, with B = 1,000."""
    mice, cells, rng = load_mice(), {}, np.random.default_rng(seed)
    for tested, rows in [*mice.groupby("study"), ("both", mice)]:
        scores = rows["score"].to_numpy()
        tests = repeated_test(scores, "gennorm", 100, 1000, n_null, rng, as_published)
        row = calibration_summary(tests, ["n_null"]).iloc[0]
        key = f"lfp/social-preference/{str(tested).replace(' ', '-')}/averaged"
        cells[f"{key}/significance"] = row["rate"], row["rate_se"]
        cells[f"{key}/mean_p"] = row["mean_p"], row["mean_p_se"]
    return cells
