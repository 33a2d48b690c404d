"""Find the calls that a whole lot or run shares, and that may therefore be no CNV.

A lot moves every one of its samples. A CNV, however common, leaves some without it. So what counts
is not how many are called, but whether any clearly lack the change.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints
from batchcheck.calls.find import Calls
from batchcheck.fit.batch import Fit

# Unrelated carriers. Samples with their own pattern are known to be a lot. New samples need not be.
FEWEST_IN_GROUP, FEWEST_IN_RUN = 3, 4
EXCEPTIONS, EXCEPTION_SHARE = 2, 0.1  # one sample can be of another lot, or have a CNV on top
STANDARD_ERRORS = 3.0
CHANCE = 0.05  # that all would be carriers, if the CNV were as common as in the other samples
HALVED, NO_COPY = 0.3, 0.3  # the change in a root ratio at one copy; the root ratio at none
MAD_TO_SD = 1.48


@dataclass(frozen=True, eq=False)
class Lots:
    """A number for each sample's lot, and the ``fewest`` of one lot that are more than a family."""

    labels: Ints
    fewest: int


def find_lots(groups: Ints, is_normal: Bools) -> list[Lots]:
    """Part the samples by their groups, and into normals and new ones, wherever that parts them."""
    ways = Lots(groups, FEWEST_IN_GROUP), Lots(is_normal.astype(np.int64), FEWEST_IN_RUN)
    return [lots for lots in ways if np.ptp(lots.labels) > 0]


def shared_by_lots(
    calls: Calls, fit: Fit, partitions: list[Lots], sound: Bools, unrelated: Bools
) -> tuple[Bools, list[tuple[Bools, slice]]]:
    """Mark the calls that their sample's lot shares. Also return each such lot and its targets.

    Only ``sound`` samples speak for a lot. Those that are not ``unrelated`` count as one.
    """
    shared, places = np.zeros(len(calls.starts), dtype=bool), []
    for lots, call in product(partitions, range(len(shared))):
        targets, own = slice(calls.starts[call], calls.stops[call]), calls.samples[call]
        members, voters = lots.labels == lots.labels[own], sound & fit.seen[:, targets.start]
        inside, outside = voters & members, voters & ~members
        if inside.sum() < lots.fewest:
            continue
        roots, errors = _root_ratios(fit, targets)
        changes = (roots - 1) * np.sign(roots[own] - 1)
        usual = np.median(changes[inside])
        if usual < min(changes[own], HALVED) / 2 or changes[own] > 2 * usual + HALVED:
            continue
        carriers = voters & (changes > usual / 2)
        among = np.ix_(inside & carriers, inside & carriers)
        effective_n = (1 / (~unrelated[among]).sum(axis=1)).sum()
        frequency = ((carriers & outside).sum() + 0.5) / (outside.sum() + 1)
        if effective_n < lots.fewest - 0.5 or frequency**effective_n > CHANCE:
            continue
        # Exceptions lack the change, or lack both copies, or have it in a lot that mostly does not.
        scatter = np.maximum(
            errors, MAD_TO_SD * np.median(np.abs(changes[inside & carriers] - usual))
        )
        differ = inside & (np.abs(changes - usual) > STANDARD_ERRORS * scatter)
        exceptions = differ & (~carriers | (roots < NO_COPY))
        is_rare = 2 * np.bincount(lots.labels, carriers) < np.bincount(lots.labels, voters)
        exceptions |= carriers & is_rare[lots.labels] & (changes > STANDARD_ERRORS * errors)
        if exceptions.sum() < max(EXCEPTIONS, EXCEPTION_SHARE * inside.sum()):
            shared[call] = True
            places.append((members, targets))
    return shared, places


def _root_ratios(fit: Fit, targets: slice) -> tuple[Floats, Floats]:
    """Return each sample's mean root ratio over some targets, and its standard error."""
    noise = fit.noise.counting[:, targets] + fit.noise.technical[:, targets]
    precision = fit.chain.weights[targets] / noise.astype(float)
    total = precision.sum(axis=1)
    roots = (precision * np.exp(fit.log_ratios[:, targets] / 2)).sum(axis=1) / total
    return roots, np.sqrt(1 / total + fit.wave) / 2
