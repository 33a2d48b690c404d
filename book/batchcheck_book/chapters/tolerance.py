"""Numbers that turn on rounding, and how a new run's outputs differ from the stored ones.

A sampler or a degenerate fit can end elsewhere on another processor. Such a number declares how
far it may move. Every other character of an output must stay as it is.
"""

import re
from typing import NamedTuple

NUMBER = re.compile(r'(?:data-within="([^"]+)">)?([-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)')
CONTEXT = 70  # characters that say where a number stands


class Move(NamedTuple):
    """A number that differs, after the text ``place``, with its tolerance."""

    place: str
    stored: str
    new: str
    within: float

    @property
    def distance(self) -> float:
        """How far it moved."""
        return round(abs(float(self.new.replace(",", "")) - float(self.stored.replace(",", ""))), 9)

    @property
    def is_allowed(self) -> bool:
        """Whether it declared a tolerance, and kept to it."""
        return self.within > 0 and self.distance <= self.within

    def __str__(self) -> str:
        limit = f"its tolerance is {self.within:g}" if self.within else "it must be exact"
        return (
            f"'{self.place}' {self.stored} is now {self.new}: moved by {self.distance:g}; {limit}"
        )


def approximate(number: str, within: float) -> str:
    """Mark a formatted number as one that may move by ``within``, if that is above zero."""
    return f'<span data-within="{within:g}">{number}</span>' if within else number


def moves(stored: str, new: str) -> list[Move] | None:
    """Return the numbers that differ between two texts, or None if anything else does."""
    if NUMBER.sub(r"\1#", stored) != NUMBER.sub(r"\1#", new):
        return None
    return [
        Move(_place(stored[: old.start(2)]), old[2], now[2], float(old[1] or 0))
        for old, now in zip(NUMBER.finditer(stored), NUMBER.finditer(new), strict=True)
        if old[2] != now[2]
    ]


def _place(before: str) -> str:
    """Return the start of a number's table row or line."""
    line = (
        before.rpartition("<tr")[2].partition(">")[2]
        if "<tr" in before
        else before.rpartition("\n")[2]
    )
    return " ".join(re.sub(r"<[^>]*>", " ", line).split())[-CONTEXT:]
