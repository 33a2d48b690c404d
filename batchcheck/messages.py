"""Pieces that errors, notes and warnings share."""

from collections.abc import Iterable


def quoted(text: object) -> str:
    """Quote a name or a cell, cut to a length that suits a message."""
    text = str(text)
    return repr(text if len(text) <= 80 else text[:77] + "...")


def listed(names: Iterable[object], most: int = 5, quote: bool = True) -> str:
    """Show the first few names and count the others. Quotes make stray spaces visible."""
    names = list(names)
    shown = ", ".join(quoted(name) if quote else str(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(number: int, noun: str) -> str:
    """Write '1 sample' or '2 samples'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class Note(str):
    """A note on the input that bears on patients' results, so that their pages state it too.

    Attributes
    ----------
    samples : list of str
        The samples that it concerns. With none, it concerns them all.
    on_a_page : str
        The same for one sample's page, where no other sample or file may be named.
    """

    samples: list[str]
    on_a_page: str

    def __new__(cls, text: str, samples: Iterable[str] = (), on_a_page: str = "") -> "Note":
        """Make a note, whose ``text`` will do for a page unless it names samples or files."""
        note = super().__new__(cls, text)
        note.samples, note.on_a_page = list(samples), on_a_page or text
        return note
