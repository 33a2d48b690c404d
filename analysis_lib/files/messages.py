"""Pieces that the readers' messages share."""

from collections.abc import Iterable

from analysis_lib.errors import InputError


class UnrelatedFileError(InputError):
    """The file is not of the kind asked for, as opposed to a faulty one. A folder skips it."""


def quoted(text: object) -> str:
    """Quote a cell, cut to a length that suits a message."""
    text = str(text)
    return repr(text if len(text) <= 80 else text[:77] + "...")


def listed(names: Iterable[object], most: int = 5) -> str:
    """Quote the first few names and count the others."""
    names = list(names)
    shown = ", ".join(map(quoted, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(number: int, noun: str) -> str:
    """Write '1 sample' or '2 samples'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
