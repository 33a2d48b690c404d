"""A figure that the reader moves: frames computed in Python, and a slider that picks one.

The figure is one piece of HTML with its own style and script, so it works in the book and in a
notebook, with no kernel and no network. Its text does not shrink with the screen. Positions are
rounded to a thousandth of a panel, which keeps it small, and the same from run to run.
"""

import io
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jinja2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis_lib.arrays import Floats
from batchcheck_book.chapters.marks import Mark

Limits = tuple[float, float]
STEPS = 1000  # positions along each side of a panel
MARGIN = 0.04  # of the data's range, on each side


@dataclass(frozen=True)
class Panel:
    """One plot of a frame.

    Attributes
    ----------
    title, xlabel, ylabel : str
        The first frame's are used throughout, as are its limits.
    marks : sequence of Mark
        From `batchcheck_book.chapters.marks`. Later ones are drawn on top.
    xlim, ylim : tuple of float, optional
        By default, wide enough for every frame. What lies outside them is cut off.
    """

    title: str
    xlabel: str
    ylabel: str
    marks: Sequence[Mark]
    xlim: Limits | None = None
    ylim: Limits | None = None


@dataclass(frozen=True)
class Frame:
    """What is shown at one position of the slider.

    Attributes
    ----------
    setting : str
        The slider's value here, such as "12 samples".
    note : str
        A sentence on what this frame shows. Screen readers speak it as the slider moves.
    panels : sequence of Panel
        Side by side on a wide screen, and one under the other on a phone.
    """

    setting: str
    note: str
    panels: Sequence[Panel]


def movable_html(frames: Sequence[Frame], slider: str, caption: str, alt: str, start: int) -> str:
    """Return the figure. `Chapter.movable` describes the arguments."""
    if len(frames) < 2 or len({len(frame.panels) for frame in frames}) > 1:
        raise ValueError("A movable figure needs two or more frames, with as many panels in each.")
    if start not in range(len(frames)):
        raise ValueError(f"There is no frame {start} to start at, among {len(frames)}.")
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("batchcheck_book", "chapters"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    panels = [_plot(views) for views in zip(*(frame.panels for frame in frames), strict=True)]
    return environment.get_template("movable.jinja").render(
        frames=frames, panels=panels, slider=slider, caption=caption, alt=alt, start=start
    )


def still_png(frame: Frame, slider: str, caption: str) -> bytes:
    """Draw one frame, for a notebook that has not been run. Jupyter allows it no slider."""
    figure = Figure(figsize=(9, 3.8), dpi=80, layout="constrained")
    axes = figure.subplots(1, len(frame.panels), squeeze=False)[0]
    for ax, panel in zip(axes, frame.panels, strict=True):
        xlim = panel.xlim or _limits([mark.x for mark in panel.marks])
        ylim = panel.ylim or _limits([mark.y for mark in panel.marks])
        for mark in panel.marks:
            _draw(ax, mark, xlim, ylim)
        ax.set(title=panel.title, xlabel=panel.xlabel, ylabel=panel.ylabel, xlim=xlim, ylim=ylim)
        if any(mark.label for mark in panel.marks):
            ax.legend()
    words = f"{slider}: {frame.setting}. {frame.note} {caption} Run the notebook for the slider."
    figure.supxlabel(textwrap.fill(words, 115), fontsize="small")
    figure.savefig(png := io.BytesIO(), format="png")
    return png.getvalue()


def _draw(ax: Axes, mark: Mark, xlim: Limits, ylim: Limits) -> None:
    x, y = (
        np.nan_to_num(values, nan=np.nan, neginf=low, posinf=high)
        for values, (low, high) in ((mark.x, xlim), (mark.y, ylim))
    )
    colour = "0.1" if mark.colour == "ink" else mark.colour
    if mark.shape == "area":
        ax.fill(x, y, color=colour, alpha=0.45, lw=0, label=mark.label)
    else:
        style = {"dots": ".", "large dots": "o", "line": "-", "dashed line": "--"}[mark.shape]
        ax.plot(x, y, style, color=colour, ms=5, label=mark.label)


def _plot(views: Sequence[Panel]) -> dict[str, Any]:
    """Merge one panel's views in all the frames. A mark that several share is stored once."""
    marks = [mark for view in views for mark in view.marks]
    xlim = views[0].xlim or _limits([mark.x for mark in marks])
    ylim = views[0].ylim or _limits([mark.y for mark in marks])
    shown_in: dict[tuple[int, str, str], list[int]] = {}
    for number, view in enumerate(views):
        for layer, mark in enumerate(view.marks):
            drawn = (layer, f"{mark.shape} {mark.colour}", _path(mark, xlim, ylim))
            shown_in.setdefault(drawn, []).append(number)
    return {
        "panel": views[0],
        "paths": [(style, path, shown) for (_, style, path), shown in sorted(shown_in.items())],
        "legend": {mark.label: f"{mark.shape} {mark.colour}" for mark in marks if mark.label},
        "xticks": _ticks(xlim),
        "yticks": _ticks(ylim),
    }


def _limits(coordinates: list[Floats]) -> Limits:
    values = np.concatenate(coordinates)
    values = values[np.isfinite(values)]
    margin = MARGIN * np.ptp(values) or 1.0
    return values.min() - margin, values.max() + margin


def _ticks(limits: Limits) -> list[tuple[float, str]]:
    """Return each tick's place, as a percentage of the axis, and its text."""
    low, high = limits
    values = np.round(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high), 10) + 0.0
    return [
        (round(100 * (value - low) / (high - low), 1), f"{value:,g}".replace("-", "−"))
        for value in values
        if low <= value <= high
    ]


def _positions(values: Floats, limits: Limits) -> Floats:
    low, high = limits
    return np.nan_to_num((values - low) / (high - low) * STEPS, posinf=STEPS, neginf=0).round()


def _path(mark: Mark, xlim: Limits, ylim: Limits) -> str:
    """Return SVG path data. A dot is a stroke of no length with round ends."""
    across, down = _positions(mark.x, xlim), STEPS - _positions(mark.y, ylim)
    known = ~(np.isnan(mark.x) | np.isnan(mark.y))
    pieces = []
    for i in np.flatnonzero(known):
        point = f"{int(across[i])} {int(down[i])}"
        if "dots" in mark.shape:
            pieces.append(f"M{point}h0")
        else:
            is_joined = pieces and (known[i - 1] or mark.shape == "area")
            pieces.append(f"{'L' if is_joined else 'M'}{point}")
    return "".join(pieces)
