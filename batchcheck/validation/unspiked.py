"""What the batch shows with nothing spiked: each sample's CNVs, and the targets not to trust."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Ints
from batchcheck.messages import listed
from batchcheck.report import loci
from batchcheck.validation.plan import ONE
from batchcheck.validation.scoring import FOUND, Call
from batchcheck.validation.spikes import DELETION
from batchcheck.validation.targets import Targets
from batchcheck.verdict.result import BatchResult

TRUSTED = 0.8  # the least sensitivity of a trusted target
OFTEN, FEWEST = 0.2, 3  # a share of the individuals, and a number of them or of spikes
UNTRUSTED = {
    "not checked": "the target was not counted, or the stored normals lack it",
    "not callable": "it has next to no reads, or no normal copy number",
    "normal in doubt": "the counts cannot tell which level is normal there",
    "often called": f"at least {FEWEST} individuals and {OFTEN:.0%} of all have a call there, "
    "which is a common CNV or an artefact",
    "low sensitivity": f"the stated chance of finding its deletion is under {TRUSTED:.0%}",
    "spikes missed": f"of at least {FEWEST} deletions spiked there, most were not found",
}


def events(calls: Iterable[Call]) -> list[list[Call]]:
    """Gather the calls of each CNV."""
    found: dict[int, list[Call]] = {}
    for call in calls:
        found.setdefault(call.fields["event"], []).append(call)
    return list(found.values())


def described(calls: Iterable[Call]) -> str:
    """Name some calls in a line, with their copies and any filter."""
    phrases = []
    for call in calls:
        fields = call.fields
        within = f" ({loci.span(fields)})" if fields["genes"] else ""
        place = listed(fields["exons"], 3, False) or loci.place(fields) + within
        state = (
            f"{fields['copy_number']} copies" if call.passes else f"filtered: {fields['filter']}"
        )
        phrases.append(f"{call.type} of {place}, {state}")
    return "; ".join(phrases)


def sample_table(
    result: BatchResult,
    calls: Mapping[str, list[Call]],
    spikes: pd.DataFrame,
    not_spiked: Mapping[str, str],
) -> pd.DataFrame:
    """Return each new sample's CNVs as sequenced, and how its spikes fared or why it had none."""
    new = result.samples[result.samples["role"] == "new"]
    cnvs = [events(calls.get(name, [])) for name in new.index]
    n_passing = [sum(any(call.passes for call in event) for event in own) for own in cnvs]
    table = new[["status", "depth"]].assign(
        pass_cnvs=n_passing, filtered_cnvs=np.subtract(list(map(len, cnvs)), n_passing)
    )
    fared = spikes["outcome"].eq(FOUND).groupby(spikes["sample"]).agg(spikes="size", found="sum")
    table = table.join(fared.reindex(new.index, fill_value=0))
    return table.assign(not_spiked=pd.Series(not_spiked, dtype=object)).reset_index(names="sample")


def target_table(
    result: BatchResult,
    calls: Mapping[str, list[Call]],
    spikes: pd.DataFrame,
    targets: Targets,
    sound: Bools,
    individuals: Ints,
) -> pd.DataFrame:
    """Return every target's mean sensitivity in the ``sound`` samples, and any of `UNTRUSTED`."""
    names, samples = targets.table.index, targets.samples[sound]
    present = targets.ploidy[:, sound] > 0
    stated = result.sensitivity.reindex(index=names, columns=samples, fill_value=0).to_numpy()
    sensitivity = (stated * present).sum(axis=1) / np.maximum(present.sum(axis=1), 1)

    carriers = np.zeros((len(names), individuals.max() + 1), dtype=bool)
    for sample, individual in zip(samples, individuals[sound], strict=True):
        for call in calls.get(sample, []):
            carriers[call.first : call.last + 1, individual] = True
    called_in, in_doubt = carriers.sum(axis=1), np.zeros(len(names), dtype=bool)
    for locus in result.ambiguous:
        in_doubt[names.slice_indexer(locus["first_target"], locus["last_target"])] = True

    lost = spikes[spikes["size"].eq(ONE) & spikes["type"].eq(DELETION)]
    sites = targets.sites[names.get_indexer(lost["first_target"])]
    n_spikes, n_found = (
        np.bincount(sites, weights, len(names))[targets.sites].astype(int)
        for weights in (None, lost["outcome"].eq(FOUND))
    )
    signs = (
        targets.positions < 0,
        ~targets.fitted | ~present.any(axis=1),
        in_doubt,
        called_in >= max(FEWEST, OFTEN * len(set(individuals[sound]))),
        sensitivity < TRUSTED,
        (n_spikes >= FEWEST) & (2 * n_found < n_spikes),
    )
    table = targets.table[["gene", "exon", "chrom", "start", "end"]].assign(
        sensitivity=sensitivity,
        called_in=called_in,
        spikes=n_spikes,
        found=n_found,
        untrusted=np.select(signs, list(UNTRUSTED), ""),
    )
    return table.reset_index(names="target")


def gene_table(table: pd.DataFrame, targets: Targets) -> pd.DataFrame:
    """Sum up a `target_table` for each gene."""
    sizes = np.array(list(map(len, targets.genes.values())), dtype=np.int64)
    rows = np.concatenate([sizes[:0], *targets.genes.values()])
    each = table.iloc[rows].assign(gene=np.repeat(list(targets.genes), sizes))
    return (
        each.assign(untrusted=each["untrusted"] != "")
        .groupby("gene", sort=False, as_index=False)
        .agg(
            n_targets=("target", "size"),
            n_untrusted=("untrusted", "sum"),
            sensitivity=("sensitivity", "mean"),
        )
    )
