"""Say when a panel has too little besides one gene to show a CNV of that whole gene."""

import numpy as np
import pandas as pd

from batchcheck.counts.gaps import LONG_GAP
from batchcheck.counts.genes import memberships
from batchcheck.messages import Note

NEARLY_ALL = 2 / 3  # of the targets


def unanchored_locus(targets: pd.DataFrame, has_controls: bool = False) -> list[str]:
    """Warn of a gene or region that sets each sample's depth, and so seems normal in all.

    The panel ``has_controls`` if any target is marked so, even one that has no reads.
    """
    members, chroms = memberships(targets["gene"]), targets["chrom"].value_counts()
    sizes = np.bincount(members.genes, minlength=1)
    if sizes.max() > NEARLY_ALL * len(targets):
        inside = pd.Series(False, targets.index)
        inside.iloc[members.targets[members.genes == sizes.argmax()]] = True
        locus = f"gene {members.names[sizes.argmax()]}"
    elif len(chroms) and chroms.iloc[0] > NEARLY_ALL * len(targets):
        inside, locus = targets["chrom"].eq(chroms.index[0]), f"region on {chroms.index[0]}"
        starts = targets["start"][inside.fillna(False)].astype(float)
        if not starts.max() - starts.min() < LONG_GAP:
            return []
    else:
        return []
    others = targets[~inside.fillna(False)]
    if others["control"].any():
        return []
    sign = "shows only as the opposite change in the rest" if len(others) else "cannot be seen"
    warning = (
        f"A deletion or duplication of the whole {locus} {sign}, because each sample's depth is "
        "measured on those same targets. One of over half of them is called the wrong way round."
    )
    remedy = (
        "To see these, the panel needs targets elsewhere, marked in a 'control' column of --panel."
    )
    if targets["control"].any():
        remedy = f"The control targets do not help, as they lie within that {locus.split()[0]}."
    elif has_controls:
        remedy = "The control targets do not help, as they have next to no reads."
    alone = "" if len(others) else "The panel has no second locus to compare with. "
    return [Note(f"{warning} {remedy}", on_a_page=alone + warning)]
