"""Find the sample sheet's columns that have a meaning, however their titles are spelt."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from analysis_lib.arrays import Ints
from analysis_lib.errors import InputError
from batchcheck.messages import listed, quoted

FEMALE, MALE = "female", "male"
NORMAL, TUMOUR = "normal", "tumour"
STATUS_WORDS = {"normal": NORMAL, "0": NORMAL, "tumor": TUMOUR, "tumour": TUMOUR, "1": TUMOUR}
SEX_WORDS = {
    **dict.fromkeys(("female", "f", "xx", "zw", "woman", "2"), FEMALE),
    **dict.fromkeys(("male", "m", "xy", "zz", "man", "1"), MALE),
}
BLANKS = ("", "na", "n/a", "nan", "none", "unknown", "-", ".", "?")

# Patterns for a title's letters and digits alone. R writes "#FID" as "X.FID".
IDENTIFIER = "(id|identifier|no|nr|num|number|name|code)?"
SAME_NAME = "same name"  # the column that links a sample to its namesakes in stored runs
TITLES = {
    "family": f"(ped|x)?((family|fam|pedigree|kindred){IDENTIFIER}|fid)",
    "patient": f"(patient|individual|subject|participant|donor){IDENTIFIER}|samename",
    "sex": "(ped|patient|reported)?(sex|gender)",
    "status": "status",
    "design": "paneldesign",
}


def checked_metadata(metadata: pd.DataFrame, samples: pd.Index) -> pd.DataFrame:
    """Return a sample sheet as text, with a row for each of ``samples``."""
    if not isinstance(metadata, pd.DataFrame):
        raise InputError("The metadata must be a pandas DataFrame indexed by sample name.")
    sheet = metadata.set_axis(metadata.index.map(str))
    if sheet.index.has_duplicates:
        raise InputError(f"The metadata repeats sample {sheet.index[sheet.index.duplicated()][0]}.")
    if not sheet.index.isin(samples).any():
        raise InputError("The metadata's index names none of the samples in the counts.")
    return sheet.astype("string").reindex(samples)


def columns(sheet: pd.DataFrame | None, kind: str) -> list[pd.Series]:
    """Return the columns of one of the kinds in `TITLES`."""
    return [
        column.str.strip()
        for title, column in ([] if sheet is None else sheet.items())
        if re.fullmatch(TITLES[kind], re.sub(r"[\W_]", "", str(title).lower()))
    ]


def codes(column: pd.Series, *more_blanks: str) -> Ints:
    """Give each name in a column a number, whatever its case and spacing, and blanks -1."""
    cells = _plain(column)
    return pd.factorize(cells.mask(cells.isin([*BLANKS, *more_blanks])))[0].astype(np.int64)


def translated(column: pd.Series, words: Mapping[str, str]) -> tuple[pd.Series, str, list[str]]:
    """Return a column in our words, a phrase on how it was read, and a warning of unknown cells."""
    cells = _plain(column)
    meanings = cells.map(words).astype(object)
    known, warnings = meanings.notna(), []
    if len(unknown := column[~known & ~cells.isin(BLANKS)]):
        shown = listed([f"{quoted(cell)} for {name}" for name, cell in unknown.items()], 3, False)
        warnings.append(
            f"The sheet's column {quoted(column.name)} has values that were not understood, and "
            f"so not used: {shown}. Write {' or '.join(dict.fromkeys(words.values()))}."
        )
    pairs = sorted(set(zip(column[known], meanings[known], strict=True)))
    readings = ", ".join(f"{quoted(cell)} as {meaning}" for cell, meaning in pairs)
    return meanings, f"Column {quoted(column.name)}, reading {readings}" if pairs else "", warnings


def translated_sex(column: pd.Series) -> tuple[pd.Series, str, list[str]]:
    """Call `translated` for a column of sexes."""
    # PED files write 1 and 2, and 0 for unknown. Without a 2, the code could be 0 and 1.
    cells = _plain(column)
    if cells.eq("0").any() and not cells.eq("2").any():
        return translated(column, {word: sex for word, sex in SEX_WORDS.items() if word != "1"})
    return translated(column.mask(cells.eq("0")), SEX_WORDS)


def stated_sex(sheet: pd.DataFrame | None, samples: pd.Index) -> pd.Series:
    """Return each sample's sex from the first column that gives it, or NaN."""
    stated = pd.Series(np.nan, samples, dtype=object)
    for column in columns(sheet, "sex"):
        stated = stated.where(stated.notna(), translated_sex(column[samples])[0])
    return stated


def _plain(column: pd.Series) -> pd.Series:
    cells = column.fillna("").str.normalize("NFKC").str.casefold()
    return cells.str.replace(r"\s+", " ", regex=True).str.removesuffix(".0")
