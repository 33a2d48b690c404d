"""Work through a large table in blocks of rows: on every core, and without copying it whole."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis_lib.compiled import map_threads

CELLS_PER_BLOCK = 250_000  # small enough to stay in the processor's cache


def map_blocks(
    work: Callable[[slice], NDArray[Any]], n_rows: int, size: int, progress: str | None = None
) -> NDArray[Any]:
    """Apply ``work`` to each slice of ``size`` rows, and join what it returns.

    The slices do not depend on the number of threads, so neither does the result.
    """
    parts = [slice(start, min(start + size, n_rows)) for start in range(0, n_rows, size)]
    if len(parts) < 2:
        return work(slice(0, n_rows))
    return np.concatenate(map_threads(work, parts, progress))


def map_rows(
    work: Callable[[slice], NDArray[Any]], table: NDArray[Any], progress: str | None = None
) -> NDArray[Any]:
    """Call `map_blocks` with as many of ``table``'s rows at a time as suit the cache.

    A small table is one block: threads would spend longer taking turns than working.
    """
    return map_blocks(work, len(table), rows_per_block(table), progress)


def each_block(work: Callable[[slice], None], table: NDArray[Any]) -> None:
    """Like `map_rows`, for ``work`` that writes its results in place."""
    size = rows_per_block(table)
    if len(table) <= size:
        return work(slice(0, len(table)))
    map_threads(work, [slice(start, start + size) for start in range(0, len(table), size)])


def by_cell(function: Callable[..., NDArray[Any]], *tables: NDArray[Any]) -> NDArray[Any]:
    """Apply a function of single cells to tables of one shape. The result is like the first."""
    result = np.empty_like(tables[0])

    def block(rows: slice) -> None:
        result[rows] = function(*(table[rows] for table in tables))

    each_block(block, result)
    return result


def rows_per_block(table: NDArray[Any]) -> int:
    """Return as many of a table's rows as suit the cache."""
    return max(1, CELLS_PER_BLOCK // max(1, table.shape[1]))


def median(table: NDArray[Any], axis: int) -> NDArray[Any]:
    """Return what `numpy.median` does for a table without NaN, several times as fast."""
    rows = table if axis == 1 else table.T
    return map_rows(lambda part: median_in_place(np.array(rows[part], order="C")), rows)


def median_in_place(values: NDArray[Any]) -> NDArray[Any]:
    """Return the median along the last axis, and leave the values in another order."""
    # NumPy selects one rank with vector instructions, but not the several that its median asks for.
    length = values.shape[-1]
    values.partition(length // 2, axis=-1)
    upper = values[..., length // 2]
    lower = upper if length % 2 else values[..., : length // 2].max(axis=-1)
    return (lower + upper) / 2
