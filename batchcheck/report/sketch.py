"""The geometry of the small plot beside an event on a patient's page."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis_lib.arrays import Bools, Floats, Singles

WIDTH, HEIGHT = 300, 56  # pixels, without the labels
MOST_POINTS, FLANK = 300, 12
PAIR = "%.1f %.1f "


@dataclass(frozen=True)
class Sketch:
    """SVG paths and the places of labels, in pixels from the top left."""

    called: str
    band: str
    levels: str
    points: dict[str, str]
    ticks: dict[int, str]
    genes: list[tuple[str, int, int]]
    every: int


def sketch(
    event: dict[str, Any],
    log_ratio: Singles,
    noise: Singles,
    blind: Bools,
    genes: tuple[list[int], list[str]],
) -> Sketch:
    """Lay out a sample's track around one event. ``genes`` is what `labels.runs` returns."""
    first, last = event["extent"]
    margin = max(FLANK, (last - first) // 4)
    start, stop = max(first - margin, 0), min(last + margin + 1, len(log_ratio))
    step = WIDTH / (stop - start)
    top = max(2, math.ceil(1.25 * max(call["ratio"] for call in event["levels"])))

    def across(target: int) -> int:
        return round((min(max(target, start), stop) - start) * step)

    def down(ratio: Any) -> Any:
        return HEIGHT * (1 - np.minimum(ratio, top) / top)

    seen = start + np.flatnonzero(np.isfinite(log_ratio[start:stop]))
    every = max(-(-len(seen) // MOST_POINTS), 1)
    seen = seen[::every]
    x, ratio, spread = (seen - start + 0.5) * step, np.exp(log_ratio[seen]), np.exp(2 * noise[seen])
    y, above = down(ratio), ratio > top
    kinds = {"point": ~blind[seen] & ~above, "blind": blind[seen] & ~above, "above": above}
    starts, names = genes
    near = slice(bisect_right(starts, start) - 1, bisect_left(starts, stop))
    edges = [*map(across, starts[near]), WIDTH]
    return Sketch(
        called=f"M{across(first)} 0H{across(last + 1)}V{HEIGHT}H{across(first)}",
        band="M" + _each(PAIR, x, down(spread)) + _each(PAIR, x[::-1], down(1 / spread[::-1])),
        levels="".join(
            f"M{across(call['first'])} {down(call['ratio']):.1f}H{across(call['last'] + 1)}"
            for call in event["levels"]
        ),
        points={kind: _each(f"M{PAIR}h0", x[at], y[at]) for kind, at in kinds.items()},
        ticks={tick: f"{down(tick):.1f}" for tick in ((0, 1, 2) if top == 2 else (1, top))},
        genes=list(zip(names[near], edges, edges[1:], strict=False)),
        every=every,
    )


def _each(form: str, x: Floats, y: Floats) -> str:
    return form * len(x) % tuple(np.column_stack([x, y]).ravel().tolist())
