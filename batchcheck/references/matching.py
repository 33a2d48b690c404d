"""Each sample's references for another caller. Nothing else in a check depends on them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Ints
from batchcheck.calls.find import Calls
from batchcheck.counts.quality import Batch
from batchcheck.counts.rules import Rules
from batchcheck.fit.batch import Fit
from batchcheck.fit.neighbours import NOBODY
from batchcheck.references.candidates import RARE, narrow
from batchcheck.references.false_targets import chance_beyond_limits
from batchcheck.references.search import choose_lists

HEAVILY_ALTERED = 0.1  # share of the targets that lie in a sample's own CNVs
FOREMOST = 2  # calls of a sample that are protected whatever it costs
AFFORDABLE = 1.0  # false targets that a sample may gain by protecting all its other calls
SHARES = ("pooled", "matched", "in_cnvs")


@dataclass(frozen=True, eq=False)
class Matching:
    """The lists of the usable samples.

    Attributes
    ----------
    samples : pandas.DataFrame
        Their ``reference``, ``sex``, ``reference_xy``, ``false_targets`` and ``fits``.
    false_targets : dict
        The share of all targets that is called against one ``pooled`` reference and against the
        ``matched`` lists. Both count true CNVs too, and ``in_cnvs`` is our estimate of that part.
    eligible, altered : pandas.Series
        Whether each may be in a list at all, and whether much of it lies in its own CNVs.
    carriers_listed : numpy.ndarray
        For each call, how many of its sample's references have it too.
    """

    samples: pd.DataFrame
    false_targets: dict[str, float | None]
    eligible: pd.Series
    altered: pd.Series
    carriers_listed: Ints


def match_references(
    batch: Batch, fit: Fit, calls: Calls, rules: Rules, outliers: Bools, groups: Ints
) -> Matching:
    """Choose the references of every usable sample.

    Parameters
    ----------
    batch, fit, calls
        Of the usable samples.
    rules : Rules
        Who may be a reference for whom.
    outliers : numpy.ndarray
        The samples that are in no list.
    groups : numpy.ndarray
        A number for each sample. A list stays in its own group while that has candidates.

    Returns
    -------
    Matching
    """
    names, allowed = batch.counts.columns, rules.allowed & ~outliers
    lists = lists_xy = _protective_lists(allowed, fit, calls, groups)
    if rules.same_sex is not None:
        lists_xy = _protective_lists(allowed & rules.same_sex, fit, calls, groups)
    listed, listed_xy = _marked(lists), _marked(lists_xy)
    has_list = listed.any(axis=1)

    # One target alone is no proof of a CNV, or a sample with scattered faults would have none.
    in_cnv = (calls.sides[:, fit.probe] != 0) & ~fit.lone[:, fit.probe]
    altered = in_cnv.mean(axis=1) > HEAVILY_ALTERED
    # Where a CNV is common, a sample may rightly differ from its list though it has no call.
    explained = in_cnv | (in_cnv.mean(axis=0) > RARE)
    matched = chance_beyond_limits(fit, listed)
    chances = (chance_beyond_limits(fit, allowed), matched, matched * explained)

    table = pd.DataFrame({"reference": _named(lists, names, altered)}, names).assign(
        sex=rules.sex,
        reference_xy=None if rules.same_sex is None else _named(lists_xy, names, altered),
        false_targets=np.where(has_list, (matched * ~explained).mean(axis=1, dtype=float), np.nan),
        fits=has_list & ~outliers,
    )
    shares = [float(each[has_list].mean()) if has_list.any() else None for each in chances]
    by_sex = (batch.ploidy[calls.starts] == 1).any(axis=1)
    carriers_listed = [
        (calls.carriers(call) & (listed_xy if by_sex[call] else listed)[sample]).sum()
        for call, sample in enumerate(calls.samples)
    ]
    return Matching(
        table,
        dict(zip(SHARES, shares, strict=True)),
        pd.Series(allowed.any(axis=0), names),
        pd.Series(altered, names),
        np.array(carriers_listed, dtype=np.int64),
    )


def _protective_lists(allowed: Bools, fit: Fit, calls: Calls, groups: Ints) -> Ints:
    """Keep the carriers of all a sample's calls out of its list, if it can afford that.

    Each call takes candidates away, and a short list adds noise at every target. That costs next
    to nothing in a quiet panel, and hundreds of false targets in an exome.
    """
    strict, sparing = (narrow(allowed, fit, calls, groups, n) for n in (np.inf, FOREMOST))
    lists = choose_lists(fit, strict)
    if np.array_equal(strict, sparing):
        return lists
    longer = choose_lists(fit, sparing)
    added = chance_beyond_limits(fit, _marked(lists)) - chance_beyond_limits(fit, _marked(longer))
    price = (added * (calls.sides[:, fit.probe] == 0)).mean(axis=1) * len(fit.shared)
    return np.where(price[:, None] <= AFFORDABLE, lists, longer)


def nothing_to_match(names: pd.Index, rules: Rules) -> Matching:
    """Return the outcome for a batch that is too small to fit."""
    table = pd.DataFrame({"reference": [[] for _ in names]}, names)
    table = table.assign(sex=rules.sex, reference_xy=None, false_targets=np.nan, fits=False)
    nobody = pd.Series(False, names)
    return Matching(table, dict.fromkeys(SHARES), nobody, nobody, np.zeros(0, dtype=np.int64))


def _marked(lists: Ints) -> Bools:
    """Turn rows of sample numbers into a table of samples by samples."""
    marked = np.zeros((len(lists), len(lists)), dtype=bool)
    marked[np.nonzero(lists != NOBODY)[0], lists[lists != NOBODY]] = True
    return marked


def _named(lists: Ints, names: pd.Index, altered: Bools) -> list[list[str]]:
    """Return the lists as names, with heavily altered samples last."""
    text = names.tolist()
    return [[text[k] for k in sorted(row[row != NOBODY], key=altered.item)] for row in lists]
