"""What the command knows of a batch that its tables cannot show."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from batchcheck.files.alignments.losses import Losses


class Run(NamedTuple):
    """A run's name, which is its folder's, and the day of its check, if that was recorded."""

    name: str
    date: str | None


@dataclass(frozen=True, eq=False)
class Provenance:
    """Where the counts came from, and what was left out on the way.

    Attributes
    ----------
    today : Run or None
        The run that is being checked.
    origins : dict of str to Run
        The run of each stored sample.
    files : list of dict
        The ``name`` and ``sha256`` of each file read.
    counting : str
        How fragments were counted, if they came from BAM or CRAM files.
    losses : Losses or None
        The fragments of those files that did not count.
    notes : list of str
        Everything dropped or assumed in reading.
    panel : pandas.DataFrame or None
        The annotation of every target, with those that the counts lack.
    """

    today: Run | None = None
    origins: dict[str, Run] = field(default_factory=dict)
    files: list[dict[str, str | None]] = field(default_factory=list)
    counting: str = ""
    losses: Losses | None = None
    notes: list[str] = field(default_factory=list)
    panel: pd.DataFrame | None = None
