"""Find the groups, with no random numbers: split too finely, then join what is not apart."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from analysis_lib.arrays import Bools, Floats, Ints, Singles
from batchcheck.blocks import median
from batchcheck.groups.costs import Costs
from batchcheck.settings import MIN_SEPARATION

MIN_GROUP = 3  # so that a member's reference is a median of at least two others
MOST_PARTS = 16
DIRECTIONS = 2  # along which each part is cut on trial
MARGIN = 0.07  # in log separation, or in a sample's cost, within which the outcome is close
UNDECIDED = 0.05  # the share of samples that are so near another group in a close outcome
# Limits on the work, which a clear answer never reaches.
MOST_MOVES, EXACT_UP_TO, POWER_STEPS = 10, 64, 3


@dataclass(frozen=True, eq=False)
class Stage:
    """Groups on the way from many to two, and how far ``apart`` the closest two of them are."""

    groups: list[Bools]
    apart: float


@dataclass(frozen=True, eq=False)
class Grouping:
    """The groups that are apart or, if there are none, the two that were joined last."""

    groups: list[Bools]
    separation: float
    close: bool


def find_groups(costs: Costs) -> Grouping:
    """Group at least six samples."""
    stages = join(split_finely(costs), costs.separation)
    chosen = first_apart(stages, MIN_SEPARATION)
    close = is_close(stages, MIN_SEPARATION)
    if chosen is None:
        widest = max(stage.apart for stage in stages)
        return Grouping(settle(costs, stages[-1].groups), widest, close)
    groups = settle(costs, chosen.groups)
    cheapest = np.sort(costs.table(groups), axis=1)
    undecided = cheapest[:, 1] - cheapest[:, 0] < MARGIN
    return Grouping(groups, chosen.apart, close or bool(undecided.mean() >= UNDECIDED))


def split_finely(costs: Costs) -> list[Bools]:
    """Split the largest part in two, until the parts are too small or too many."""
    n_samples = len(costs.residuals)
    parts = [np.ones(n_samples, dtype=bool)]
    while len(parts) < MOST_PARTS and parts[-1].sum() >= 2 * MIN_GROUP:
        part, half = parts.pop(), np.zeros(n_samples, dtype=bool)
        half[part] = _cheapest_half(costs.among(part))
        parts = sorted([*parts, half, part & ~half], key=np.count_nonzero)
    return parts


def _cheapest_half(costs: Costs) -> Bools:
    """Cut along each main direction, let the samples settle, and keep the cheapest outcome."""
    off = (costs.patterns - median(costs.patterns, axis=0)) * costs.scales
    # Roots keep a few targets, or a few samples, from making a direction.
    tempered = np.sign(off) * np.sqrt(np.abs(off) * costs.weights)
    outcomes = []
    for line in principal_scores(tempered, DIRECTIONS).T:
        ordered = np.argsort(line, kind="stable")
        half = np.zeros(len(line), dtype=bool)
        half[ordered[: MIN_GROUP + cut_squares(line[ordered]).argmax()]] = True
        outcomes.append(settle(costs, [half, ~half]))
    return min(outcomes, key=lambda pair: costs.table(pair)[np.transpose(pair)].sum())[0]


def settle(costs: Costs, groups: list[Bools]) -> list[Bools]:
    """Move each sample to its cheapest group, until none moves or a group would get too small."""
    for _ in range(MOST_MOVES):
        cheapest = costs.table(groups).argmin(axis=1)
        moved = [cheapest == number for number in range(len(groups))]
        if np.array_equal(moved, groups) or min(map(np.count_nonzero, moved)) < MIN_GROUP:
            break
        groups = moved
    return groups


def join(groups: list[Bools], measure: Callable[[Bools, Bools], float]) -> list[Stage]:
    """Join the closest two groups by ``measure``, again and again, and return every stage."""
    stages, parts = [], dict(enumerate(groups))
    apart = {(a, b): measure(parts[a], parts[b]) for a, b in combinations(parts, 2)}
    while apart:
        a, b = min(apart, key=apart.__getitem__)
        stages.append(Stage(list(parts.values()), apart[a, b]))
        joined, name = parts.pop(a) | parts.pop(b), len(groups) + len(stages)
        apart = {pair: value for pair, value in apart.items() if a not in pair and b not in pair}
        apart |= {(other, name): measure(part, joined) for other, part in parts.items()}
        parts[name] = joined
    return stages


def first_apart(stages: list[Stage], threshold: float) -> Stage | None:
    """Return the first stage at which every two groups are at least ``threshold`` apart."""
    return next((stage for stage in stages if stage.apart >= threshold), None)


def is_close(stages: list[Stage], threshold: float) -> bool:
    """Tell whether a slightly lower threshold gives other groups than a slightly higher one."""
    lower, higher = (first_apart(stages, threshold * np.exp(step)) for step in (-MARGIN, MARGIN))
    return lower is not higher


def numbered(groups: list[Bools]) -> Ints:
    """Return each sample's group as a number."""
    return np.argmax(groups, axis=0)


def principal_scores(rows: Singles, count: int) -> Floats:
    """Return the rows' first principal components, as columns."""
    rows = rows - rows.mean(axis=0)
    if len(rows) <= EXACT_UP_TO:
        variances, scores = np.linalg.eigh((rows @ rows.T).astype(float))
        return (scores * np.sqrt(np.abs(variances)))[:, ::-1][:, :count]
    # Repeated products turn some of the rows towards the leading directions of all.
    axes = rows[:: len(rows) // EXACT_UP_TO + 1]
    for _ in range(POWER_STEPS):
        axes = np.linalg.qr(rows @ axes.T)[0].T @ rows
    scores, lengths, _ = np.linalg.svd(rows @ np.linalg.qr(axes.T)[0], full_matrices=False)
    return (scores * lengths)[:, :count].astype(float)


def cut_squares(ordered: Singles) -> Singles:
    """Return the sum of squares that each allowed cut explains, given centred rows in order."""
    n = len(ordered)
    sizes = np.arange(MIN_GROUP, n - MIN_GROUP + 1)
    factors = (n / (sizes * (n - sizes))).astype(ordered.dtype)
    sums = np.cumsum(ordered[:-MIN_GROUP], axis=0)[MIN_GROUP - 1 :]
    return (sums.T**2 * factors).T
