"""Which samples are outliers, and why.

A sample is judged twice. First every unrelated sample may predict it, whatever the rules say of
references: if it stands out even then, it is *damaged* or too *shallow*. Then it is judged against
its own references: if it stands out only there, it is sound, but *unlike* them.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis_lib.arrays import Bools, Floats
from batchcheck.calls.blind import SAFE, sensitivity
from batchcheck.calls.events import number_events
from batchcheck.calls.find import find_calls
from batchcheck.counts.quality import Batch
from batchcheck.counts.rules import Rules
from batchcheck.fit.batch import Fit
from batchcheck.groups.combined import pattern_groups
from batchcheck.outliers.evidence import SUSPECT, excess, sample_evidence

DAMAGED, SHALLOW, UNLIKE = "damaged", "shallow", "unlike"
NOISIER = 1.5  # times the usual noise, at which a call's score is less than half what it would be
STANDARD_ERRORS = 3.0  # by which the evidence must be low too, which matters in a tiny panel
BLIND, SIGHTED = 0.9, 0.5  # shares of blind targets: in an outlier, and at most in its peers
FEWEST_PEERS = 3
# A flood is this many times the usual number of slight calls, and a margin: a share of the targets.
FLOOD, MARGIN_SHARE, MARGIN_LIMITS = 4, 0.05, (3, 10)
CLEAR_SCORE, CLEAR_TARGETS = 10.0, 3  # a call that reaches both is not slight: noise makes none


@dataclass(frozen=True, eq=False)
class Judgement:
    """The signs of each usable sample in one fit, and what they come to.

    Attributes
    ----------
    evidence : numpy.ndarray
        In nats per target.
    signs : pandas.DataFrame
        Its ``noise`` and ``depth`` over those of its peers, its ``slight_calls`` and their
        ``usual_calls``, and whether it is ``noisy`` or ``flooded``.
    cause : numpy.ndarray
        `DAMAGED`, `SHALLOW` or `UNLIKE` for an outlier, and otherwise empty.
    """

    evidence: Floats
    signs: pd.DataFrame
    cause: np.ndarray

    @property
    def outliers(self) -> Bools:
        """Mark the samples that have a cause."""
        return self.cause != ""


def judge_samples(batch: Batch, fit: Fit, rules: Rules) -> Judgement:
    """Find the damaged and the shallow samples, in a fit of all comparable samples."""
    found = _judge(batch, fit, rules.comparable, rules.tumours)
    # If no new sample resembles the normals, the fault may as well lie with the normals' lot.
    new = ~batch.counts.columns.isin(rules.normals)
    if rules.normals and found.outliers[new].all():
        cause = np.where(new & (found.cause == DAMAGED), UNLIKE, found.cause)
        return Judgement(found.evidence, found.signs, cause)
    return found


def sound_references(allowed: Bools, outliers: Bools) -> Bools:
    """Take the outliers out of each sound sample's references, unless it has no others.

    Outliers still serve each other, since a fault that they share then cancels in their calls.
    """
    sound = allowed & (~outliers | outliers[:, None])
    return np.where(sound.any(axis=1, keepdims=True), sound, allowed)


def judge_references(
    batch: Batch, fit: Fit, rules: Rules, references: Bools, first: Judgement
) -> Judgement:
    """Add the samples that stand out in the final ``fit``, made with their own ``references``."""
    final = _judge(batch, fit, references, rules.tumours)
    restricted = (rules.allowed != rules.comparable).any(axis=1)
    # Noise that a sample gains only by losing the outliers as references is no fault of its own.
    flooded = np.where(final.signs["flooded"], DAMAGED, "")
    late = np.where(restricted & (final.cause != ""), UNLIKE, flooded)
    signs = final.signs.copy()
    signs[first.outliers] = first.signs[first.outliers]
    return Judgement(final.evidence, signs, np.where(first.outliers, first.cause, late))


def _judge(batch: Batch, fit: Fit, allowed: Bools, tumours: Bools) -> Judgement:
    """Compare each sample with its peers: its references in its own group, or else all of them."""
    groups = pattern_groups(batch, fit)
    own_group = allowed & (groups[:, None] == groups)
    peers = np.where(own_group.sum(axis=1, keepdims=True) >= FEWEST_PEERS, own_group, allowed)

    evidence = sample_evidence(fit, allowed, groups)
    # A mean of few references adds noise of its own, which is no fault of the sample.
    n_references = allowed.sum(axis=1)
    noise = evidence.noise / np.sqrt(1 + 1 / np.where(n_references, n_references, len(allowed)))
    usual = _peers_median(noise, peers)
    # Near the limit of detection, less noise than that already blinds a sample.
    blind = (sensitivity(fit, fit.probe) < SAFE).mean(axis=1)
    blinded = (blind > BLIND) & (_peers_median(blind, peers) < SIGHTED) & (noise > SUSPECT * usual)
    # A few peers can be alike by chance, and then tell less of what is usual.
    n_peers = np.maximum(peers.sum(axis=1), 1)
    matters = blinded & (n_peers > FEWEST_PEERS)
    matters |= excess(noise, usual) > NOISIER ** (1 + 1 / n_peers)
    noisy = matters & (np.log(noise / usual) > STANDARD_ERRORS / np.sqrt(2 * evidence.n_targets))

    slight = _slight_calls(batch, fit)
    usual_calls = _peers_median(slight, peers)
    margin = np.clip(MARGIN_SHARE * len(fit.shared), *MARGIN_LIMITS)
    flooded = (slight > FLOOD * usual_calls + margin) & ~tumours

    depth = batch.depth[batch.counts.columns].to_numpy()
    signs = {"noise": noise / usual, "depth": depth / _peers_median(depth, peers)}
    # Counting noise goes as one over the root of the depth. Can that explain most of the loss?
    shallow = noisy & (signs["depth"] ** -0.5 > np.sqrt(signs["noise"]))
    signs |= {"slight_calls": slight, "usual_calls": usual_calls}
    return Judgement(
        evidence.per_target,
        pd.DataFrame(signs, batch.counts.columns).assign(noisy=noisy, flooded=flooded),
        np.select([shallow, noisy | flooded], [SHALLOW, DAMAGED], ""),
    )


def _slight_calls(batch: Batch, fit: Fit) -> Floats:
    """Count each sample's events that are short or weak, as those that a fault makes are."""
    calls = find_calls(fit)
    events = number_events(calls, fit, batch)
    scores, lengths = (np.bincount(events, x)[events] for x in (calls.scores, calls.lengths))
    slight = (np.diff(events, prepend=0) > 0) & ((scores < CLEAR_SCORE) | (lengths < CLEAR_TARGETS))
    return np.bincount(calls.samples[slight], minlength=len(fit.levels)).astype(float)


def _peers_median(values: Floats, peers: Bools) -> Floats:
    """Return the median over each row's peers. It is NaN without any, so no limit is passed."""
    return np.array([np.median(values[row]) if row.any() else np.nan for row in peers])
