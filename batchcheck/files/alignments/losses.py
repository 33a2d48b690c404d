"""The fragments that our own filters dropped, and where that matters."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from batchcheck.messages import Note, counted, listed

MOST, PRESENT = 0.5, 0.1
# Of a call's change in depth. An aligner shares reads out between like sequences, so a target may
# keep only half of those that became ambiguous.
EXPLAINS = 1 / 3
REASONS = {
    "dropped_duplicates": "were marked as duplicates. If the library is made of amplicons, those "
    "are real reads, and CNVs are missed without them: add --duplicates keep",
    "dropped_mapq": "have a low mapping quality. Check the alignment, or lower --min-mapq",
    "dropped_flags": "have a SAM flag that --exclude-flags leaves out",
}


@dataclass(frozen=True, eq=False)
class Losses:
    """The fragments on the targets that did not count.

    Attributes
    ----------
    totals : pandas.DataFrame
        For each sample, the ``fragments`` that counted, and those dropped for each of `REASONS`.
    low_mapq : pandas.DataFrame
        Targets by samples: the fragments that were dropped for their mapping quality.
    by_umi : bool
        Whether UMIs marked the duplicates, so that it is no loss to drop most reads for that.
    """

    totals: pd.DataFrame
    low_mapq: pd.DataFrame
    by_umi: bool = False

    def notes(self, counts: pd.DataFrame) -> list[str]:
        """Name the samples, and the targets, that lost most of their fragments."""
        notes, shares = list[str](), self.totals.div(self.totals.sum(axis=1), axis=0)
        for column, reason in REASONS.items():
            if self.by_umi and column == "dropped_duplicates":
                continue
            if len(high := shares[column][shares[column] > MOST]):
                cases = listed((f"{name} ({share:.0%})" for name, share in high.items()), 5, False)
                end = f"were left out, as they {reason}."
                notes.append(
                    Note(f"Most fragments of {cases} {end}", high.index, f"Most fragments {end}")
                )
        mostly_lost = (self.low_mapq > counts).mean(axis=1) > MOST
        if mostly_lost.any() and shares["dropped_mapq"].median() <= MOST:
            notes.append(
                Note(
                    f"At {counted(mostly_lost.sum(), 'target')}, most reads were left out for low "
                    f"mapping quality: {listed(counts.index[mostly_lost], quote=False)}. A like "
                    "sequence lies elsewhere in the genome, so a CNV there can be missed or false. "
                    "With --min-mapq 0 those reads count, but the two places cannot be told apart."
                )
            )
        return notes

    def explain(self, calls: pd.DataFrame, counts: pd.DataFrame) -> np.ndarray:
        """Mark the calls whose missing or extra reads are made up by those of low mapping quality.

        A real CNV does not move reads across that filter. ``counts`` may hold stored normals too,
        and may lack the samples that failed.
        """
        explained = np.zeros(len(calls), dtype=bool)
        low_mapq = self.low_mapq.loc[:, self.low_mapq.columns.isin(counts.columns)]
        if calls.empty or low_mapq.shape[1] < 2:  # one file cannot show what is usual
            return explained
        ours = counts.columns.get_indexer(low_mapq.columns)
        kept, lost = counts.to_numpy(), low_mapq.reindex(counts.index).to_numpy()
        depth = np.median(kept, axis=0).clip(1)
        usual = np.median(lost, axis=0) / depth[ours]  # each sample loses a share everywhere
        first, last = (counts.index.get_indexer(calls[x]) for x in ("first_target", "last_target"))
        owners, ratios = low_mapq.columns.get_indexer(calls["sample"]), calls["ratio"].array
        for call in np.flatnonzero(owners >= 0):
            own, rows = owners[call], slice(first[call], last[call] + 1)
            level = kept[rows].sum(axis=0) / depth
            excess = lost[rows].sum(axis=0) / depth[ours] - usual * level[ours]
            moved = excess[own] - np.median(np.delete(excess, own))
            # A ratio near 0 is too rough to give the expected depth, so the other samples do.
            seen, others = level[ours[own]], np.median(np.delete(level, ours[own]))
            change = seen - (seen / ratios[call] if ratios[call] > PRESENT else others)
            explained[call] = -moved * change > EXPLAINS * change**2
        return explained
