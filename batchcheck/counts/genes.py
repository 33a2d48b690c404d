"""Which genes each target belongs to: none, one or several."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis_lib.arrays import Ints
from batchcheck.files.genes import SEPARATOR


def split_genes(cell: str | None) -> list[str]:
    """Return the genes in one cell of a checked panel's ``gene`` column."""
    return cell.split(SEPARATOR) if cell else []


@dataclass(frozen=True, eq=False)
class Memberships:
    """The ``names`` of the genes, and pairs of positions: a target's, and one of its genes'."""

    names: pd.Index
    targets: Ints
    genes: Ints


def memberships(cells: pd.Series) -> Memberships:
    """Pair each target with each of its genes, in the order of the targets."""
    codes, distinct = pd.factorize(cells)
    pairs = pd.DataFrame({"code": codes}).join(
        pd.Series(map(split_genes, distinct), dtype=object, name="gene").explode(), "code", "inner"
    )
    pairs = pairs.dropna().sort_index(kind="stable")
    genes, names = pd.factorize(pairs["gene"])
    return Memberships(pd.Index(names), pairs.index.to_numpy(np.int64), genes)
