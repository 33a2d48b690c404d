"""When stored normals lack some of today's targets, leave out either those or the targets."""

from dataclasses import replace

import numpy as np
import pandas as pd

from batchcheck.command.inputs import Inputs
from batchcheck.messages import Note, counted, listed

ENOUGH_NORMALS = 5  # to give up the others for a target; with fewer, every gene would suffer


def without_gaps(inputs: Inputs) -> Inputs:
    """Check every target that enough normals have, against the normals that have them all."""
    counts = inputs.counts
    lacking = counts[list(inputs.normals or ())].isna() if counts.isna().any(axis=None) else None
    if lacking is None:
        return inputs
    used = _fullest(lacking)
    if len(unused := lacking.columns.difference(used, sort=False)):
        wanted = lacking[unused].any(axis=1) & ~lacking[used].any(axis=1)
        inputs = _without_samples(inputs, unused, counts.index[wanted])
    checked = inputs.counts.notna().all(axis=1).to_numpy()
    if checked.all():
        return inputs
    lost = counts.index[~checked]
    finding = f"{counted(len(lost), 'target')} ({listed(lost)})"
    note = Note(
        f"Not checked, as the normals lack them: {finding}. This run's folder keeps them for later "
        f"runs, which check them once {ENOUGH_NORMALS} normals have them.",
        on_a_page=f"Not checked, as the normals lack them: {finding}.",
    )
    panel = None if inputs.panel is None else inputs.panel[checked]
    notes = [*inputs.notes, note]
    return replace(inputs, counts=inputs.counts[checked], panel=panel, notes=notes, whole=inputs)


def _fullest(lacking: pd.DataFrame) -> pd.Index:
    """Return the normals that lack fewest targets, with enough of them, and all that do as well."""
    gaps = lacking[lacking.any(axis=1)].to_numpy()
    # Normals of one run stay together, so each kind of gap is tried as a whole.
    given_up = np.zeros(len(gaps), dtype=bool)
    for normal in np.argsort(gaps.sum(axis=0), kind="stable"):
        given_up |= gaps[:, normal]
        if (suits := ~gaps[~given_up].any(axis=0)).sum() >= ENOUGH_NORMALS:
            break
    return lacking.columns[suits]


def _without_samples(inputs: Inputs, unused: pd.Index, wanted: pd.Index) -> Inputs:
    runs = listed(dict.fromkeys(inputs.origins[name].name for name in unused))
    note = (
        f"Not used: {counted(len(unused), 'normal')} of {runs}, for lack of "
        f"{counted(len(wanted), 'target')} that the other normals have ({listed(wanted)})."
    )
    return replace(
        inputs,
        counts=inputs.counts.drop(columns=unused),
        sheet=None if inputs.sheet is None else inputs.sheet.drop(index=unused),
        normals=[name for name in inputs.normals or () if name not in unused],
        sources={name: path for name, path in inputs.sources.items() if name not in unused},
        origins={name: run for name, run in inputs.origins.items() if name not in unused},
        notes=[*inputs.notes, note],
    )
