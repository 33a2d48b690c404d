"""Both methods on batches whose truth is known: simulated, and drawn from real cohorts.

Every batch goes from counts through `check_batch` with its defaults, but for fewer replicates.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from batchcheck.counts.quality import quality_control
from batchcheck.counts.simulate import GENE_SIZE, SimulatedBatch, simulate_batch
from batchcheck.fit.batch import fit_batch
from batchcheck.groups.costs import Costs
from batchcheck.groups.effect import effect_size
from batchcheck.verdict.check import check_batch
from batchcheck_book.datasets.ion import load_ion_runs
from batchcheck_book.datasets.panels import PANELS, load_panel
from batchcheck_book.studies.agreement import kappa_by_majority
from batchcheck_book.studies.runner import EVERY_CORE, Execution, in_parts, run_study

CASES = (
    "clean",
    "one noisy sample",
    "two noisy samples",
    "half share a deletion",
    "half share a gene gain",
    "a fifth homozygous",
    "tenfold depths",
    "strong GC drift",
)
MIXTURES = ((6, 6), (16, 4), (4, 16))
SINGLE_BATCHES = ((12, 0), (0, 12), (20, 0), (0, 20))
N_SAMPLES, N_AMPLICONS, BATCHES_PER_PART = 20, 200, 40
REPLICATES = 199

Cohort = tuple[pd.DataFrame, pd.DataFrame | None, pd.Series]  # counts, annotation, labels


def homogeneous_batch(case: str, seed: int) -> SimulatedBatch:
    """Simulate 20 samples from one lot, with the complication that ``case`` names."""
    rng = np.random.default_rng([seed, 1])
    copies, noise = np.full((N_AMPLICONS, N_SAMPLES), 2.0), np.full(N_SAMPLES, 0.05)
    start, half = rng.integers(N_AMPLICONS - 20), slice(N_SAMPLES // 2)
    stretch = slice(start, start + rng.integers(2, 21))
    gene = np.arange(N_AMPLICONS) // GENE_SIZE == start // GENE_SIZE
    extra: dict[str, Any] = {}
    match case:
        case "one noisy sample":
            noise[:1] *= rng.uniform(3, 8)
        case "two noisy samples":
            noise[:2] *= rng.uniform(3, 8, 2)
        case "half share a deletion":
            copies[stretch, half] = 1
        case "half share a gene gain":
            copies[gene, half] = 3
        case "a fifth homozygous":
            copies[stretch, : N_SAMPLES // 5] = 0
        case "tenfold depths":
            extra["depth"] = np.geomspace(200, 2000, N_SAMPLES)
        case "strong GC drift":
            extra["gc_bias"] = 0.06
        case _ if case != "clean":
            raise ValueError(f"Unknown case {case!r}.")
    return simulate_batch((N_SAMPLES,), N_AMPLICONS, seed=seed, noise=noise, copies=copies, **extra)


def outcomes(cohort: Cohort, methods: Sequence[str], seed: int) -> Iterator[dict[str, Any]]:
    """Check one batch with each method, and compare the groups with the labels."""
    counts, annotation, labels = cohort
    for method in methods:
        result = check_batch(counts, annotation, method, seed=seed, n_bootstrap=REPLICATES)
        groups = result.samples["group"].dropna().astype(int)
        yield {
            "method": method,
            "verdict": result.verdict,
            "flagged": result.verdict == "heterogeneous",
            "p_value": result.p_value,
            "effect_size": np.nan if result.effect_size is None else result.effect_size,
            "kappa": kappa_by_majority(labels[groups.index], groups),
            "n_groups": groups.nunique(),
            "n_outliers": int((result.samples["status"] == "outlier").sum()),
            "misfits": float(1 - result.samples["fits"].mean()),
        }


def _simulated(seed: int, n_with_paper: int, part: tuple[str, Sequence[int]]) -> pd.DataFrame:
    case, numbers = part
    rows = []
    for number in numbers:
        own = int(np.random.SeedSequence([seed, CASES.index(case), number]).generate_state(1)[0])
        batch = homogeneous_batch(case, own)
        methods = ("combined", "paper") if number < n_with_paper else ("combined",)
        found = outcomes((batch.counts, batch.panel, batch.lots), methods, own)
        rows += [{"case": case} | row for row in found]
    return pd.DataFrame(rows)


def false_alarm_study(
    n_batches: int, n_with_paper: int = 40, *, seed: int, execution: Execution = EVERY_CORE
) -> pd.DataFrame:
    """Check ``n_batches`` of each of `CASES`, the first ``n_with_paper`` by both methods.

    Returns
    -------
    pandas.DataFrame
        A row for each batch and method: its ``case``, and its `outcomes`.
    """
    blocks = in_parts(range(n_batches), BATCHES_PER_PART)
    parts = [(case, block) for case in CASES for block in blocks]
    work = functools.partial(_simulated, seed, n_with_paper)
    return run_study(work, parts, name="False alarms", execution=execution)


def labelled_effect(cohort: Cohort) -> float:
    """Return the effect size between the two labelled batches of a cohort."""
    batch = quality_control(*cohort[:2])
    fit = fit_batch(batch, ~np.eye(batch.counts.shape[1], dtype=bool))
    return effect_size(Costs.of(fit).residuals, cohort[2][batch.counts.columns].to_numpy())


def subset(cohort: Cohort, sizes: tuple[int, int], rng: np.random.Generator) -> Cohort:
    """Draw so many samples of each label."""
    counts, annotation, labels = cohort
    chosen = pd.concat(
        labels[labels == label].sample(size, random_state=rng) for label, size in enumerate(sizes)
    )
    return counts[chosen.index], annotation, chosen


def allows(cohort: Cohort, sizes: tuple[int, int]) -> bool:
    """Tell whether a cohort has so many samples of each label."""
    return all(size <= (cohort[2] == label).sum() for label, size in enumerate(sizes))


def _resampled(n_draws: int, part: tuple[str, Cohort, tuple[int, int], list[int]]) -> pd.DataFrame:
    name, cohort, sizes, entropy = part
    rng, rows = np.random.default_rng(entropy), []
    for _ in range(n_draws):
        draw = subset(cohort, sizes, rng)
        design = {
            "cohort": name,
            "label_0": sizes[0],
            "label_1": sizes[1],
            "labelled_effect": labelled_effect(draw) if all(sizes) else np.nan,
        }
        found = outcomes(draw, ("combined", "paper"), int(rng.integers(2**31)))
        rows += [design | row for row in found]
    return pd.DataFrame(rows)


def _subset_study(
    name: str,
    cohorts: dict[str, Cohort],
    designs: Sequence[tuple[int, int]],
    n_draws: int,
    seed: int,
    execution: Execution,
) -> pd.DataFrame:
    parts = [
        (title, cohort, sizes, [seed, number, *sizes])
        for number, (title, cohort) in enumerate(cohorts.items())
        for sizes in designs
        if allows(cohort, sizes)
    ]
    return run_study(functools.partial(_resampled, n_draws), parts, name=name, execution=execution)


def panel_study(n_draws: int, *, seed: int, execution: Execution = EVERY_CORE) -> pd.DataFrame:
    """Check subsets of the paper's panels: `MIXTURES` and `SINGLE_BATCHES`, as the labels allow.

    Samples that fail quality control are not drawn, so that each subset has its stated size.

    Returns
    -------
    pandas.DataFrame
        A row for each draw and method: its ``cohort``, how many samples have ``label_0`` and
        ``label_1``, the ``labelled_effect`` between them, and its `outcomes`.
    """
    designs = MIXTURES + SINGLE_BATCHES
    return _subset_study("Panels", panel_cohorts(), designs, n_draws, seed, execution)


def panel_cohorts() -> dict[str, Cohort]:
    """Return the paper's panels, with labels for the samples that pass quality control."""
    cohorts: dict[str, Cohort] = {}
    for name in PANELS:
        panel = load_panel(name)
        usable = quality_control(panel.counts).counts.columns
        cohorts[name] = (panel.counts, panel.annotation, panel.labels[usable])
    return cohorts


def ion_study(n_draws: int, *, seed: int, execution: Execution = EVERY_CORE) -> pd.DataFrame:
    """Check 10 + 10 samples from every pair of Ion runs. The table is as from `panel_study`."""
    return _subset_study("Ion runs", ion_pairs(), [(10, 10)], n_draws, seed, execution)


def single_run_study(n_draws: int, *, seed: int, execution: Execution = EVERY_CORE) -> pd.DataFrame:
    """Check 20 samples from each Ion run that has so many. The table is as from `panel_study`."""
    runs: dict[str, Cohort] = {
        name: (counts, None, pd.Series(0, counts.columns))
        for name, counts in load_ion_runs().items()
    }
    return _subset_study("Single Ion runs", runs, [(20, 0)], n_draws, seed, execution)


def ion_pairs() -> dict[str, Cohort]:
    """Return every pair of Ion runs as one cohort, labelled by run."""
    runs, cohorts = load_ion_runs(), {}
    for first, second in itertools.combinations(runs, 2):
        counts = pd.concat([runs[first], runs[second]], axis=1, join="inner")
        labels = pd.Series(counts.columns.isin(runs[second].columns).astype(int), counts.columns)
        cohorts[f"{first} + {second}"] = (counts, None, labels)
    return cohorts
