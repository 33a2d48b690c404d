"""The targets on X and Y of which both sexes have two copies: by the genome build, and by depth."""

from dataclasses import dataclass

import numpy as np

from analysis_lib.arrays import Bools, Floats
from batchcheck.blocks import median
from batchcheck.counts.chromosomes import Chromosomes
from batchcheck.counts.gaps import CHANCE, PRESENT
from batchcheck.messages import Note, counted

ONE_COPY = np.log(2)
NEARLY_ALL = 0.9
# Its PAR2 lies where MECP2 and F8 do in the others. It is too rare to excuse a man's gain there.
RARE_BUILD = "T2T-CHM13"


@dataclass(frozen=True, eq=False)
class Pseudoautosomal:
    """Which of the targets on X and Y are so, the builds that remain possible, and notes."""

    targets: Bools
    builds: list[str]
    notes: list[str]


def find_pseudoautosomal(depths: Floats, men: Bools, where: Chromosomes) -> Pseudoautosomal:
    """Follow the build. Where the targets leave several, let men's and women's depths choose.

    Parameters
    ----------
    depths : numpy.ndarray
        Log depths over those of the autosomes, for the targets on X and Y by the samples.
    men : numpy.ndarray
        The samples with one X and a Y.
    where : Chromosomes
    """
    rows = where.on_x | where.on_y
    on_x, regions = where.on_x[rows], {x: own[rows] for x, own in where.pseudoautosomal.items()}
    fewer, nowhere = min(men.sum(), (~men).sum()), np.zeros_like(on_x)
    if not fewer:
        common = _common(regions)
        agreed = np.all(list(common.values()), axis=0) if common else nowhere
        return Pseudoautosomal(agreed, list(regions), _doubt(common, agreed) if men.any() else [])

    of_men, of_women = median(depths[:, men], axis=1), median(depths[:, ~men], axis=1)
    covered = of_women > np.log(PRESENT)
    above_half = depths[:, men] - of_women[:, None] + ONE_COPY
    # On X men are half as deep as women unless it is pseudoautosomal. On Y women have no reads.
    as_deep = np.where(on_x, of_men - of_women > -ONE_COPY / 2, of_men - of_women < ONE_COPY)
    notes: list[str] = []
    if regions and not where.is_stated:
        regions, notes = _by_depth(regions, as_deep, on_x & covered, above_half, fewer)
    known = np.all(list(regions.values()), axis=0) & (on_x | as_deep) if regions else nowhere

    # Other species have such regions too, and some primers also bind on Y. Among few men or few
    # women a CNV looks the same, and so would a family's in the middle of a known X.
    fitted = np.where(men, of_men[:, None], of_women[:, None])
    error = 1.48 * median(np.abs(depths - fitted), axis=1)
    error *= np.sqrt(np.pi / 2 * (1 / men.sum() + 1 / (~men).sum()))
    seen = on_x & covered & as_deep & (median(above_half, axis=1) > 3 * error) & (fewer >= CHANCE)
    if where.is_stated and regions:
        seen &= (above_half > ONE_COPY / 2).mean(axis=1) >= NEARLY_ALL
    possible = where.pseudoautosomal.items() if regions else ()
    builds = [x for x, own in possible if x in regions or np.array_equal(own[rows], known)]
    return Pseudoautosomal(known | seen, builds, notes)


def _by_depth(
    regions: dict[str, Bools], as_deep: Bools, telling: Bools, above_half: Floats, fewer: int
) -> tuple[dict[str, Bools], list[str]]:
    """Keep the builds that best explain where men are as deep as women."""
    regions = regions if fewer >= CHANCE else _common(regions)
    misfit = {name: int((own != as_deep).sum()) for name, own in regions.items()}
    best = {name: own for name, own in regions.items() if misfit[name] == min(misfit.values())}
    agreed = np.all(list(best.values()), axis=0)
    if fewer < CHANCE:
        return best, _doubt(regions, agreed)
    if (tips := agreed & telling).any() and median(above_half[tips], axis=0).max() < ONE_COPY / 2:
        return {}, [
            f"Every male has one copy of {counted(tips.sum(), 'target')} at the tips of X, so the "
            "genome was not taken for human. If it is, they have a deletion: give --genome."
        ]
    return best, []


def _common(regions: dict[str, Bools]) -> dict[str, Bools]:
    return {name: own for name, own in regions.items() if name != RARE_BUILD} or regions


def _doubt(regions: dict[str, Bools], chosen: Bools) -> list[str]:
    """Warn if the copy number in men depends on a build that is not known."""
    if not (disputed := np.ptp(np.array([*regions.values(), chosen], int), axis=0) > 0).any():
        return []
    return [
        Note(
            f"The genome build is not known, and decides whether men have one copy or two of "
            f"{counted(disputed.sum(), 'target')} near the tips of X and Y. "
            f"{'Two were' if chosen[disputed].any() else 'One was'} assumed, so a call there "
            f"may be wrong or missing. Add --genome {' or --genome '.join(regions)}."
        )
    ]
