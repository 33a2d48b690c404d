"""Each sample's sex, from its depth on X and Y and from the sheet, and its normal copies there."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Floats
from batchcheck.blocks import median
from batchcheck.counts.chromosomes import SexChromosomes
from batchcheck.counts.gaps import ABSENT, CHANCE, PRESENT, evenly
from batchcheck.messages import listed

MIN_AUTOSOMAL = 3
ONE_COPY = np.log(2)
WINDOW = 0.3  # in log depth: a sample further than this from one or two copies of X has neither
# Log odds: of a sample with half or twice the X of its own sex, and of a wrong answer from Y.
ANEUPLOID, Y_MISLEADS = 4.0, 6.0
DECISIVE = 3.0  # log odds of 20 to 1
X_EFFICIENCY = 0.2  # how far a design's X targets may differ from the rest, in log depth
# Shares of the targets on Y. Women have reads on some, and a man with a deletion lacks most.
Y_IN_WOMEN, Y_AFTER_DELETION = 0.25, 0.1
HUMAN_PAR_END = 2_699_520  # X and Y are alike up to here in GRCh37, and a little further in GRCh38


@dataclass(frozen=True, eq=False)
class Sexes:
    """What X and Y say of each sample.

    Attributes
    ----------
    sex : pandas.Series
        "female", "male" or missing.
    single : numpy.ndarray
        The samples whose CNVs are called against one X and one Y.
    doubled : numpy.ndarray
        The samples whose depth on X is doubled to compare them with the rest. They differ from
        ``single`` only where the sheet is followed against the depth.
    halved : numpy.ndarray
        The targets on X of which ``single`` have one copy: all but pseudoautosomal ones.
    in_doubt : numpy.ndarray
        The samples whose X, Y and entry in the sheet disagree.
    notes : list of str
        Sentences on those.
    """

    sex: pd.Series
    single: Bools
    doubled: Bools
    halved: Bools
    in_doubt: Bools
    notes: list[str]


def find_sexes(
    reads: Floats, where: SexChromosomes, ends: Floats, stated: pd.Series, shared: Bools
) -> Sexes:
    """Decide each sample's sex, and the normal copy number on X and Y.

    Parameters
    ----------
    reads : numpy.ndarray
        Targets by usable samples, before any target is dropped: women have no reads on Y.
    where : SexChromosomes
        Which targets lie there.
    ends : numpy.ndarray
        Each target's last position, or NaN.
    stated : pandas.Series
        The sheet's sex for each sample, or NaN.
    shared : numpy.ndarray
        The targets that every panel design has.

    Returns
    -------
    Sexes
    """
    means = reads.mean(axis=1)
    covered = shared & (means > PRESENT * np.median(means[shared]))
    autosomal = covered & ~where.on_x & ~where.on_y
    anchored = autosomal.sum() >= MIN_AUTOSOMAL
    choices = (autosomal & anchored, covered & ~where.on_y, shared)
    baseline = evenly(reads, next(rows for rows in choices if rows.any()))
    # A deletion may take the median, but seldom the mean.
    depth = np.maximum(median(baseline, axis=0), PRESENT * baseline.mean(axis=0))
    depth[depth == 0] = np.inf
    autosomes = np.log(baseline / depth + ABSENT)
    x = np.log(reads[where.on_x] / depth + ABSENT)
    y = reads[where.on_y & shared] / depth > PRESENT

    telling = covered[where.on_x] & anchored
    found = _decide(x[telling], autosomes, y, stated, where)
    if anchored:
        paired = _pseudoautosomal(x, found.single, ends[where.on_x] <= HUMAN_PAR_END)
        if paired[telling].any():
            found = _decide(x[telling & ~paired], autosomes, y, stated, where)
        halved = where.on_x.copy()
        halved[where.on_x] = ~paired
        return replace(found, halved=halved)
    return found


def _decide(
    x: Floats, autosomes: Floats, y: Bools, stated: pd.Series, where: SexChromosomes
) -> Sexes:
    """Weigh X, Y and the sheet. The depth overrules the sheet in calls only if X and Y agree."""
    said_single, said_double = (stated.eq(s).to_numpy() for s in (where.with_y, where.without_y))
    nobody = np.zeros(len(stated), dtype=bool)
    share = y.mean(axis=0) if len(y) else np.zeros(len(stated))
    has_y = share > max(Y_IN_WOMEN, share.max() / 2)
    one_x = two_x = nearer_one = nobody
    if len(x):
        levels, middle = _levels(x, autosomes)
        odds = _odds_of_two(x[:, middle], autosomes[:, middle], levels)
        odds += Y_MISLEADS * (1 - 2 * has_y[middle].mean()) if len(y) else 0
        if abs(odds) >= DECISIVE:
            levels += ONE_COPY * (odds > 0)
            one_x, two_x = np.abs(levels) < WINDOW, np.abs(levels - ONE_COPY) < WINDOW
        else:  # two copies are the safer guess: a deletion is then called either way
            levels += ONE_COPY * (said_single[middle].sum() <= said_double[middle].sum())
        nearer_one = levels < ONE_COPY / 2

    if len(y):
        women = two_x & ~has_y
        only_men = y[2 * y[:, women].sum(axis=1) <= women.sum()]
        has_y |= one_x & (only_men.sum(axis=0) > Y_AFTER_DELETION * len(only_men))
        odd = np.where(has_y, two_x, one_x)
        reads_single, reads_double, guess = has_y & ~odd, ~has_y & ~odd, has_y
        both_agree = np.where(has_y, one_x, two_x)
    else:
        odd = both_agree = nobody
        reads_single, reads_double, guess = one_x, two_x, nearer_one
    said, told = said_single | said_double, reads_single | reads_double
    single = np.where(said & ~both_agree, said_single, guess)
    doubled = np.where(told, reads_single, single)
    sex = pd.Series(np.where(doubled, where.with_y, where.without_y), stated.index)
    sex = sex.where(told | said | odd)
    disputed = (reads_single & said_double) | (reads_double & said_single)

    notes = []
    called = np.where(single, where.with_y, where.without_y)
    for which, found in (
        (odd & has_y, f"Two copies of {where.x} beside a {where.y}"),
        (odd & ~has_y, f"One copy of {where.x} and no {where.y}"),
    ):
        if which.any():
            cases = [f"{stated.index[i]} (called as {called[i]})" for i in np.flatnonzero(which)]
            notes.append(
                f"{found}: {listed(cases, quote=False)}. The calls show this as a gain or a loss. "
                "If that is the wrong sex, give the right one in the sample sheet."
            )
    for which, followed in (
        (disputed & both_agree, "CNVs are called against the sex that the depth shows"),
        (disputed & ~both_agree, "A CNV can look the same, so calls follow the sheet"),
    ):
        if which.any():
            cases = [f"{name} reads as {seen}" for name, seen in sex[which].items()]
            notes.append(
                f"The sheet's sex disagrees with the depth: {listed(cases, quote=False)}. Check "
                f"for a sample swap. {followed}."
            )
    return Sexes(sex, single, doubled, where.on_x, odd | disputed, notes)


def _levels(x: Floats, autosomes: Floats) -> tuple[Floats, Bools]:
    """Return each sample's log depth on X over that of the batch's middle, and who is there."""

    def level(log_depths: Floats) -> Floats:
        return median(log_depths - median(log_depths, axis=1)[:, None], axis=0)

    levels = level(x) - level(autosomes)
    middle = np.abs(levels - np.sort(levels)[levels.size // 2]) < WINDOW
    return levels - np.median(levels[middle]), middle


def _odds_of_two(x: Floats, autosomes: Floats, levels: Floats) -> float:
    """Return the log odds that the middle samples, whose depths are given, have two X and not one.

    Samples are easily compared with each other. It is this that takes evidence.
    """
    halved, doubled = ((np.abs(levels - step) < WINDOW).sum() for step in (-ONE_COPY, ONE_COPY))
    # Two copies put X at the depth of the autosomes, as far as a few targets can show that.
    typical_x, typical = median(x, axis=1), median(autosomes, axis=1)
    offset = np.median(typical_x) - np.median(typical)
    variance = X_EFFICIENCY**2 + typical.var() * np.pi / 2 * (1 / len(x) + 1 / len(typical))
    by_depth = ((offset + ONE_COPY) ** 2 - offset**2) / (2 * variance)
    return float(ANEUPLOID * (halved - doubled) + by_depth)


def _pseudoautosomal(x: Floats, men: Bools, in_human_region: Bools) -> Bools:
    """Mark the targets on X at which men are as deep as women.

    Among few men or few women a CNV looks the same, so the position must then agree.
    """
    fewer = min(men.sum(), (~men).sum())
    if not fewer or not len(x):
        return in_human_region & ~in_human_region.all()
    of_men, of_women = median(x[:, men], axis=1), median(x[:, ~men], axis=1)
    spread = 1.48 * median(np.abs(x - np.where(men, of_men[:, None], of_women[:, None])), axis=1)
    error = spread * np.sqrt(np.pi / 2 * (1 / men.sum() + 1 / (~men).sum()))
    above_half = of_men - of_women + ONE_COPY
    as_deep = (above_half > ONE_COPY / 2) & (of_women > np.log(PRESENT))
    return as_deep & (in_human_region | ((fewer >= CHANCE) & (above_half > 3 * error)))
