"""The paper's log ratios of a batch that has passed quality control."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from analysis_lib import ratios
from analysis_lib.errors import InputError
from analysis_lib.ratios import PSEUDOCOUNT, Normals
from batchcheck.blocks import median
from batchcheck.counts.quality import Batch, pools
from batchcheck.messages import listed


def log_ratios(
    batch: Batch,
    reference: str = "median",
    normals: Normals = None,
    centre: str = "auto",
    equal_depth: bool = False,
    dtype: type = np.float64,
) -> pd.DataFrame:
    """Compare each sample with its reference.

    Parameters
    ----------
    batch : Batch
        From `quality_control`.
    reference, normals
        As for `analysis_lib.log_ratios`. Normals that failed quality control are passed over.
    centre : {"auto", "all", "controls", "pools"}
        The amplicons whose median becomes zero. "auto" takes the controls if there are any.
    equal_depth : bool
        Scale the pseudocount with each sample's depth. A fixed one, as in the paper, flattens
        shallow samples more than deep ones.
    dtype : type
        Single precision halves the memory.

    Returns
    -------
    pandas.DataFrame
        Natural log ratios, amplicons by samples.
    """
    if centre not in ("auto", "all", "controls", "pools"):
        raise InputError(f"Unknown centring {centre!r}. Choose auto, all, controls or pools.")
    if centre == "controls" and not batch.panel["control"].any():
        raise InputError("Cannot centre on controls: no control target passed quality control.")
    usable: Normals = usable_normals(batch, normals) or None
    if isinstance(normals, Mapping):
        usable = {s: normal for s, normal in as_text(normals).items() if normal not in batch.failed}
    depth = batch.depth[batch.counts.columns].to_numpy()
    pseudocount = PSEUDOCOUNT * depth / np.median(depth) if equal_depth else PSEUDOCOUNT
    panel = batch.panel if centre in ("auto", "controls") else None
    found = ratios.log_ratios(batch.counts, panel, reference, usable, pseudocount, dtype)
    for rows in pools(batch.panel).values() if centre == "pools" else ():
        found.iloc[rows] -= median(found.to_numpy()[rows], axis=0)
    return found


def usable_normals(batch: Batch, normals: Normals) -> list[str]:
    """Return the named normals that passed quality control; raise if a name is unknown."""
    if normals is None or (isinstance(normals, list) and not normals):  # as a result records none
        return []
    if isinstance(normals, Mapping):
        names, mentioned = list(normals.values()), [*normals, *normals.values()]
    else:
        several = isinstance(normals, Iterable) and not isinstance(normals, str)
        names = mentioned = list(normals) if several else [str(normals)]
    unknown = [name for name in mentioned if str(name) not in batch.depth.index]
    if unknown:
        raise InputError(f"The normals name samples that are not in the counts: {listed(unknown)}.")
    usable = [name for name in dict.fromkeys(map(str, names)) if name not in batch.failed]
    if not usable:
        raise InputError(f"No normal passed quality control (named: {listed(names) or 'none'}).")
    return usable


def as_text(pairs: Mapping[str, str]) -> dict[str, str]:
    """Return matched normals under the text names that samples have once checked."""
    return {str(sample): str(normal) for sample, normal in pairs.items()}
