"""One call from read counts to a verdict: the stages, in their order."""

from dataclasses import replace

import pandas as pd

from analysis_lib.errors import InputError
from batchcheck.calls.gather import no_cnvs
from batchcheck.counts.quality import MIN_AMPLICONS, Batch, copies, quality_control
from batchcheck.counts.ratios import Normals, usable_normals
from batchcheck.counts.rules import find_rules
from batchcheck.counts.sheet import checked_metadata
from batchcheck.groups.search import MIN_GROUP
from batchcheck.messages import listed
from batchcheck.references.matching import nothing_to_match
from batchcheck.settings import REPLICATES, Settings, affordable_replicates
from batchcheck.threads import one_blas_thread
from batchcheck.verdict.analyse import Outcome, analyse, is_testable
from batchcheck.verdict.assemble import assemble
from batchcheck.verdict.provenance import Provenance
from batchcheck.verdict.result import BatchResult


@one_blas_thread()
def check_batch(
    counts: pd.DataFrame,
    panel: pd.DataFrame | None = None,
    method: str = "combined",
    model: str = "auto",
    reference: str = "median",
    seed: int = 0,
    *,
    normals: Normals = None,
    metadata: pd.DataFrame | None = None,
    min_effect: float | None = None,
    n_bootstrap: int | None = None,
    family: str = "gaussian",
    estimator: str = "numerical",
    progress: bool = False,
    genome: str | dict[str, int] | None = None,
    provenance: Provenance | None = None,
) -> BatchResult:
    """Call each sample's CNVs, choose its references, and check whether the batch hides groups.

    Parameters
    ----------
    counts : pandas.DataFrame
        Reads, with amplicons in rows, in genomic order, and samples in columns.
    panel : pandas.DataFrame, optional
        Indexed by amplicon, with any of ``gene``, ``control``, ``pool``, ``chrom``, ``start`` and
        ``end``. These columns may also sit in ``counts``.
    method : {"combined", "paper"}
        Find groups by their pattern of coverage, or by the paper's test of the evidence. Either
        way, outliers are found by their evidence and their calls.
    model : {"auto", "gene", "state-space"}
        Whether copy number is one value per gene, or may change along it.
    reference : {"median", "mean"}
        How the paper's method summarises samples into a reference.
    seed : int
        The same seed gives the same result.
    normals : list of str or dict of str to str, optional
        Known normal samples. CNVs are called against them, and only they are proposed as
        references. A dictionary gives each sample a matched normal for the paper's test alone: for
        the calls and the lists, its values are one set of normals that serves every sample.
    metadata : pandas.DataFrame, optional
        A sample sheet indexed by sample name, whose columns are compared with the groups.
        Columns ``family``, ``patient``, ``status`` and ``sex`` also limit the references.
    min_effect : float, optional
        The effect size that alone separates "minor" from "heterogeneous" in the combined method.
        By default the groups' separation decides instead.
    n_bootstrap : int, optional
        Null replicates: by default 1,000, or down to 200 for the combined test of a large batch.
    family : {"gaussian", "laplace", "student-t", "hypsecant", "gennorm"}
        The mixture of the paper's test, and of the evidence plot.
    estimator : {"numerical", "ti", "particle", "guided"}
        How the paper's method computes evidence. The last two need the ``estimators`` extra.
    progress : bool
        Show a bar on standard error during long work.
    genome : str or dict of str to int, optional
        "GRCh37", "GRCh38", "T2T-CHM13" or "other", or the length of each chromosome. It places the
        pseudoautosomal regions. By default the targets' positions and depths tell what they can.
    provenance : Provenance, optional
        What the command knows of its files and of stored runs. It is not a stable interface.

    Returns
    -------
    BatchResult
        Its verdict is "inconclusive" if fewer than six samples are usable.

    Raises
    ------
    InputError
        If the tables or settings cannot be used.

    Examples
    --------
    >>> from batchcheck.counts.simulate import simulate_batch
    >>> batch = simulate_batch(lots=(10, 10), seed=1)
    >>> check_batch(batch.counts, batch.panel).verdict
    'heterogeneous'
    """
    replicates = REPLICATES if n_bootstrap is None else n_bootstrap
    settings = Settings(method, model, reference, estimator, family, replicates, min_effect, seed)
    batch = quality_control(counts, panel, metadata, genome)
    if n_bootstrap is None and method == "combined":
        settings = replace(settings, n_bootstrap=affordable_replicates(batch.counts.shape[1]))
    sheet = None if metadata is None else checked_metadata(metadata, batch.depth.index)
    rules = find_rules(batch, sheet, usable_normals(batch, normals))
    if is_testable(batch, settings, normals):
        _check_targets(batch, model)
        _check_copies(batch)
    if batch.counts.shape[1] > 1 and len(batch.counts) >= MIN_AMPLICONS:
        outcome = analyse(batch, rules, settings, normals, progress)
    else:
        outcome = Outcome(None, None, no_cnvs(batch), nothing_to_match(batch.counts.columns, rules))
    return assemble(batch, rules, outcome, settings, normals, sheet, provenance or Provenance())


def _check_targets(batch: Batch, model: str) -> None:
    if len(batch.counts) < MIN_AMPLICONS:
        raise InputError(
            f"Too few targets: {len(batch.counts)} usable, and {len(batch.dropped)} with too few "
            f"reads. The check needs {MIN_AMPLICONS}, in rows, with samples in columns."
        )
    if model == "gene" and batch.panel["gene"].isna().all():
        raise InputError("The gene model needs a gene column, in the panel or in the counts.")


def _check_copies(batch: Batch) -> None:
    """Refuse enough copies of a sample to pass for a group with no noise."""
    for names in copies(batch):
        if len(names) >= MIN_GROUP:
            raise InputError(
                f"{len(names)} samples have the same counts, up to depth: "
                f"{listed(names, quote=False)}. Keep one of them, and check that the columns are "
                "different samples."
            )
