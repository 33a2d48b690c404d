"""Choose the spikes, and share them out among the rounds, each of which is one check.

A spike should fare as it would alone. So those of one round lie apart and are of one size, they
leave most of the panel untouched, and a sample gets only one unless the panel is large.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Floats, Ints
from batchcheck.counts.gaps import LONG_GAP
from batchcheck.validation.spikes import DELETION, DUPLICATION
from batchcheck.validation.targets import Targets

ONE, SEVERAL, GENE = "one target", "three targets", "whole gene"
SIZES, TYPES = (ONE, SEVERAL, GENE), (DELETION, DUPLICATION)
TURNS = (ONE, SEVERAL, GENE, ONE)  # one target is the hardest, and the genes are judged by it
N_SEVERAL = 3
MARGIN = 2  # targets between a spike and any other CNV
MOST_SPIKED = 1 / 3  # of the targets, in one round
TARGETS_PER_SPIKE, MOST_PER_SAMPLE = 2000, 3  # more would look like a damaged sample's calls
ROUNDS, ROUNDS_IF_LARGE = 56, 16


@dataclass(frozen=True, eq=False)
class Spike:
    """A CNV of one copy: its sample's column, the ``rows`` that it touches, and how far."""

    sample: int
    type: str
    size: str
    rows: Ints
    inside: Floats
    gene: str | None = None  # of a whole-gene spike


class _Places(NamedTuple):
    genes: Sequence[str | None]
    rows: Sequence[Ints] | Ints


@dataclass
class _Round:
    spikes: list[Spike] = field(default_factory=list)
    taken: set[int] = field(default_factory=set)
    loads: Counter[int] = field(default_factory=Counter)
    n_spiked: int = 0


def spikes_per_sample(n_targets: int) -> int:
    """Return how many spikes a sample may have in one round."""
    return min(1 + n_targets // TARGETS_PER_SPIKE, MOST_PER_SAMPLE)


def default_rounds(n_targets: int) -> int:
    """Return fewer rounds for a large panel, where each costs more and holds more spikes."""
    return ROUNDS_IF_LARGE if spikes_per_sample(n_targets) == MOST_PER_SAMPLE else ROUNDS


def plan_rounds(
    targets: Targets, free: Bools, libraries: Ints, n_rounds: int, rng: np.random.Generator
) -> list[list[Spike]]:
    """Return the spikes of each round.

    Parameters
    ----------
    targets : Targets
        The panel.
    free : numpy.ndarray
        Targets by samples: where a spike may go.
    libraries : numpy.ndarray
        A number for each sample, which re-runs of one library share.
    n_rounds : int
        There are fewer if every sample has had every spike.
    rng : numpy.random.Generator
        Shuffles the places and the samples.

    Returns
    -------
    list of list of Spike
    """
    places = _places(targets)
    turns = [size for size in TURNS if places[size].genes]
    shares = Counter(turns[i % len(turns)] for i in range(n_rounds)) if turns else Counter()
    rounds = []
    for size, share in shares.items():
        spikes = _drawn(size, places[size], targets, free, libraries, rng)
        rounds += _packed(spikes, share, libraries, len(free))
    return rounds


def _places(targets: Targets) -> dict[str, _Places]:
    """Return the places for each size. Controls are not reported on."""
    control = targets.table["control"].to_numpy()
    wanted = ~control | control.all()
    first = np.unique(targets.sites, return_index=True)[1]
    first = first[wanted[first]]

    def is_compact(rows: Ints) -> Bools:
        return np.ptp(targets.starts[rows], axis=-1) < LONG_GAP

    runs = first[np.arange(len(first) - N_SEVERAL + 1)[:, None] + np.arange(N_SEVERAL)]
    labels = pd.factorize(targets.table["gene"])[0][runs]
    adjoin = np.ptp(targets.sites[runs], axis=1) == N_SEVERAL - 1
    runs = runs[adjoin & (np.ptp(labels, axis=1) == 0) & is_compact(runs)]
    # A label that is scattered over the genome, such as "SNP", names no gene.
    genes = {name: rows for name, rows in targets.genes.items() if wanted[rows].any()}
    genes = {name: rows for name, rows in genes.items() if is_compact(rows)}
    return {
        ONE: _Places([None] * len(first), first[:, None]),
        SEVERAL: _Places([None] * len(runs), runs),
        GENE: _Places(list(genes), list(genes.values())),
    }


def _drawn(
    size: str,
    places: _Places,
    targets: Targets,
    free: Bools,
    libraries: Ints,
    rng: np.random.Generator,
) -> Iterator[Spike]:
    """Go through all places in random order, again and again, with the samples taking turns.

    No sample gets one spike twice, since the second would count as evidence and add none.
    """
    uses, had = np.zeros(free.shape[1]), dict[int, list[int]]()
    for _ in range(free.any(axis=0).sum()):
        for choice in rng.permutation(len(TYPES) * len(places.rows)).tolist():
            place, kind = divmod(choice, len(TYPES))
            rows, inside = targets.reached(places.rows[place])
            allowed: Bools = np.all(free[rows], axis=0)
            allowed[had.setdefault(choice, [])] = False
            if allowed.any():
                sample = int(np.where(allowed, uses + rng.random(len(uses)), np.inf).argmin())
                uses[libraries == libraries[sample]] += 1
                had[choice].append(sample)
                yield Spike(sample, TYPES[kind], size, rows, inside, places.genes[place])


def _packed(
    spikes: Iterator[Spike], n_rounds: int, libraries: Ints, n_targets: int
) -> list[list[Spike]]:
    """Put each spike in the emptiest round that has room, and stop at the first that fits none.

    To pass it over and go on would favour the small genes, which fit more easily.
    """
    rounds, most = [_Round() for _ in range(n_rounds)], spikes_per_sample(n_targets)
    for spike in spikes:
        rows, library = spike.rows.tolist(), libraries[spike.sample]
        fitting = [
            one
            for one in rounds
            if one.loads[library] < most
            and (not one.spikes or one.n_spiked + len(rows) <= MOST_SPIKED * n_targets)
            and one.taken.isdisjoint(rows)
        ]
        if not fitting:
            break
        chosen = min(fitting, key=lambda one: one.n_spiked)
        chosen.spikes.append(spike)
        chosen.taken.update(with_margin(spike.rows, n_targets).tolist())
        chosen.loads[library] += 1
        chosen.n_spiked += len(rows)
    return [one.spikes for one in rounds if one.spikes]


def with_margin(rows: Ints, n_targets: int) -> Ints:
    """Return some rows and their neighbours."""
    return np.unique((rows[:, None] + np.arange(-MARGIN, MARGIN + 1)).clip(0, n_targets - 1))
