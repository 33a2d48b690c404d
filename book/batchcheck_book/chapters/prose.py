"""Text whose numbers come from the running notebook, so that a new run never shows an old one.

A source writes ``[[name]]`` for a number that its code records, or ``[[chapter.name]]`` for another
chapter's. The build turns each such paragraph into a call of `say`. The paragraph appears at once,
and Jupyter redraws it in place as its numbers arrive, even from cells further down.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from IPython.display import DisplayHandle, Markdown, display

from batchcheck_book.chapters.records import record_of

PLACEHOLDER = re.compile(r"\[\[(?:(\w+)\.)?(\w+)\]\]")
PENDING = "…"

_shown: list[tuple[str, DisplayHandle]] = []
_values: dict[str, str] = {}


def fill(text: str, own: Mapping[str, str], folder: Path, absent: str | None = None) -> str:
    """Put a chapter's ``own`` values, and those of the chapters in ``folder``, into a text.

    Raises
    ------
    KeyError
        If a number was never recorded, and no text is given for an ``absent`` one.
    """
    quoted = {other for other, _ in PLACEHOLDER.findall(text) if other}
    values = {other: record_of(other, folder)["values"] for other in quoted} | {None: own}

    def value(match: re.Match[str]) -> str:
        if (found := values[match[1]].get(match[2], absent)) is None:
            raise KeyError(match[0])
        return found

    return PLACEHOLDER.sub(value, text)


def say(text: str) -> None:
    """Show Markdown, and keep its numbers up to date."""
    handle = DisplayHandle()
    handle.display({"text/markdown": fill(text, _values, Path.cwd(), PENDING)}, raw=True)
    _shown.append((text, handle))


def redraw(values: Mapping[str, str]) -> None:
    """Take these as the only values, and update the paragraphs that change."""
    changed = {name for name in {*values, *_values} if values.get(name) != _values.get(name)}
    _values.clear()
    _values.update(values)
    for text, handle in _shown:
        if any(f"[[{name}]]" in text for name in changed):
            handle.update({"text/markdown": fill(text, _values, Path.cwd(), PENDING)}, raw=True)


def note_parameters(namespace: Mapping[str, Any], **defaults: Any) -> None:
    """Say which parameters of this run are not the book's."""
    changed = [
        f"`{n} = {namespace[n]!r}`" for n, value in defaults.items() if namespace[n] != value
    ]
    if changed:
        display(
            Markdown(
                f"> **This run differs from the stored book:** {', '.join(changed)}. Its numbers "
                "are its own, but the wording around them was written for the book's settings."
            )
        )
