"""The geometry of the small plot beside an event on a patient's page."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis_lib.arrays import Bools, Floats, Singles

WIDTH, HEIGHT = 300, 56  # pixels, without the labels
MOST_POINTS, FLANK = 300, 12


@dataclass(frozen=True)
class Sketch:
    """SVG paths and the places of labels, in pixels from the top left."""

    called: str
    band: str
    levels: str
    points: dict[str, str]
    ticks: dict[float, float]
    genes: list[tuple[str, float, float]]
    every: int


def sketch(
    event: dict[str, Any],
    log_ratio: Singles,
    noise: Singles,
    blind: Bools,
    genes: tuple[list[int], list[str]],
) -> Sketch:
    """Lay out a sample's track around one event. ``genes`` is what `labels.runs` returns."""
    margin = max(FLANK, event["n_targets"] // 4)
    start, stop = max(event["first"] - margin, 0), min(event["last"] + margin + 1, len(log_ratio))
    top = max(2.0, float(np.ceil(1.25 * max(call["ratio"] for call in event["levels"]))))

    def across(target: Any) -> Any:
        return np.round((np.clip(target, start, stop) - start) * WIDTH / (stop - start), 1)

    def down(ratio: Any) -> Any:
        return np.round(HEIGHT * (1 - np.minimum(ratio, top) / top), 1)

    seen = start + np.flatnonzero(np.isfinite(log_ratio[start:stop]))
    every = max(-(-len(seen) // MOST_POINTS), 1)
    seen = seen[::every]
    x, ratio = across(seen + 0.5), np.exp(log_ratio[seen].astype(float))
    spread, above = np.exp(2 * noise[seen].astype(float)), ratio > top
    kinds = {"point": ~blind[seen] & ~above, "blind": blind[seen] & ~above, "above": above}
    starts, names = genes
    edges = across(np.array([*starts, len(log_ratio)]))
    return Sketch(
        called=f"M{across(event['first'])} 0H{across(event['last'] + 1)}V{HEIGHT}"
        f"H{across(event['first'])}",
        band="M" + _each("{} {} ", np.r_[x, x[::-1]], down(np.r_[spread, 1 / spread[::-1]])),
        levels="".join(
            f"M{across(call['first'])} {down(call['ratio'])}H{across(call['last'] + 1)}"
            for call in event["levels"]
        ),
        points={kind: _each("M{} {}h0", x[at], down(ratio[at])) for kind, at in kinds.items()},
        ticks={tick: down(tick) for tick in ((0, 1, 2) if top == 2 else (1, top))},
        genes=[(names[i], edges[i], edges[i + 1]) for i in np.flatnonzero(np.diff(edges))],
        every=every,
    )


def _each(form: str, x: Floats, y: Floats) -> str:
    return "".join(map(form.format, x.tolist(), y.tolist()))
