"""Each sample's sex, from its depth on X and Y and from the sheet, and its normal copies there."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Floats
from batchcheck.blocks import median
from batchcheck.counts.chromosomes import Chromosomes
from batchcheck.counts.gaps import ABSENT, PRESENT, evenly
from batchcheck.counts.pseudoautosomal import ONE_COPY, find_pseudoautosomal
from batchcheck.counts.purity import mixed_sexes
from batchcheck.messages import Note, listed

MIN_AUTOSOMAL = 3
WINDOW = 0.3  # in log depth: a sample further than this from one or two copies of X has neither
# Log odds: of a sample with half or twice the X of its own sex, and of a wrong answer from Y.
ANEUPLOID, Y_MISLEADS = 4.0, 6.0
DECISIVE = 3.0  # log odds of 20 to 1
X_EFFICIENCY = 0.2  # how far a design's X targets may differ from the rest, in log depth
# Shares of the targets on Y. Women have reads on some, and a man with a deletion lacks most.
Y_IN_WOMEN, Y_AFTER_DELETION = 0.25, 0.1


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
    in_doubt : numpy.ndarray
        The samples whose X, Y and entry in the sheet disagree.
    notes : list of str
        Sentences on those.
    sex_linked : numpy.ndarray
        The targets on X and Y of which ``single`` have one copy: all but pseudoautosomal ones.
    stated : pandas.Series
        The sex in the sheet.
    disputed, contradicted : numpy.ndarray
        The samples that read as the other sex, and those in which no CNV could explain that.
    mixed : numpy.ndarray
        The samples that hold the DNA of both sexes.
    builds : list of str
        The human builds that the targets and their depths allow.
    """

    sex: pd.Series
    single: Bools
    doubled: Bools
    in_doubt: Bools
    notes: list[str]
    sex_linked: Bools
    stated: pd.Series
    disputed: Bools
    contradicted: Bools
    mixed: Bools
    builds: list[str] = field(default_factory=list)


def find_sexes(reads: Floats, where: Chromosomes, stated: pd.Series, shared: Bools) -> Sexes:
    """Decide each sample's sex, and the normal copy number on X and Y.

    Parameters
    ----------
    reads : numpy.ndarray
        Targets by usable samples, before any target is dropped: women have no reads on Y.
    where : Chromosomes
        Which targets lie there.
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
    rows = where.on_x | where.on_y
    shares = reads[rows] / depth
    depths, has_reads = np.log(shares + ABSENT), shares > PRESENT
    on_x, on_y = (where.on_x & covered)[rows] & anchored, (where.on_y & shared)[rows]

    # Sex is first read where no build has a pseudoautosomal region, and then wherever none lies.
    tips = np.any([np.zeros_like(rows), *where.pseudoautosomal.values()], axis=0)[rows]
    x = on_x & ~tips if where.is_stated or (on_x & ~tips).any() else on_x
    y = on_y & (~tips | (has_reads.any(axis=1) & ~has_reads.all(axis=1)))
    men = _decide(depths[x], autosomes, shares[y], stated, where).single
    # Without autosomes the depths cannot be compared, and the build alone decides.
    paired = find_pseudoautosomal(depths, men if anchored else men | men.any(), where)
    x, y = on_x & ~paired.targets, on_y & ~paired.targets
    found = _decide(depths[x], autosomes, shares[y], stated, where)
    sex_linked = rows.copy()
    sex_linked[rows] = ~paired.targets
    notes = found.notes + paired.notes
    return replace(found, notes=notes, sex_linked=sex_linked, builds=paired.builds)


def _decide(
    x: Floats, autosomes: Floats, on_y: Floats, stated: pd.Series, where: Chromosomes
) -> Sexes:
    """Weigh X, Y and the sheet. The depth overrules the sheet in calls only if X and Y agree."""
    said_single, said_double = (stated.eq(s).to_numpy() for s in (where.with_y, where.without_y))
    nobody, y = np.zeros(len(stated), dtype=bool), on_y > PRESENT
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
    # No CNV gives a woman a Y.
    contradicted = (disputed & both_agree) | (said_double & has_y)
    mixed = nobody
    if len(x) and len(y):
        level = np.exp(_level(autosomes))
        mixed = mixed_sexes(np.exp(x) / level, on_y / level, has_y & one_x, ~has_y & two_x)

    called = pd.Series(np.where(single, where.with_y, where.without_y), stated.index)
    notes = [
        *_aneuploid(called[odd & has_y & ~mixed], f"Two copies of {where.x} beside a {where.y}"),
        *_aneuploid(called[odd & ~has_y & ~mixed], f"One copy of {where.x} and no {where.y}"),
        *_disputed(
            sex[disputed & both_agree], "CNVs are called against the sex that the depth shows"
        ),
        *_disputed(
            sex[disputed & ~both_agree], "A CNV can look the same, so calls follow the sheet"
        ),
    ]
    in_doubt, sex_linked = odd | disputed | mixed, where.on_x | where.on_y
    return Sexes(
        sex, single, doubled, in_doubt, notes, sex_linked, stated, disputed, contradicted, mixed
    )


def _aneuploid(called: pd.Series, found: str) -> list[str]:
    if called.empty:
        return []
    cases = listed((f"{name} (called as {sex})" for name, sex in called.items()), quote=False)
    text = (
        f"{found}: {cases}. The calls show this as a gain or a loss. If that is the wrong sex, "
        "give the right one in the sample sheet."
    )
    return [Note(text, called.index, f"{found} were found.")]


def _disputed(seen: pd.Series, followed: str) -> list[str]:
    if seen.empty:
        return []
    cases = listed((f"{name} reads as {sex}" for name, sex in seen.items()), quote=False)
    start, end = "The sheet's sex disagrees with the depth", f"Check for a sample swap. {followed}."
    return [Note(f"{start}: {cases}. {end}", seen.index, f"{start}. {end}")]


def _level(log_depths: Floats) -> Floats:
    return median(log_depths - median(log_depths, axis=1)[:, None], axis=0)


def _levels(x: Floats, autosomes: Floats) -> tuple[Floats, Bools]:
    """Return each sample's log depth on X over the batch's commonest level, and who is there."""
    levels = _level(x) - _level(autosomes)
    # The median would be any sample that lies between equally many men and women.
    ordered = np.sort(levels)
    below, above = np.searchsorted(ordered, [ordered - WINDOW / 2, ordered + WINDOW / 2])
    commonest = ordered[::-1][(above - below)[::-1].argmax()]
    middle = np.abs(levels - commonest) < WINDOW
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
