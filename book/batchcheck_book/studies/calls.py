"""Real batches with known CNVs or spiked ones, and how any caller's calls are scored on them.

Spikes are made and scored as in ``batchcheck validate``: an event is *found* if PASS calls of its
type cover half of its targets. A PASS call that touches no event is an *other call*, though some of
those are real CNVs that nobody typed. Only the exomes have true coordinates. The other panels get
evenly spaced stand-ins, since ExomeDepth needs some.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from batchcheck.settings import MIN_BOOTSTRAP
from batchcheck.validation.scoring import FOUND, calls_by_sample, outcome, touching
from batchcheck.validation.spikes import DELETION, DUPLICATION, spiked_reads
from batchcheck.verdict.check import check_batch
from batchcheck_book.chapters.records import table_path
from batchcheck_book.datasets.ion import load_ion_runs
from batchcheck_book.datasets.panels import load_panel
from batchcheck_book.datasets.registry import fetch

EXOMEDEPTH = table_path("exomedepth.csv")
EVENT = ["sample", "first_target", "last_target", "type"]
UNKNOWN = "unknown"
AS_SEQUENCED = "as sequenced"
SPIKES = {
    "del1": (1, DELETION),
    "dup1": (1, DUPLICATION),
    "del4": (4, DELETION),
    "dup4": (4, DUPLICATION),
}
SET_ASIDE = {"IP2": 24, "IP3": 24, "IP4": 16, "SN1_41_CGR": 12}  # Ion runs, and samples of each
MOST_CARRIERS = 30
MIN_SPIKED_DEPTH = 30  # a target's median reads
# The paper names these events. Which cell line has which, and that those of BRCA2 reach into the
# neighbouring controls, is inferred from the depth, on which all three replicates agree.
BRCA_EVENTS = {
    "BRCNV1": (r"BRCA1\.X1[45]", DELETION),
    "BRCNV2": (r"BRCA1\.X12", DUPLICATION),
    "BRCNV3": ("BRCA2|MED4|EDNRB|POU4F1", DUPLICATION),
    "BRCNV4": ("BRCA2|MED4", DELETION),
}


@dataclass(frozen=True, eq=False)
class Trial:
    """A matrix for a caller, and the right answer.

    Attributes
    ----------
    counts, panel : pandas.DataFrame
        Whole reads, and each target's ``chrom``, ``start``, ``end``, ``gene`` and ``control``.
    truth : pandas.DataFrame
        The known events, with the columns of `EVENT`. Calls on an "unknown" one count neither way.
    typed : list of str or None
        The samples whose calls are scored, if not all.
    """

    counts: pd.DataFrame
    panel: pd.DataFrame
    truth: pd.DataFrame
    typed: list[str] | None = None


def brca(replicate: str = "") -> Trial:
    """Return the paper's BRCA panel, or the nine samples of "lotA1", "lotA2" or "lotB1"."""
    panel = load_panel("brca")
    names = panel.counts.columns.str.replace("BRCNV-", "BRCNV")
    lines, numbers = (names.str.extract(p, expand=False) for p in ("iM3-([^-]+)", r"Rep(\d)"))
    lots = panel.labels.map({0: "_lotB", 1: "_lotA"}).to_numpy()
    counts = panel.counts.set_axis(lines + lots + numbers, axis=1)
    counts = counts.loc[:, counts.columns.str.endswith(replicate)]
    truth = [
        (name, *_ends(counts.index[counts.index.str.contains(pattern)]), kind)
        for name in counts
        for line, (pattern, kind) in BRCA_EVENTS.items()
        if name.startswith(line)
    ]
    genes = panel.annotation["gene"].fillna("control")
    return _trial(counts, _stand_ins(genes).assign(control=panel.annotation["control"]), truth)


def tumours(run: str) -> Trial:
    """Return one run of ifCNV's tumour panel, with its authors' array CGH by gene as the truth."""
    counts = pd.read_csv(fetch(f"cohorts/reads_{run}.tsv"), sep="\t", index_col=0)
    genes = counts.index.to_series().str.split("_").str[0]
    arrays = pd.read_csv(fetch("cohorts/res_CGH_Juno.txt"), sep="\t")
    arrays = arrays[arrays["Run"].eq(run) & arrays["sample"].isin(counts.columns)]
    arrays = arrays[arrays["gene"].isin(genes)]
    ratios = pd.to_numeric(arrays["ratio"], errors="coerce")
    kinds = np.select([ratios < 1, ratios >= 1], [DELETION, DUPLICATION], UNKNOWN)
    truth = [
        (name, *_ends(counts.index[genes == gene]), kind)
        for name, gene, kind in zip(arrays["sample"], arrays["gene"], kinds, strict=True)
    ]
    return replace(_trial(counts, _stand_ins(genes), truth), typed=list(arrays["sample"].unique()))


def exomes() -> Trial:
    """Return XHMM's 30 exomes, on part of chromosome 22."""
    counts = _deep(pd.read_csv(fetch("cohorts/DATA.RD.txt"), sep="\t", index_col=0).T)
    places = counts.index.to_series().str.extract(r"(?P<chrom>\w+):(?P<start>\d+)-(?P<end>\d+)")
    return _trial(counts, places.astype({"start": int, "end": int}).assign(gene=None), [])


def ion(runs: Iterable[str], n_samples: int) -> Trial:
    """Return so many samples from each of some Ion Torrent runs, as one batch."""
    every = load_ion_runs()
    drawn = [every[run].sample(n_samples, axis=1, random_state=0) for run in runs]
    counts = _deep(pd.concat(drawn, axis=1, join="inner"))
    return _trial(counts, _stand_ins(pd.Series("", counts.index)).assign(gene=None), [])


BATCHES: dict[str, Callable[[], Trial]] = {
    "germline/brca": brca,
    **{f"germline/brca {part}": partial(brca, part) for part in ("lotA1", "lotA2", "lotB1")},
    **{f"tumour/{run}": partial(tumours, run) for run in ("Run09", "Run11", "Run23", "Run41")},
    "spiked/xhmm": exomes,
    "spiked/ion, one run": partial(ion, ["IP1"], 36),
    "spiked/ion, three runs": partial(ion, ["SN1_27", "SN1_56", "SN2_2"], 12),
}


def spiked(trial: Trial, spike: str, seed: int) -> Trial:
    """Give up to 30 samples one of `SPIKES` each, by thinning their reads or adding half again."""
    (width, kind), rng = SPIKES[spike], np.random.default_rng(seed)
    carriers = rng.permutation(trial.counts.columns.tolist())[:MOST_CARRIERS].tolist()
    return _with_events(trial, dict.fromkeys(carriers, width), kind, rng)


def _with_events(
    trial: Trial, widths: Mapping[str, int], kind: str, rng: np.random.Generator
) -> Trial:
    """Give each named sample one event of so many targets, at a random place.

    ExomeDepth's stored scores are of these very places, so their order of drawing must stay.
    """
    counts, chroms = trial.counts.copy(), trial.panel["chrom"].to_numpy()
    deep = counts.median(axis=1).to_numpy() >= MIN_SPIKED_DEPTH
    truth = []
    for name, width in widths.items():
        starts = [
            row
            for row in range(len(counts) - width + 1)
            if deep[row : row + width].all() and chroms[row] == chroms[row + width - 1]
        ]
        targets = counts.index[rng.choice(starts) + np.arange(width)]
        reads = counts.loc[targets, name].to_numpy()
        counts.loc[targets, name] = spiked_reads(reads, kind, rng).astype(int)
        truth.append((name, *_ends(targets), kind))
    return _trial(counts, trial.panel, truth)


def trials(
    batches: Iterable[str] = BATCHES, spikes: Iterable[str] = SPIKES, *, seed: int
) -> dict[tuple[str, str], Trial]:
    """Return every matrix by its batch and its spike, which is `AS_SEQUENCED` for none."""
    found = {}
    for batch in batches:
        trial = found[batch, AS_SEQUENCED] = BATCHES[batch]()
        for spike in spikes if batch.startswith("spiked") else ():
            own_seed = len(SPIKES) * seed + list(SPIKES).index(spike)
            found[batch, spike] = spiked(trial, spike, own_seed)
    return found


def our_calls(trial: Trial) -> pd.DataFrame:
    """Return batchcheck's calls at its defaults: the columns of `EVENT`, a score and a filter."""
    return check_batch(trial.counts, trial.panel, n_bootstrap=MIN_BOOTSTRAP).calls[
        [*EVENT, "score", "filter"]
    ]


def score(trial: Trial, calls: pd.DataFrame) -> dict[str, int]:
    """Count the ``events``, those ``found``, and the ``other`` calls.

    If the calls have a ``filter``, only those that pass count. What the rest would add is given
    apart, as ``found_filtered`` and ``other_filtered``.
    """
    calls = calls if trial.typed is None else calls[calls["sample"].isin(trial.typed)]
    counted = _score(trial, calls)
    if "filter" in calls:
        every = _score(trial, calls.drop(columns="filter"))
        counted |= {f"{key}_filtered": every[key] - counted[key] for key in ("found", "other")}
    return counted


def _score(trial: Trial, calls: pd.DataFrame) -> dict[str, int]:
    made, found = calls_by_sample(calls, trial.counts.index), 0
    others = {name: [call for call in own if call.passes] for name, own in made.items()}
    for name, *ends, kind in trial.truth.itertuples(index=False):
        first, last = trial.counts.index.get_indexer(ends)
        rows = np.arange(first, last + 1)
        found += outcome(made[name], rows, kind) == FOUND
        explained = touching(made[name], rows, None if kind == UNKNOWN else kind)
        others[name] = [call for call in others.get(name, []) if call not in explained]
    events = int(trial.truth["type"].ne(UNKNOWN).sum())
    return {"events": events, "found": found, "other": sum(map(len, others.values()))}


def scores(
    matrices: Mapping[tuple[str, str], Trial],
    calls: Mapping[tuple[str, str], pd.DataFrame],
    most_other_in_tumours: int | None = None,
) -> pd.DataFrame:
    """Score one caller on every matrix.

    Parameters
    ----------
    matrices, calls : dict
        From `trials`, and the caller's calls under the same keys.
    most_other_in_tumours : int, optional
        Tumours are full of CNVs that the arrays do not list, so callers are compared there at equal
        numbers of other calls. The lowest-scored calls are dropped until this many are left.

    Returns
    -------
    pandas.DataFrame
        The result of `score`, by ``batch`` and ``spike``. Other calls are counted only on the
        matrices as sequenced, since the spiked ones would repeat them.
    """
    rows = {key: score(trial, calls[key]) for key, trial in matrices.items()}
    typed = {
        key: calls[key][calls[key]["sample"].isin(trial.typed)]
        for key, trial in matrices.items()
        if trial.typed is not None
    }
    for cut in sorted({value for table in typed.values() for value in table["score"]}):
        other = sum(rows[key]["other"] for key in typed)
        if most_other_in_tumours is None or other <= most_other_in_tumours:
            break
        rows |= {key: score(matrices[key], t[t["score"] > cut]) for key, t in typed.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["batch", "spike"])
    is_spiked = ~table.index.isin([AS_SEQUENCED], level="spike")
    table.loc[is_spiked, table.columns.str.startswith("other")] = 0
    return table


def sensitivity_study(n_draws: int, *, seed: int) -> pd.DataFrame:
    """Spike one-target deletions into the runs that were `SET_ASIDE`, whole and thinned.

    Returns
    -------
    pandas.DataFrame
        A row for each deletion: its ``run``, the ``share`` of reads that was kept, the sensitivity
        that was ``stated`` before any spike, and whether it is ``found``.
    """
    rows, rng = [], np.random.default_rng(seed)
    for (run, n_samples), share in product(SET_ASIDE.items(), (1, 0.1)):
        trial = ion([run], n_samples)
        trial.counts[:] = rng.binomial(trial.counts, share)
        before = check_batch(trial.counts, trial.panel, n_bootstrap=MIN_BOOTSTRAP).sensitivity
        for _ in range(n_draws):
            # The sensitivity is stated for a deletion that no other sample shares.
            targets = rng.choice(trial.counts.index, before.shape[1], replace=False)
            counts, spikes = trial.counts.copy(), list(zip(targets, before.columns, strict=True))
            for cell in spikes:
                counts.at[cell] = spiked_reads(np.array([counts.at[cell]]), DELETION, rng).item()
            calls = check_batch(counts, trial.panel, n_bootstrap=MIN_BOOTSTRAP).calls
            made = calls_by_sample(calls, counts.index)
            for target, name in spikes:
                found = outcome(made[name], counts.index.get_indexer([target]), DELETION) == FOUND
                rows.append((run, share, before.at[target, name], found))
    return pd.DataFrame(rows, columns=["run", "share", "stated", "found"])


def resolution_study(n_draws: int, *, seed: int) -> pd.DataFrame:
    """Give ten samples of each batch a deletion as long as their resolution, ``n_draws`` times.

    Returns
    -------
    pandas.DataFrame
        A row for each deletion: its ``batch``, its ``targets``, and whether it is ``found``.
    """
    rows, rng = [], np.random.default_rng(seed)
    for batch in (name for name in BATCHES if name.startswith("spiked")):
        trial = BATCHES[batch]()
        resolutions = check_batch(trial.counts, trial.panel).samples["resolution"].dropna()
        for _ in range(n_draws):
            widths = resolutions.sample(10, random_state=rng).astype(int).to_dict()
            drawn = _with_events(trial, widths, DELETION, rng)
            calls = check_batch(drawn.counts, drawn.panel, n_bootstrap=MIN_BOOTSTRAP).calls
            for number, width in enumerate(widths.values()):
                alone = replace(drawn, truth=drawn.truth.iloc[[number]])
                rows.append((batch, width, _score(alone, calls)["found"]))
    return pd.DataFrame(rows, columns=["batch", "targets", "found"])


def exomedepth_scores() -> pd.DataFrame:
    """Return the stored `scores` of ExomeDepth on the `trials` of seed 0, with its version."""
    return pd.read_csv(EXOMEDEPTH, index_col=["batch", "spike"])


def _trial(counts: pd.DataFrame, panel: pd.DataFrame, truth: Sequence[tuple[str, ...]]) -> Trial:
    panel = panel if "control" in panel else panel.assign(control=False)
    return Trial(counts.round().astype(int), panel, pd.DataFrame(truth, columns=EVENT))


def _stand_ins(genes: pd.Series) -> pd.DataFrame:
    """Place the targets 2 kb apart on one chromosome, with a megabase between genes."""
    start = 1_000_000 * genes.ne(genes.shift()).cumsum() + 2000 * np.arange(len(genes))
    return pd.DataFrame({"chrom": "1", "start": start, "end": start + 150, "gene": genes})


def _deep(counts: pd.DataFrame) -> pd.DataFrame:
    """Drop samples under a fifth of the typical depth, then targets too shallow to spike."""
    counts = counts.loc[:, counts.median() > 0.2 * counts.median().median()]
    return counts[counts.median(axis=1) > MIN_SPIKED_DEPTH]


def _ends(targets: pd.Index) -> tuple[str, str]:
    return targets[0], targets[-1]
