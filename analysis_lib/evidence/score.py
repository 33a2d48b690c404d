"""Score every sample of a batch under one of the paper's two models."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from analysis_lib.arrays import Floats, Ints
from analysis_lib.compiled import map_threads
from analysis_lib.errors import InputError, MissingExtraError
from analysis_lib.evidence.grid import running_evidence
from analysis_lib.evidence.quadrature import gene_evidence
from analysis_lib.models.gene import GeneModel, gene_groups
from analysis_lib.models.state_space import control_runs, loci
from analysis_lib.panel import checked_panel

MODELS = ("auto", "gene", "state-space")
ESTIMATORS = ("numerical", "ti", "particle", "guided")
MODEL_OF_ESTIMATOR = {"ti": "gene", "particle": "state-space", "guided": "state-space"}
# A gene with fewer amplicons has no replicates to speak of; one with more counts as tiled.
SPARSE_GENE_SIZES = (3, 20)
MAX_SPARSE_GENES = 1000


def choose_model(panel: pd.DataFrame, model: str, estimator: str = "numerical") -> str:
    """Resolve "auto": the gene-level model for sparse genes, and otherwise the state space."""
    required = MODEL_OF_ESTIMATOR.get(estimator)
    if required and model not in ("auto", required):
        raise InputError(f"The {estimator} estimator is for the {required} model, not {model}.")
    if required or model != "auto":
        return required or model
    sizes = panel["gene"].mask(panel["control"]).value_counts()
    least, most = SPARSE_GENE_SIZES
    sparse = 0 < len(sizes) <= MAX_SPARSE_GENES and least <= sizes.median() < most
    return "gene" if sparse else "state-space"


def score_samples(
    ratios: pd.DataFrame,
    panel: pd.DataFrame | None = None,
    model: str = "auto",
    estimator: str = "numerical",
    seed: int = 0,
    progress: bool = False,
    controls: bool = False,
    priors: GeneModel | None = None,
    n_particles: int = 1000,
) -> pd.DataFrame:
    """Return each sample's log evidence.

    Parameters
    ----------
    ratios : pandas.DataFrame
        Log ratios, amplicons by samples.
    panel : pandas.DataFrame, optional
        Indexed by amplicon, with any of ``gene``, ``control`` and ``chrom``.
    model : {"auto", "gene", "state-space"}
        The CNV model.
    estimator : {"numerical", "ti", "particle", "guided"}
        Numerical integration, thermodynamic integration, the auxiliary particle filter that the
        paper describes, or the guided one that its authors ran.
    seed : int
        For the Monte Carlo estimators.
    progress : bool
        Show a bar during long work.
    controls : bool
        In the state-space model, make each run of five or more controls a chain too, as the
        authors did. The gene-level model always scores controls.
    priors : GeneModel, optional
        Of the gene-level model. By default, those of the authors' simulator.
    n_particles : int
        For either filter. The authors' scores behave as if they had about 100.

    Returns
    -------
    pandas.DataFrame
        By sample: ``evidence``, and ``evidence_per_amplicon`` over the modelled amplicons.
    """
    if model not in MODELS or estimator not in ESTIMATORS:
        raise InputError(f"The model must be in {MODELS}, and the estimator in {ESTIMATORS}.")
    if not np.isfinite(ratios.to_numpy()).all():
        raise InputError("The log ratios must all be finite.")
    panel = checked_panel(panel, ratios.index)
    model = choose_model(panel, model, estimator)
    parts = gene_groups(panel) if model == "gene" else loci(panel)
    if controls and model == "state-space":
        parts += control_runs(panel)
    if not parts:
        raise InputError("Every usable amplicon is a control, which leaves nothing to model.")
    samples = list(np.ascontiguousarray(ratios.to_numpy().T))
    priors = priors or GeneModel()

    def exact(y: Floats) -> float:
        if model == "gene":
            return gene_evidence(y, parts, priors)
        return sum(running_evidence(y[rows])[-1] for rows in parts)

    if estimator == "numerical":
        totals = map_threads(exact, samples, "Evidence" if progress else None)
    else:
        from tqdm import tqdm

        estimate = _monte_carlo(estimator, priors, n_particles)
        seeds = np.random.SeedSequence(seed).generate_state(len(samples)).tolist()
        bar = tqdm(samples, desc="Evidence", disable=None if progress else True, leave=False)
        totals = [estimate(y, parts, own) for y, own in zip(bar, seeds, strict=True)]
    evidence = pd.Series(totals, ratios.columns)
    per_amplicon = evidence / sum(map(len, parts))
    return pd.DataFrame({"evidence": evidence, "evidence_per_amplicon": per_amplicon})


def _monte_carlo(
    estimator: str, priors: GeneModel, n_particles: int
) -> Callable[[Floats, list[Ints], int], float]:
    try:
        if estimator == "ti":
            from analysis_lib.evidence.thermodynamic import thermodynamic_evidence

            return lambda y, parts, seed: (
                thermodynamic_evidence(y, parts, priors, seed=seed).log_evidence
            )
        from analysis_lib.evidence.particle import particle_filter
    except ImportError as error:
        feature = f"The {estimator} estimator"
        raise MissingExtraError.for_feature(feature, "estimators", error) from error
    return lambda y, parts, seed: sum(
        particle_filter(
            y[rows], seed=(seed + i) % 2**32, n_particles=n_particles, guided=estimator == "guided"
        ).log_evidence
        for i, rows in enumerate(parts)
    )
