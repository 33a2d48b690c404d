"""Set aside failed samples and empty targets, say why, and give the normal copy numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis_lib.arrays import Bools, Floats, Ints
from batchcheck.blocks import map_rows, median_in_place
from batchcheck.counts.anchor import unanchored_locus
from batchcheck.counts.chromosomes import Genome, describe_genome, find_chromosomes
from batchcheck.counts.designs import Designs
from batchcheck.counts.gaps import LONG_GAP, PRESENT
from batchcheck.counts.order import in_genomic_order
from batchcheck.counts.samples import MIN_AMPLICONS, SHALLOW, Screening, part, pools
from batchcheck.counts.sex import Sexes, find_sexes
from batchcheck.counts.sheet import checked_metadata, codes, columns, stated_sex
from batchcheck.counts.table import checked_tables, with_gc_shares
from batchcheck.messages import counted, listed

__all__ = ["MIN_AMPLICONS", "Batch", "copies", "pools", "quality_control"]

STRAY = 0.002  # of a sample's depth: as many reads as land on a target that is not there
TARGETS_FOR_COPIES = 3000  # only samples that agree at these are compared at all targets


@dataclass(frozen=True, eq=False)
class Batch:
    """What passed quality control, and what did not.

    Attributes
    ----------
    counts, panel : pandas.DataFrame
        The usable samples at the targets on which all can be compared, in genomic order, and those
        targets' annotation. Among women, men's counts on X are doubled, so that sex cannot pass
        for a batch.
    depth : pandas.Series
        The median count of every input sample, in input order.
    failed : dict of str to str
        The reason for each sample that was set aside.
    dropped : list of str
        The targets that ``counts`` lacks: shallow ones, and those that only men or only some panel
        designs have.
    sex : pandas.Series or None
        Of each usable sample, where its depths or the sheet tell. None without targets on X or Y.
    design : pandas.Series
        A number for each usable sample's panel design.
    notes : list of str
        Sentences on what was dropped or assumed, and why.
    reads, targets : pandas.DataFrame
        The usable samples' counts as they were given, at every target that can be called, and
        those targets' annotation. Only targets with next to no reads in any sample are missing.
        The column ``stretch`` numbers the runs of targets that one call may span.
    ploidy : numpy.ndarray
        The normal copy number of each cell of ``reads``: 2, 1 for a man's X and Y, or 0 where
        the sample has no such target. The mitochondrion has no normal number, and is left out.
    sex_in_doubt : list of str
        The samples whose X, Y and sex in the sheet disagree.
    genome : dict
        The ``build``, its ``source``, and the ``lengths`` of the panel's chromosomes.
    sexes : Sexes or None
        All that X and Y say of the usable samples.
    left_out : pandas.DataFrame
        The annotation of the targets that ``reads`` lacks.
    """

    counts: pd.DataFrame
    panel: pd.DataFrame
    depth: pd.Series
    failed: dict[str, str]
    dropped: list[str]
    sex: pd.Series | None
    design: pd.Series
    notes: list[str]
    reads: pd.DataFrame
    targets: pd.DataFrame
    ploidy: NDArray[np.int8]
    sex_in_doubt: list[str]
    genome: dict[str, Any]
    sexes: Sexes | None
    left_out: pd.DataFrame


def quality_control(
    counts: pd.DataFrame,
    panel: pd.DataFrame | None = None,
    sheet: pd.DataFrame | None = None,
    genome: Genome = None,
) -> Batch:
    """Validate the input, and keep the samples and targets that can be compared.

    Parameters
    ----------
    counts, panel : pandas.DataFrame
        As for `checked_tables`.
    sheet : pandas.DataFrame, optional
        A sample sheet indexed by sample name. Its ``sex`` and ``panel design`` are used.
    genome : str or dict, optional
        As for `check_batch`.

    Returns
    -------
    Batch
    """
    counts, panel, notes = in_genomic_order(*checked_tables(counts, panel))
    panel, gc_notes = with_gc_shares(panel)
    notes += gc_notes
    sheet = None if sheet is None else checked_metadata(sheet, counts.columns)
    where = find_chromosomes(panel, counts.to_numpy(), genome)
    # A panel of the mitochondrion alone compares its parts with each other, which is fair.
    mito = where.on_mito & ((~where.on_mito).sum() >= MIN_AMPLICONS)

    screening = Screening(counts, panel, where.on_y | mito)
    screening.fail_truncated()
    designs = screening.find_designs([codes(column) for column in columns(sheet, "design")])
    depth = screening.fail_shallow(designs.shared)
    typical, highest = _target_depths(screening.values, depth, screening.usable)
    screening.fail_astray((typical >= SHALLOW) & designs.shared & ~where.on_y & ~mito, depth)
    notes += designs.notes + screening.notes

    usable, failed = screening.usable, screening.failed
    samples, values = counts.columns[usable], part(screening.values, columns=usable)
    del screening  # its two masks are each as large as the ploidy
    ploidy = np.where(designs.lacks, np.int8(0), np.int8(2)).take(designs.labels[usable], axis=1)
    sexes = None
    if (where.on_x | where.on_y).any() and usable.any():
        sexes = find_sexes(values, where, stated_sex(sheet, samples), designs.shared & ~mito)
        ploidy[np.ix_(sexes.sex_linked, sexes.single)] //= 2
        ploidy[np.ix_(sexes.sex_linked & where.on_y, ~sexes.single)] = 0
        notes += sexes.notes
    ploidy[where.on_mito] = 0 if mito.any() else 1
    if mito.any():
        notes.append(
            f"No CNV is called at {counted(mito.sum(), 'mitochondrial target')}, as healthy "
            "samples differ in their amount of mitochondrial DNA."
        )

    # A target that only some samples have is judged among those.
    everyone, anyone = ploidy.all(axis=1), ploidy.any(axis=1)
    if (some := anyone & ~everyone).any():
        theirs = np.where(ploidy[some], values[some] / depth[usable], np.nan)
        typical[some], highest[some] = np.nanmedian(theirs, axis=1), np.nanmax(theirs, axis=1)
    kept = everyone & (typical >= SHALLOW)
    called = kept | (anyone & ((typical > STRAY) | (highest >= PRESENT)))

    reads = part(values, called)
    if sexes and 0 < sexes.doubled.sum() < len(samples):
        compared = values[kept]
        compared[np.ix_((sexes.sex_linked & where.on_x)[kept], sexes.doubled)] *= 2
    else:
        compared = reads if (kept == called).all() else values[kept]
    names = counts.index
    notes += _left_out(names[anyone & ~called], names[called & everyone & ~kept], designs)
    targets, ploidy = panel[called], ploidy if called.all() else ploidy[called]
    notes += unanchored_locus(targets, panel["control"].any())
    builds = sexes.builds if sexes else list(where.pseudoautosomal)
    return Batch(
        pd.DataFrame(compared, names[kept], samples, copy=False),
        panel[kept],
        pd.Series(depth, counts.columns),
        failed,
        names[~kept].tolist(),
        sexes.sex if sexes else None,
        pd.Series(pd.factorize(designs.labels[usable])[0], samples),
        notes,
        pd.DataFrame(reads, names[called], samples, copy=False),
        targets.assign(stretch=_stretches(targets, ploidy)),
        ploidy,
        samples[sexes.in_doubt].tolist() if sexes else [],
        describe_genome(genome, builds, panel),
        sexes,
        panel[~called],
    )


def _stretches(targets: pd.DataFrame, ploidy: NDArray[np.int8]) -> Ints:
    """Start anew at each chromosome, long gap, and step between one normal copy and two."""
    starts = np.ones(len(targets), dtype=bool)
    starts[1:] = np.diff(pd.factorize(targets["chrom"])[0]) != 0
    starts[1:] |= np.diff(targets["start"].to_numpy(float, na_value=np.nan)) > LONG_GAP
    starts[1:] |= (ploidy[1:] * ploidy[:-1] == 2).any(axis=1)
    return np.cumsum(starts)


def _target_depths(values: Floats, depth: Floats, usable: Bools) -> Floats:
    """Return each target's median and highest count, as shares of the samples' depths."""
    if not usable.any():
        return np.ones((2, len(values)))

    def block(rows: slice) -> Floats:
        shares = np.divide(part(values[rows], columns=usable), depth[usable], order="C")
        return np.column_stack([median_in_place(shares), shares.max(axis=1)])

    return map_rows(block, values).T


def _left_out(empty: pd.Index, shallow: pd.Index, designs: Designs) -> list[str]:
    notes = []
    if len(empty):
        notes.append(
            f"No CNV can be called at {counted(len(empty), 'target')} with next to no reads: "
            f"{listed(empty, quote=False)}."
        )
    if len(shallow):
        notes.append(
            f"Most samples have very few reads at {counted(len(shallow), 'target')}: "
            f"{listed(shallow, quote=False)}. CNVs are still called there."
        )
    if n_private := (~designs.shared).sum():
        notes.append(
            f"Only some panel designs have {counted(n_private, 'target')}. CNVs are called there "
            "in those designs' samples alone."
        )
    return notes


def copies(batch: Batch) -> list[list[str]]:
    """Return each set of usable samples that have the same counts, up to depth."""
    few = batch.counts.iloc[:: 1 + len(batch.counts) // TARGETS_FOR_COPIES]
    suspects = [name for names in _proportional(few, batch.depth) for name in names]
    return _proportional(batch.counts[suspects], batch.depth)


def _proportional(counts: pd.DataFrame, depths: pd.Series) -> list[list[str]]:
    """Return each set of columns that are equal once they are divided by their depths."""
    alike: dict[int, list[str]] = {}
    depths = depths[counts.columns]
    for (name, depth), reads in zip(depths.items(), counts.to_numpy().T, strict=True):
        shares = (reads / depth).astype(np.float32)  # forgets the division's rounding
        alike.setdefault(hash(shares.tobytes()), []).append(name)
    return [names for names in alike.values() if len(names) > 1]
