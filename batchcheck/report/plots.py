"""The Matplotlib figures of `BatchResult.plot`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis_lib.errors import InputError
from analysis_lib.mixture.fit import fit_mixtures
from batchcheck.report.labels import COLOURS, landmarks, runs, short_labels
from batchcheck.report.likeness import sample_map
from batchcheck.settings import Finding
from batchcheck.verdict.result import BatchResult

MARKERS = "os^Dv<>P"
MAX_COLUMNS = 1500
MOST_GENES = 60  # across the heat map
MOST_NAMED_ROWS, ROW_HEIGHT = 120, 0.1  # inches
LONGEST_LABEL = 40


def drawable(label: str) -> str:
    """Leave out letters that the figure's font may lack, and the end of a very long label."""
    shown = "".join(c if c.isprintable() and (ord(c) < 0x180 or c == "…") else "?" for c in label)
    return shown if len(shown) <= LONGEST_LABEL else shown[: LONGEST_LABEL - 1] + "…"


def sample_labels(result: BatchResult, names: pd.Index) -> list[str]:
    """Return the labels of some samples, as the report has them."""
    labels = short_labels(result.samples.index)
    return [drawable(labels[name]) for name in names]


def _finding(result: BatchResult) -> Finding:
    if result._finding is None:
        raise InputError("An inconclusive result has nothing to plot: too few samples were usable.")
    return result._finding


def evidence_distribution(result: BatchResult, ax: Axes) -> None:
    """Draw the samples' evidence by group, under the fitted one- and two-component densities."""
    samples = _finding(result).samples
    evidence = samples["evidence"].to_numpy()
    groups = sorted(set(samples["group"]))
    ax.hist(
        [evidence[samples["group"] == group] for group in groups],
        bins=int(np.clip(2.5 * np.sqrt(evidence.size), 8, 50)),
        stacked=True,
        color=[COLOURS[group % len(COLOURS)] for group in groups],
        label=[f"group {group}" for group in groups],
        edgecolor="white",
    )
    per_bin = evidence.size * ax.containers[0][0].get_width()
    _, one, two = fit_mixtures(evidence, result.settings["family"], result.settings["seed"])
    x = np.linspace(*ax.get_xlim(), 400)
    ax.plot(x, per_bin * np.exp(one.log_density(x)), "--", color="0.45", label="one group")
    ax.plot(x, per_bin * np.exp(two.log_density(x)), color="0.1", label="two groups")
    ax.set(xlabel="Log evidence (higher fits better)", ylabel="Samples", title="Evidence")
    ax.set_ylim(top=1.25 * ax.get_ylim()[1])
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False, fontsize="small", ncols=2, loc="upper center")


def residual_map(result: BatchResult, ax: Axes) -> None:
    """Draw each sample's place on the two main directions of its residuals."""
    finding = _finding(result)
    x, y = sample_map(finding.residuals).T
    for group, rows in finding.samples.groupby("group").indices.items():
        colour, marker = COLOURS[group % len(COLOURS)], MARKERS[group % len(MARKERS)]
        ax.scatter(x[rows], y[rows], c=colour, marker=marker, alpha=0.85, label=f"group {group}")
    odd = result.samples.loc[finding.samples.index, "status"].eq("outlier").to_numpy()
    if odd.any():
        ax.scatter(x[odd], y[odd], s=170, facecolors="none", edgecolors="0.1", label="to repeat")
    ax.set(xlabel="Main pattern of coverage", ylabel="Second pattern", title="Residual map")
    ax.set(xticks=[], yticks=[])  # the scores have no unit
    ax.margins(0.1)
    ax.legend(fontsize="small")


def heat_map(result: BatchResult, ax: Axes) -> None:
    """Draw each sample's observed over expected reads along the genes, in order of group."""
    tracks = result._tracks
    if tracks is None:
        raise InputError("This result holds no ratios to plot. Run check_batch again.")
    groups = result.samples.loc[tracks.samples, "group"].fillna(0).to_numpy(dtype=int)
    order, size = np.argsort(groups, kind="stable"), len(tracks.targets)
    step = -(-size // MAX_COLUMNS)
    starts = np.arange(0, size, step)
    means = np.add.reduceat(tracks.log_ratio, starts, axis=1) / np.diff(starts, append=size)
    image = ax.imshow(
        means[order] / np.log(2),
        aspect="auto",
        cmap="coolwarm_r",  # its ends keep their colour when a dark theme inverts them
        vmin=-1,
        vmax=1,
        interpolation="nearest",
        extent=(0, len(starts) * step, len(order), 0),
    )
    names, sizes = np.unique(groups, return_counts=True)
    for edge in sizes.cumsum()[:-1]:
        ax.axhline(edge, color="black", linewidth=1.5)
    ax.set_yticks(sizes.cumsum() - sizes / 2, [f"group {group}" for group in names])
    if len(order) <= MOST_NAMED_ROWS:
        rows, labels = np.arange(len(order)) + 0.5, sample_labels(result, tracks.samples[order])
        ax.secondary_yaxis("right").set_yticks(rows, labels, fontsize=6, parse_math=False)
    _name_genes(tracks.targets, ax)
    thinned = f" (means of {step})" if step > 1 else ""
    ax.set(xlabel=f"Targets, in genomic order{thinned}", title="Observed over expected reads")
    ax.grid(False)
    bar = ax.figure.colorbar(image, ax=ax, label="Ratio", extend="both", pad=0.02)
    bar.set_ticks(np.log2([0.5, 1, 1.5, 2]).tolist(), labels=["0.5", "1", "1.5", "2"])


def _name_genes(targets: pd.DataFrame, ax: Axes) -> None:
    """Name the genes that are wide enough for a label or, if none is, the chromosomes."""
    for values in landmarks(targets).values():
        starts, names = runs(values)
        wide = [
            (start, end, name)
            for start, end, name in zip(starts, [*starts[1:], len(targets)], names, strict=True)
            if name and (end - start) * MOST_GENES >= len(targets)
        ]
        if wide:
            middles = [(start + end) / 2 for start, end, _ in wide]
            labels = [drawable(name) for *_, name in wide]
            ax.set_xticks(middles, labels, parse_math=False, rotation=90 * (len(wide) > 5))
            for edge in {edge for *edges, _ in wide for edge in edges}:
                ax.axvline(edge, color="0.6", linewidth=0.5)
            return


def overview(result: BatchResult) -> Figure:
    """Return all three in one pyplot figure, tall enough to name each sample."""
    from matplotlib import pyplot

    count = len(_finding(result).samples)
    heights = [3.0, max(3.5, 1 + ROW_HEIGHT * count if count <= MOST_NAMED_ROWS else 0)]
    figure = pyplot.figure(figsize=(9, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=heights)
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    left, right = above.subplots(1, 2)
    evidence_distribution(result, left)
    residual_map(result, right)
    heat_map(result, below.subplots())
    return figure
