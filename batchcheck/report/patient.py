"""One sample's page, to print and sign off. It names no other sample, and needs no script."""

from typing import Any

import numpy as np
import pandas as pd

from analysis_lib.version import __version__
from batchcheck.counts.anchor import unanchored_locus
from batchcheck.report.html import TEMPLATES
from batchcheck.report.summary import to_repeat
from batchcheck.verdict.filters import PASS
from batchcheck.verdict.result import BatchResult

MOST_PLOTS, MOST_POINTS, FLANK = 30, 300, 12
MOST_ROWS = 100  # genes: beyond that, those without a call are listed in running text
WIDTH, HEIGHT = 640, 110  # of a plot, without its labels


def patient_page(
    result: BatchResult, sample: str, targets: pd.DataFrame, genes: pd.DataFrame
) -> str:
    """Return the page of a sample, given its `sample_targets` and its `sample_genes`."""
    calls = result.calls[result.calls["sample"] == sample].to_dict("records")
    calls.sort(key=lambda call: (call["filter"] != PASS, -call["score"]))
    in_table = (genes["n_called"] > 0) | (len(genes) <= MOST_ROWS)
    tracks = result._tracks
    return TEMPLATES.get_template("patient.jinja").render(
        name=sample,
        sample=result.samples.loc[sample].dropna().to_dict(),
        repeat=sample in to_repeat(result).index,
        result=result,
        run=result._today,
        version=__version__,
        calls=calls,
        n_trusted=sum(call["filter"] == PASS for call in calls),
        plots=[_plot(call, targets) for call in calls[:MOST_PLOTS]],
        tally=genes["status"].value_counts().to_dict(),
        rows=genes[in_table].to_dict("records"),
        others=dict(iter(genes[~in_table].groupby("status"))),
        n_targets=len(targets),
        n_blind=int(targets["blind"].sum()),
        blind_elsewhere=targets.index[targets["blind"] & targets["gene"].isna()].tolist(),
        unanchored=tracks is not None and unanchored_locus(tracks.targets),
        kinds={notice.kind for notice in result.notices},
        own_kinds={notice.kind for notice in result.notices if sample in notice.samples},
    )


def _plot(call: dict[str, Any], targets: pd.DataFrame) -> dict[str, Any]:
    """Return the places of a call's points and labels, in pixels from the top left."""
    first, last = targets.index.get_indexer(pd.Index([call["first_target"], call["last_target"]]))
    margin = max(FLANK, (last - first) // 4)
    shown = np.arange(max(first - margin, 0), min(last + margin + 1, len(targets)))
    near = targets.iloc[shown].astype({"gene": object}).assign(at=shown).dropna(subset="ratio")
    start, step = near["at"].iloc[0], WIDTH / (np.ptp(near["at"]) + 1)
    top = max(2, np.ceil(1.25 * call["ratio"]))

    def height(ratio: Any) -> Any:
        return np.round(HEIGHT * (1 - np.minimum(ratio, top) / top), 1)

    every = -(-len(near) // MOST_POINTS)
    points = near.assign(
        x=((near["at"] - start + 0.5) * step).round(1),
        y=height(near["ratio"]),
        low=height(np.exp(-2 * near["noise"])),
        high=height(np.exp(2 * near["noise"])),
        beyond=near["ratio"] > top,
    )
    spans = points.groupby("gene", sort=False)["x"].agg(["min", "max"])
    return {
        "points": points.iloc[::every].to_dict("records"),
        "every": every,
        "left": round((first - start) * step, 1),
        "right": round((last + 1 - start) * step, 1),
        "level": height(call["ratio"]),
        "ticks": {
            ratio: height(ratio) for ratio in ((0, 0.5, 1, 1.5, 2) if top == 2 else (1, top))
        },
        "genes": [
            (gene, left - step / 2, right + step / 2) for gene, left, right in spans.itertuples()
        ],
    }
