"""The normals of ``--normals``: samples of this batch, or those of earlier runs."""

import os
import re
from argparse import Namespace
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain, count
from pathlib import Path

import numpy as np
import pandas as pd

from analysis_lib.errors import InputError
from batchcheck import files
from batchcheck.command import stored
from batchcheck.command.gaps import without_gaps
from batchcheck.command.inputs import Inputs, read_sheets
from batchcheck.command.parser import split_names
from batchcheck.counts.sheet import SAME_NAME, TITLES, checked_metadata, columns
from batchcheck.files.batch.counts import UNITS
from batchcheck.files.genome import build_of, chromosomes
from batchcheck.files.layouts.targets import COORDINATES, has_coordinates
from batchcheck.messages import Note, counted, listed

LEAST_SHARED = 0.9  # of the new targets: with fewer it is another panel, not a revision
REASONS = {
    "failed": "failed",
    "outlier": "outliers",
    "hold": "on hold",
    "tumour": "tumours",
    "not named": "not among that run's normals",
}


def counting_like_normals(options: Namespace) -> Namespace:
    """Treat duplicates as the stored normals' were: a few new files may not show what is right."""
    for path in map(Path, options.normals):
        folder = path.parent if path.name == stored.STORED_COUNTS else path
        if os.path.isfile(folder / stored.STORED_COUNTS):
            counting = stored.load(folder)[0].counting
            if counting and (options.assay == "auto" or options.assay in counting):
                duplicates = "keep" if "duplicates kept" in counting else "drop"
                return Namespace(**vars(options) | {"duplicates_of_normals": duplicates})
    return options


def with_normals(inputs: Inputs, options: Namespace) -> Inputs:
    """Return the inputs with their normals named, and with any stored ones added."""
    names, lists, folders = list[str](), list[Path](), dict[Path, Path]()
    for given in options.normals:
        path = Path(given)
        if given in inputs.counts.columns:
            names.append(given)
        elif not split_names(given):  # as from a shell variable that was never set
            raise InputError("No normal was named in --normals.")
        elif not os.path.exists(given):
            names += split_names(given)
        elif not path.is_dir() and path.name != stored.STORED_COUNTS:
            names += files.read_names(path)
            lists.append(path)
        else:
            folder = path if path.is_dir() else path.parent
            folders.setdefault(folder.resolve(), folder)
    if options.normals:
        inputs = replace(inputs, normals=list(dict.fromkeys(names)), files=inputs.files + lists)
    added, own_columns = [], [] if inputs.panel is None else list(inputs.panel)
    for folder in folders.values():
        if options.out and options.out.exists() and options.out.samefile(folder):
            raise InputError(
                f"--out and --normals are the same folder, so this run would replace the normals' "
                f"run in {folder}. Use another --out."
            )
        inputs = _with_stored(inputs, folder, options, len(folders) > 1, own_columns)
        added.append(inputs.summary)
    for given in options.normals:
        if split_names(given) == [given] and given in names and given not in inputs.counts:
            raise InputError(
                f"--normals: there is no folder or file {given}, and no sample of that name in "
                "the counts."
            )
    if folders and not inputs.normals:
        raise InputError(f"--normals: no sample can be a normal. {' '.join(added)}")
    if not folders:
        return inputs
    return _with_namesakes(without_gaps(replace(inputs, summary="\n".join(added))))


def _with_stored(
    new: Inputs, folder: Path, options: Namespace, several: bool, own_columns: list[str]
) -> Inputs:
    """Add a folder's normals. ``new`` holds those of the folders before it.

    Their counts are NaN at the targets that they lack.
    """
    old, not_normal = stored.load(folder, with_new=several)
    notes = list(new.notes)
    _check_counted_alike(new, old, folder, notes)
    rows = _matching_rows(new, old, folder, notes)
    counts, earlier = new.counts, _at(old.counts, rows, new.counts.index)
    present: dict[str, list[str]] = {}
    for name in counts:
        present.setdefault(_own_name(name), []).append(name)
    again = [
        name
        for name in earlier
        if any(_are_same(earlier[name], counts[x]) for x in present.get(_own_name(name), ()))
    ]

    # Today's sheet may relate a new sample to a stored one, or know more of it.
    sheets = [old.sheet]
    others = [name for name in earlier if name not in counts or name in new.origins]
    for metadata, ped in ((options.metadata, None), (None, options.ped)):
        if (metadata or ped or folder).is_file():
            with suppress(InputError):  # it lists none of them
                sheets.insert(0, read_sheets(metadata, ped, others)[0])
    old_sheet = _merged(sheets, earlier.columns)
    not_normal |= dict.fromkeys(stored.tumours(old_sheet), "tumour")
    normals = [name for name in earlier if name not in not_normal and name not in again]
    reasons = Counter(why for name, why in not_normal.items() if name not in again)
    left_out = [f"{n} {REASONS[why]}" for why, n in reasons.items()]
    left_out += [f"{len(again)} in this batch or an earlier folder too"] if again else []
    passed_over = f" Not used: {', '.join(left_out)}." if left_out else ""

    names: dict[str, str] = {}
    for name in normals:
        taken = {*counts, *earlier, *names.values()} if name in counts else set()
        names[name] = _free_name(name, taken)
    earlier = earlier[normals].rename(columns=names)
    samples = counts.columns.append(earlier.columns)
    sheet = _merged([new.sheet, old_sheet.loc[normals].rename(index=names)], samples)
    return replace(
        new,
        counts=pd.concat([counts, earlier.astype(float)], axis=1),
        panel=_panel(new, old, rows, own_columns),
        sheet=_one_design(sheet, folder),
        normals=[*(new.normals or ()), *earlier.columns],
        sources=new.sources | {names[x]: old.sources[x] for x in normals if x in old.sources},
        files=new.files + old.files,
        summary=f"Added {counted(len(normals), 'normal')} from {folder}.{passed_over}",
        notes=list(dict.fromkeys(notes)),
        genome=new.genome or old.genome,
        origins=new.origins | {names[x]: old.origins[x] for x in normals},
    )


def _with_namesakes(inputs: Inputs) -> Inputs:
    """Treat namesakes as one patient's samples. If they are, a CNV would else cancel itself."""
    names = inputs.counts.columns.to_series().map(_own_name)
    twins = names[names.duplicated(keep=False)]
    if twins.empty:
        return inputs
    sheet = pd.DataFrame(inputs.sheet, names.index, copy=True)
    sheet[SAME_NAME] = twins.astype("string")
    note = (
        f"Several runs have samples of the same name: {listed(twins.unique())}. The stored ones "
        "are marked '(stored)' where need be, and none is a reference for its namesake."
    )
    return replace(inputs, sheet=sheet, notes=[*inputs.notes, note])


def _own_name(name: str) -> str:
    return re.sub(r"( \(stored( \d+)?\))+$", "", name)


def _free_name(name: str, taken: set[str]) -> str:
    marks = chain([" (stored)"], (f" (stored {number})" for number in count(2)))
    names = chain([name], (_own_name(name) + mark for mark in marks))
    return next(name for name in names if name not in taken)


def _at(table: pd.DataFrame, rows: np.ndarray, targets: pd.Index) -> pd.DataFrame:
    """Return a stored table's rows under the new targets' names, and NaN for a row of -1."""
    return table.reset_index(drop=True).reindex(rows).set_axis(targets)


def _are_same(first: pd.Series, second: pd.Series) -> bool:
    return not (np.abs(first.to_numpy(float) - second.to_numpy(float)) > 0).any()


def _check_counted_alike(new: Inputs, old: Inputs, folder: Path, notes: list[str]) -> None:
    if new.unit != old.unit:
        raise InputError(
            f"--normals: {folder} holds {UNITS[old.unit]}, but the new files hold "
            f"{UNITS[new.unit]}. Measure the new samples with the same tool as the normals."
        )
    builds = [build_of(inputs.genome or {}) for inputs in (old, new)]
    if builds[0] and builds[1] and builds[0] is not builds[1]:
        raise InputError(
            f"--normals: {folder} is on the genome build {builds[0].name}, but the new samples "
            f"are on {builds[1].name}. Use normals of the same build."
        )
    contigs = [set(x.genome.values()) for x in (old, new) if isinstance(x.genome, Mapping)]
    if len(contigs) == 2 and contigs[0] != contigs[1]:
        notes.append(
            Note(
                "The normals were aligned to a genome with other contigs than the new samples. "
                "Alternate contigs and decoys take reads from some genes, which can cause "
                "false calls."
            )
        )
    if new.counting != old.counting:
        ways = [inputs.counting or "read from coverage files" for inputs in (old, new)]
        notes.append(
            Note(
                f"The normals ({ways[0]}) and the new samples ({ways[1]}) may not have been "
                "counted in the same way. That alone can cause false calls."
            )
        )


def _places(panel: pd.DataFrame | None) -> pd.MultiIndex | None:
    """Return the targets' coordinates, if they are all known and tell the targets apart."""
    if panel is None or not has_coordinates(panel) or panel[COORDINATES].isna().any(axis=None):
        return None
    spans = [panel[key].to_numpy(np.int64) for key in ("start", "end")]
    places = pd.MultiIndex.from_arrays([chromosomes(panel), *spans])
    return places if places.is_unique else None


def _matching_rows(new: Inputs, old: Inputs, folder: Path, notes: list[str]) -> np.ndarray:
    """Return the stored row of each new target, or -1."""
    here, there = _places(new.panel), _places(old.panel)
    # Two panels can number their targets alike, so coordinates decide where both have them.
    if here is None or there is None:
        here, there = new.counts.index, old.counts.index
    rows = there.get_indexer(here)
    lacking = new.counts.index[rows < 0]
    if len(lacking) > (1 - LEAST_SHARED) * len(rows):
        raise InputError(
            f"--normals: {folder} is from another panel or genome build. It lacks "
            f"{len(lacking):,} of the {len(rows):,} new targets, such as "
            f"{listed(here[rows < 0][:2])}, and has {listed(there[:2])}."
        )
    if len(spare := old.counts.index.delete(rows[rows >= 0])):
        notes.append(
            f"Not checked, as only the normals in {folder} have them: "
            f"{counted(len(spare), 'target')} ({listed(spare)})."
        )
    return rows


def _panel(
    new: Inputs, old: Inputs, rows: np.ndarray, own_columns: list[str]
) -> pd.DataFrame | None:
    """Return the new annotation, with the stored columns that it lacks."""
    found = {} if old.panel is None else dict(_at(old.panel, rows, new.counts.index))
    for title, cells in () if new.panel is None else new.panel.items():
        # An earlier folder may have lacked some targets that this one describes.
        is_borrowed = title in found and title not in own_columns
        found[title] = cells.where(cells.notna(), found[title]) if is_borrowed else cells
    return pd.DataFrame(found) if found else None


def _merged(sheets: list[pd.DataFrame | None], samples: pd.Index) -> pd.DataFrame:
    """Lay sheets over each other, the first on top. 'Family' and 'family_id' become one column."""
    merged: dict[str, pd.Series] = {}
    for given in sheets:
        if given is None:
            continue
        sheet, titles = checked_metadata(given, samples), list[str]()
        kinds = {column.name: kind for kind in TITLES for column in columns(sheet, kind)}
        for title, column in sheet.items():
            kind = kinds.get(title, "design")
            common = str(title) if kind == "design" or str(title).startswith("PED ") else kind
            titles.append(str(title) if common in titles else common)
            merged[titles[-1]] = merged.get(titles[-1], column).fillna(column)
    return pd.DataFrame(merged, samples)


def _one_design(sheet: pd.DataFrame, folder: Path) -> pd.DataFrame | None:
    """Drop a column of panel designs that parts no samples, and refuse one with gaps."""
    for design in columns(sheet, "design"):
        if design.nunique() <= 1:
            sheet = sheet.drop(columns=design.name)
        elif design.isna().any():
            raise InputError(
                f"--normals: the new samples or those in {folder} are of several panel designs, "
                "and it is unclear which go together. Check each design on its own."
            )
    return None if sheet.columns.empty else sheet
