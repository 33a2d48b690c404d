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
from batchcheck.counts.genes import SEPARATOR
from batchcheck.report.events import Event
from batchcheck.report.labels import landmarks, runs
from batchcheck.report.templates import STATUS_WORDS
from batchcheck.verdict.filters import PASS, STORED, doubts
from batchcheck.verdict.result import BatchResult

MOST_PIECES, MOST_IN_A_TRACK = 800_000, 10_000
# Around calls, pieces are single targets: all of a short call, and the two ends of a long one.
FLANK, SHORT_CALL, MOST_DETAIL = 10, 100, 150_000
# Each plane is stored as whole multiples of its unit. Noise is stored as its logarithm.
UNITS = {"width": 1, "ratio": 0.005, "noise": 0.05, "fitted": 0.005, "blind": 1}
MOST_BLIND_BYTES = MOST_GENE_BYTES = 2_000_000
GENE_COLUMNS = ("status", "sensitivity", "copy_number", "n_targets", "n_called", "filter")
ABSENT = np.iinfo(np.int16).min


def piece_width(n_samples: int, n_targets: int) -> int:
    """Return how many targets make a piece, away from calls."""
    return math.ceil(max(n_samples * n_targets / MOST_PIECES, n_targets / MOST_IN_A_TRACK))


def _details(calls: list[Event]) -> tuple[dict[str, list[Ints]], int]:
    """Return the starts of pieces around each sample's calls, and how many calls have them."""
    found: dict[str, list[Ints]] = {}
    spent = done = 0
    for call in calls:
        first, last = call["extent"]
        ends = [(first, last)] if last - first < SHORT_CALL else [(first, first), (last, last)]
        starts = np.concatenate([np.arange(a - FLANK, b + FLANK + 2) for a, b in ends])
        if (spent := spent + starts.size) > MOST_DETAIL:
            break
        found.setdefault(call["sample"], []).append(starts)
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


def _blind_bits(result: BatchResult) -> bytes:
    """Return a bit for each sample and target, or nothing if that would swell the page."""
    blind = result.blind.to_numpy().T.copy()
    if result._ploidy is not None:  # as in the genes' results, so that a woman's Y is not cleared
        blind[:, : len(result._ploidy)] |= result._ploidy.T == 0
    packed = zlib.compress(np.packbits(blind, axis=1).tobytes(), level=3)
    return packed if len(packed) <= MOST_BLIND_BYTES else zlib.compress(b"")


def _gene_results(result: BatchResult) -> tuple[dict[str, Any], bytes]:
    """Return the values in each column of `BatchResult.genes`, and which one each cell holds.

    The cells go by column, sample and gene. They are left out if they would swell the page.
    """
    table, columns = result.genes, {}
    names = table["gene"].iloc[: len(table) // len(result.samples)]
    cells = np.zeros((len(GENE_COLUMNS), len(table)), "<u2")
    for row, key in enumerate(GENE_COLUMNS):
        codes, values = pd.factorize(table[key])
        cells[row] = codes + 1
        columns[key] = [None, *(_worded(key, value) for value in values.tolist())]
    packed = zlib.compress(cells.tobytes(), level=1)
    fits = len(packed) <= MOST_GENE_BYTES and max(map(len, columns.values())) <= 2**16
    facts = {"genes": names.tolist(), "columns": columns}
    return facts, packed if fits else zlib.compress(b"")


def _worded(column: str, value: Any) -> Any:
    if column == "filter":
        return "" if value in (PASS, STORED) else doubts(value)
    return STATUS_WORDS[value] if column == "status" else value


def pack(result: BatchResult, calls: list[Event], facts: dict[str, Any]) -> dict[str, Any]:
    """Return ``facts`` and the tracks as compressed text, and how far the tracks were thinned."""
    tracks, targets = result._tracks, result._targets
    assert tracks is not None
    n_targets = len(tracks.targets)
    width = piece_width(len(tracks.samples), n_targets)
    details, detailed = _details(calls) if width > 1 else ({}, len(calls))
    sizes = []
    compressor, chunks = zlib.compressobj(level=3), []
    for row, sample in enumerate(tracks.samples):
        starts = np.concatenate([np.arange(0, n_targets, width), *details.get(sample, [])])
        starts = np.unique(starts.clip(0, n_targets - 1))
        sizes.append(starts.size)
        values = tracks.log_ratio[row], tracks.noise[row], tracks.fitted[row]
        blind = result.blind[sample].to_numpy()[:n_targets]
        chunks.append(compressor.compress(_planes(starts, *values, blind)))
    results, cells = _gene_results(result)
    facts = facts | {
        "units": UNITS,
        "absent": int(ABSENT),
        "tracked": result.samples.index.get_indexer(tracks.samples).tolist(),
        "sizes": sizes,
        "size": n_targets,
        "targets": targets.index.astype(str).tolist(),
        "results": results,
        "separator": SEPARATOR,
    }
    for key, column in targets.reindex(columns=["exon", "start", "end"]).items():
        facts[f"{key}s"] = column.to_numpy(object, na_value=None).tolist()
    facts |= {kind: runs(values) for kind, values in landmarks(targets).items()}
    return {
        "facts": base64.b64encode(zlib.compress(json.dumps(facts).encode(), level=3)).decode(),
        "tracks": base64.b64encode(b"".join(chunks) + compressor.flush()).decode(),
        "blind": base64.b64encode(_blind_bits(result)).decode(),
        "genes": base64.b64encode(cells).decode(),
        "width": width,
        "detailed": detailed,
    }
