"""Pack every sample's ratios into a few megabytes, for the page's plots.

A sample's track is a row of pieces. A piece is one target or, in a panel too large for a page,
the mean of several. ``data.js`` unpacks what `pack` writes.
"""

import base64
import json
import math
import zlib
from typing import Any

import numpy as np
import pandas as pd

from analysis_lib.arrays import Floats, Ints
from batchcheck.report.labels import landmarks, runs
from batchcheck.verdict.result import BatchResult

MOST_PIECES, MOST_IN_A_TRACK = 800_000, 10_000
# Around calls, pieces are single targets: all of a short call, and the two ends of a long one.
FLANK, SHORT_CALL, MOST_DETAIL = 10, 100, 150_000
# Each plane is stored as whole multiples of its unit. Noise is stored as its logarithm.
UNITS = {"width": 1, "ratio": 0.005, "noise": 0.05, "fitted": 0.005, "blind": 1}
MOST_BLIND_BYTES = 2_000_000
ABSENT = np.iinfo(np.int16).min


def piece_width(n_samples: int, n_targets: int) -> int:
    """Return how many targets make a piece, away from calls."""
    return math.ceil(max(n_samples * n_targets / MOST_PIECES, n_targets / MOST_IN_A_TRACK))


def _details(calls: pd.DataFrame) -> tuple[dict[str, list[Ints]], int]:
    """Return the starts of pieces around each sample's calls, and how many calls have them."""
    found: dict[str, list[Ints]] = {}
    spent = done = 0
    for sample, first, last in calls[["sample", "first", "last"]].itertuples(index=False):
        ends = [(first, last)] if last - first < SHORT_CALL else [(first, first), (last, last)]
        starts = np.concatenate([np.arange(a - FLANK, b + FLANK + 2) for a, b in ends])
        if (spent := spent + starts.size) > MOST_DETAIL:
            break
        found.setdefault(sample, []).append(starts)
        done += 1
    return found, done


def _planes(starts: Ints, ratio: Floats, noise: Floats, fitted: Floats, blind: Floats) -> bytes:
    """Return one sample's pieces, plane after plane in the order of `UNITS`."""
    present = np.isfinite(ratio)

    def total(values: Floats) -> Floats:
        return np.add.reduceat(np.where(present, values, 0.0), starts)

    with np.errstate(divide="ignore", invalid="ignore"):
        count = total(np.ones(ratio.size))
        planes = {
            "width": np.diff(starts, append=ratio.size),
            "ratio": total(ratio) / count,
            "noise": np.log(np.sqrt(total(noise**2)) / count),
            "fitted": total(fitted) / count,
            "blind": total(blind),
        }
    steps = np.array([planes[name] / unit for name, unit in UNITS.items()])
    return (
        np.nan_to_num(steps.round().clip(ABSENT + 1, -1 - ABSENT), nan=ABSENT)
        .astype("<i2")
        .tobytes()
    )


def _blind_bits(result: BatchResult, n_targets: int) -> bytes:
    """Return a bit for each sample and target, or nothing if that would swell the page."""
    rows = (
        np.pad(own, (0, n_targets - len(own)), constant_values=True)
        for own in result.blind.to_numpy().T
    )
    packed = zlib.compress(b"".join(np.packbits(row).tobytes() for row in rows), level=3)
    return packed if len(packed) <= MOST_BLIND_BYTES else zlib.compress(b"")


def pack(
    result: BatchResult, calls: pd.DataFrame, facts: dict[str, Any], genes: pd.Series
) -> dict[str, Any]:
    """Return ``facts`` and the tracks as compressed text, and how far the tracks were thinned.

    ``genes`` is what `all_targets` returns.
    """
    tracks = result._tracks
    assert tracks is not None
    n_targets = len(tracks.targets)
    width = piece_width(len(tracks.samples), n_targets)
    details, detailed = _details(calls) if width > 1 else ({}, len(calls))
    rows = result.blind.index.get_indexer(tracks.targets.index)
    sizes = []
    compressor, chunks = zlib.compressobj(level=3), []
    for row, sample in enumerate(tracks.samples):
        starts = np.concatenate([np.arange(0, n_targets, width), *details.get(sample, [])])
        starts = np.unique(starts.clip(0, n_targets - 1))
        sizes.append(starts.size)
        values = tracks.log_ratio[row], tracks.noise[row], tracks.fitted[row]
        blind = result.blind[sample].to_numpy()[rows]
        chunks.append(compressor.compress(_planes(starts, *values, blind)))
    facts = facts | {
        "units": UNITS,
        "absent": int(ABSENT),
        "tracked": result.samples.index.get_indexer(tracks.samples).tolist(),
        "sizes": sizes,
        "size": n_targets,
        "targets": genes.index.astype(str).tolist(),
        "uncalledGenes": genes.iloc[n_targets:].to_numpy(object, na_value="").tolist(),
    }
    for key, column in tracks.targets.reindex(columns=["exon", "start", "end"]).items():
        facts[f"{key}s"] = column.to_numpy(object, na_value=None).tolist()
    facts |= {kind: runs(values) for kind, values in landmarks(tracks.targets).items()}
    return {
        "facts": base64.b64encode(zlib.compress(json.dumps(facts).encode(), level=3)).decode(),
        "tracks": base64.b64encode(b"".join(chunks) + compressor.flush()).decode(),
        "blind": base64.b64encode(_blind_bits(result, len(genes))).decode(),
        "width": width,
        "detailed": detailed,
    }
