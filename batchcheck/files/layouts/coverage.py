"""The coverage in one file, whichever tool wrote it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from glob import escape
from pathlib import Path

import numpy as np
import pandas as pd

from batchcheck.files.cells.table import Table
from batchcheck.files.cells.vocabulary import ENDING
from batchcheck.files.layouts.tools import TOOLS, ends_in
from batchcheck.files.limits import enforce
from batchcheck.messages import listed, quoted


class Names(frozenset[str]):
    """Names that the user gave, in which * stands for any text."""

    def __contains__(self, name: object) -> bool:
        patterns = (escape(x).replace("[*]", "*") for x in self if "*" in x)
        return super().__contains__(name) or any(fnmatchcase(str(name), x) for x in patterns)

    def cover(self, path: Path) -> bool:
        """Tell whether a file is named, by its path or its name, with or without the ending."""
        return any(name in self for name in (str(path), path.name, path.stem))


@dataclass(frozen=True)
class Choices:
    """What the user settled, as `read_counts` describes it.

    `value` is what the other files settled: the column to read, or '' for every sample's.
    """

    format: str | None = None
    orientation: str | None = None
    sheet: str | None = None
    keep: Collection[str] = ()
    skip: Collection[str] = ()
    value: str | None = None

    def insist_on(self, path: Path) -> bool:
        """Tell whether the user wants a file read, whatever it seems to be."""
        return bool(self.format) or path.name in self.keep


@dataclass(eq=False)
class Coverage:
    """Values of targets (rows) by samples (columns), as one file holds them.

    `guess` says what was guessed about the layout. `offers` are the columns that could hold
    values, read or not. A file `is_stored` if batchcheck wrote it.
    """

    path: Path
    format: str
    unit: str
    targets: pd.DataFrame
    samples: list[str]
    values: np.ndarray
    notes: list[str] = field(default_factory=list)
    guess: str = ""
    offers: list[str] = field(default_factory=list)
    is_stored: bool = False
    # Whether the sample has its file's name, which may still end in some unknown tool's words.
    has_file_name: bool = False

    def name_after_file(self) -> None:
        """Call the only sample after the file, less the tool's ending."""
        own = ends_in(TOOLS[self.format].ending, self.path.name) if self.format in TOOLS else None
        name = self.path.name[: own.start()] if own else self.path.name
        self.samples, self.has_file_name = [ENDING.sub("", name) or self.path.name], not own

    def take(self, columns: list[int]) -> None:
        """Keep only the given columns."""
        if len(columns) < len(self.samples):
            self.samples, self.values = [self.samples[i] for i in columns], self.values[:, columns]

    def set_aside(self, reasons: Mapping[int, str], choices: Choices) -> None:
        """Leave out columns, each for its reason, unless the user keeps them."""
        aside = {i: why for i, why in reasons.items() if self.samples[i] not in choices.keep}
        if told := [f"{quoted(self.samples[i])} {aside[i]}" for i in sorted(aside)]:
            names = listed(told, 20, quote=False)
            self.notes.append(f"{self.path}: not read as samples: {names}. --keep overrides.")
        self.take([i for i in range(len(self.samples)) if i not in aside])


def by_sample(long: Coverage, table: Table, owner: int) -> list[Coverage]:
    """Split a long table, whose column `owner` names each row's sample."""
    names = pd.Series(table.names(owner, "sample", unique=False))
    enforce(str(table.path), "samples", names.nunique())
    parts = []
    for name, rows in names.groupby(names, sort=False).indices.items():
        targets = long.targets.iloc[rows].reset_index(drop=True)
        parts.append(replace(long, targets=targets, samples=[str(name)], values=long.values[rows]))
    return parts


def ending(path: Path) -> str:
    """Return the known words that follow the sample's name in a file name, packed or not."""
    found = ENDING.search(path.name, 1)
    return (found[0] if found else path.suffix).removesuffix(".gz")
