"""Validate the check on one batch: as it was sequenced, and then with CNVs spiked in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Floats, Ints
from analysis_lib.errors import InputError
from analysis_lib.mixture.fit import check_whole_number
from batchcheck.counts.genes import split_genes
from batchcheck.counts.sheet import checked_metadata
from batchcheck.counts.table import checked_tables
from batchcheck.files.cells.table import Table
from batchcheck.messages import listed
from batchcheck.validation import replicates, scoring, shares, unspiked
from batchcheck.validation.known.compare import compare_known
from batchcheck.validation.known.place import Known, place_known
from batchcheck.validation.plan import Spike, default_rounds, plan_rounds, with_margin
from batchcheck.validation.spikes import spiked_reads, value_per_read
from batchcheck.validation.targets import Targets
from batchcheck.verdict.check import check_batch
from batchcheck.verdict.result import BatchResult

A_NORMAL = "a named normal"


@dataclass(frozen=True, eq=False)
class Validation:
    """What `validate_batch` measured. The manual describes the tables' columns.

    Attributes
    ----------
    result : BatchResult
        The check of the batch with nothing spiked.
    spikes : pandas.DataFrame
        Every spike and its outcome.
    by_size, by_gene, by_band : pandas.DataFrame
        The share found: for each size and type, in each gene, and beside the stated sensitivity.
    samples, genes, targets : pandas.DataFrame
        A row for each, which says how far it can be trusted.
    replicates : pandas.DataFrame
        A row for each pair.
    known : pandas.DataFrame or None
        A row for each confirmed result, and for each call that was added to them.
    seed : int
        Of the spikes.
    per_read : float or None
        What one read was taken to add to a value, if the table does not hold whole reads.
    """

    result: BatchResult
    spikes: pd.DataFrame
    by_size: pd.DataFrame
    by_gene: pd.DataFrame
    by_band: pd.DataFrame
    samples: pd.DataFrame
    genes: pd.DataFrame
    targets: pd.DataFrame
    replicates: pd.DataFrame
    known: pd.DataFrame | None
    seed: int
    per_read: float | None


def validate_batch(
    counts: pd.DataFrame,
    panel: pd.DataFrame | None = None,
    *,
    seed: int,
    n_rounds: int | None = None,
    metadata: pd.DataFrame | None = None,
    known: Table | None = None,
    are_reads: bool = True,
    check: Callable[[pd.DataFrame], BatchResult] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Validation:
    """Spike CNVs into a batch's own counts, and count how many the whole check finds.

    Parameters
    ----------
    counts, panel, metadata : pandas.DataFrame
        As for `check_batch`. The panel may also hold targets that were not counted.
    seed : int
        The same seed gives the same spikes.
    n_rounds : int, optional
        How many spiked copies of the batch to check: by default 56, or 16 from 4,000 targets.
    known : Table, optional
        Confirmed results, from `open_known`.
    are_reads : bool
        False if the counts are depths, although they are whole numbers.
    check : callable, optional
        Checks a table of counts. By default it is `check_batch` at its default settings.
    progress : callable, optional
        Is given the number of rounds done, and of all rounds.

    Returns
    -------
    Validation

    Raises
    ------
    InputError
        If the batch cannot be checked, or no sample can take a spike.
    """
    check_whole_number("The number of rounds", 1 if n_rounds is None else n_rounds, 1)
    check = check or partial(check_batch, panel=panel, seed=seed, metadata=metadata)
    result = check(counts)
    unsound = scoring.without_result(result)
    not_spiked = _not_spiked(result, unsound)
    targets = Targets.of(counts, panel, result)
    sheet = None if metadata is None else checked_metadata(metadata, targets.samples)
    calls = scoring.calls_by_sample(result.calls, targets.table.index)
    confirmed = place_known(known, targets, sheet, result.genome.get("build")) if known else []

    reruns = replicates.noticed(result, "reruns", "copies")
    libraries = replicates.numbered(targets.samples, reruns)
    individuals = replicates.numbered(targets.samples, reruns + replicates.patients(sheet))
    spiked = result.samples["role"].eq("new").to_numpy() & ~targets.samples.isin(list(not_spiked))
    free = _free_cells(targets, spiked, calls, confirmed)
    rng = np.random.default_rng(seed)
    rounds = plan_rounds(targets, free, libraries, n_rounds or default_rounds(len(counts)), rng)
    if not rounds:
        raise InputError("No CNV can be spiked, as every sample has one at every target.")

    spiker = _Spiker.of(counts, result, targets, libraries, are_reads)
    rows = []
    for done, planned in enumerate(rounds):
        if progress:
            progress(done, len(rounds))
        outcomes = _outcomes(check(spiker.spiked(planned, rng)), planned, targets)
        rows += [(done + 1, *pair) for pair in zip(planned, outcomes, strict=True)]
    spikes = _spike_table(rows, result, targets, individuals)

    by_target = unspiked.target_table(result, calls, spikes, targets, spiked, individuals)
    return Validation(
        result,
        spikes,
        shares.by_size(spikes),
        shares.by_gene(spikes, list(targets.genes)),
        shares.by_band(spikes),
        unspiked.sample_table(result, calls, spikes, not_spiked),
        unspiked.gene_table(by_target, targets),
        by_target,
        replicates.compare_replicates(result, sheet, calls, unsound),
        compare_known(confirmed, calls, unsound, targets) if known else None,
        seed,
        spiker.per_read,
    )


def _not_spiked(result: BatchResult, unsound: Mapping[str, str]) -> dict[str, str]:
    """Say why each new sample that takes no spike does not. Refuse a batch in which none does."""
    new = result.samples.index[result.samples["role"] == "new"]
    reasons = {name: unsound[name] for name in new if name in unsound}
    if len(reasons) == len(new):
        cases = listed([f"{name} ({why})" for name, why in reasons.items()], 3, False)
        raise InputError(f"No new sample has a result, so there is nothing to validate: {cases}.")
    if result._tracks is None:
        raise InputError(
            "No CNV can be called in so few samples or targets, so there is nothing to validate. "
            "Add samples, or an earlier run with --normals."
        )
    # Normals are the references of the others, unless there are no others.
    normals = dict.fromkeys(new.intersection(list(result.settings["normals"] or ())), A_NORMAL)
    return normals | reasons if len(normals | reasons) < len(new) else reasons


def _free_cells(
    targets: Targets, spiked: Bools, calls: Mapping[str, list[scoring.Call]], known: list[Known]
) -> Bools:
    """Mark where a sample has the target, and no CNV is called or known there or beside it."""
    free = (targets.ploidy > 0) & spiked
    cnvs = [(name, np.arange(x.first, x.last + 1)) for name, own in calls.items() for x in own]
    for name, rows in cnvs + [(x.sample, x.rows) for x in known if len(x.rows) and not x.negative]:
        free[with_margin(rows, len(free)), targets.samples.get_loc(name)] = False
    return free


@dataclass(frozen=True, eq=False)
class _Spiker:
    """Makes spiked copies of the counts, in the form in which they were given."""

    counts: pd.DataFrame
    values: Floats
    targets: Targets
    libraries: Ints
    per_read: float | None

    @classmethod
    def of(
        cls,
        counts: pd.DataFrame,
        result: BatchResult,
        targets: Targets,
        libraries: Ints,
        are_reads: bool,
    ) -> "_Spiker":
        reads, tracks, per_read = checked_tables(counts)[0], result._tracks, None
        values = reads.to_numpy()
        if tracks and not (are_reads and (values == values.round()).all()):
            fitted = reads.loc[tracks.targets.index, tracks.samples]
            per_read = value_per_read(fitted.to_numpy().T, tracks)
        return cls(counts.rename(columns=str), values, targets, libraries, per_read)

    def spiked(self, spikes: list[Spike], rng: np.random.Generator) -> pd.DataFrame:
        targets, values = self.targets, self.values.copy(order="F")
        for spike in spikes:
            counted = targets.positions[spike.rows] >= 0
            rows = spike.rows[counted]
            # A re-run has its library's CNVs. Without them it would be a reference free of noise.
            for sample in np.flatnonzero(self.libraries == self.libraries[spike.sample]):
                cells = targets.positions[rows], sample
                values[cells] = spiked_reads(
                    values[cells],
                    spike.type,
                    rng,
                    copies=targets.ploidy[rows, sample],
                    inside=spike.inside[counted],
                    sites=targets.sites[rows],
                    per_read=self.per_read,
                )
        table = pd.DataFrame(values, self.counts.index, targets.samples, copy=False)
        annotation = self.counts.drop(columns=targets.samples)
        return pd.concat([annotation, table], axis=1) if annotation.shape[1] else table


def _own_rows(spike: Spike) -> Ints:
    """Return the targets that lie mostly inside a spike."""
    return spike.rows[spike.inside >= 0.5]


def _outcomes(result: BatchResult, spikes: list[Spike], targets: Targets) -> list[tuple[str, str]]:
    """Return what became of each spike, and the filters of the calls there."""
    calls = scoring.calls_by_sample(result.calls, targets.table.index)
    unsound, found = scoring.without_result(result), []
    for spike in spikes:
        name, rows = targets.samples[spike.sample], _own_rows(spike)
        near = scoring.touching(calls[name], rows, spike.type)
        outcome = scoring.outcome(near, rows[targets.fitted[rows]], spike.type)
        filters = ";".join(dict.fromkeys(call.fields["filter"] for call in near))
        found.append((scoring.NO_RESULT if name in unsound else outcome, filters))
    return found


def _spike_table(
    spikes: list[tuple[int, Spike, tuple[str, str]]],
    result: BatchResult,
    targets: Targets,
    individuals: Ints,
) -> pd.DataFrame:
    names, samples = targets.table.index.tolist(), targets.samples.tolist()
    cells = targets.table["gene"].to_numpy(object, na_value=None)
    stated = result.sensitivity.reindex(index=names, columns=samples, fill_value=0).to_numpy()

    def row(number: int, spike: Spike, fate: tuple[str, str]) -> dict[str, Any]:
        rows = _own_rows(spike)
        genes = [spike.gene] if spike.gene else (x for i in rows for x in split_genes(cells[i]))
        return {
            "round": number,
            "sample": samples[spike.sample],
            "individual": individuals[spike.sample] + 1,
            "size": spike.size,
            "type": spike.type,
            "genes": list(dict.fromkeys(genes)),
            "first_target": names[rows[0]],
            "last_target": names[rows[-1]],
            "n_targets": len(rows),
            "normal_copies": targets.ploidy[rows[0], spike.sample],
            "stated": float(stated[rows, spike.sample].max()),
            "outcome": fate[0],
            "filter": fate[1],
        }

    return pd.DataFrame([row(*spike) for spike in spikes])
