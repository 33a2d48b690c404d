"""Compile kernels with Numba, keep them between runs, and run them on every core."""

import contextlib
import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from analysis_lib.digest import source_sha256

Kernel = TypeVar("Kernel", bound=Callable[..., Any])
Item = TypeVar("Item")
Output = TypeVar("Output")

CGROUP = Path("/sys/fs/cgroup")
# Where versions 2 and 1 of Linux's control groups state a container's CPU time, and its period.
QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])


class _CheckedCache(FunctionCache):
    """Numba's cache, made so that files which are stale, damaged or unwritable only cost time."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # Numba watches a kernel's own file: not constants beside it, nor kernels that it calls.
        folders = Path(self._py_func.__code__.co_filename).parent, Path(__file__).parent
        return super()._index_key(sig, codegen), *map(source_sha256, folders, (b"", b"@kernel"))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's own method first imports its whole compiler. Finished code needs only the runtime.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged file can fail in any way
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):  # a full disk, or a damaged index that has to stay
            super().save_overload(sig, data)


def kernel(function: Kernel) -> Kernel:
    """Compile a function on first use. It releases the GIL and is cached on disk."""
    # Reordering sums lets loops vectorise; infinities and NaN keep their meaning.
    reordered = {"reassoc", "contract"}
    compiled: Any = numba.njit(function, nogil=True, error_model="numpy", fastmath=reordered)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        with contextlib.suppress(RuntimeError):  # nowhere to write, as in a read-only container
            compiled._cache = _CheckedCache(function)
    return compiled


def thread_count() -> int:
    """Return ``NUMBA_NUM_THREADS`` if it is set, or else the cores within a container's quota."""
    threads: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    for names in () if "NUMBA_NUM_THREADS" in os.environ else QUOTA_FILES:
        with contextlib.suppress(OSError, ValueError):  # no such file, or 'max' for no quota
            quota, period = map(int, " ".join((CGROUP / x).read_text() for x in names).split())
            if quota > 0:
                return min(threads, math.ceil(quota / period))
    return threads


def map_threads(
    work: Callable[[Item], Output], items: Sequence[Item], progress: str | None = None
) -> list[Output]:
    """Apply ``work`` to each item on `thread_count` threads, keeping their order.

    Plain threads, unlike Numba's own pool, are safe inside forked workers and other threads.
    With a ``progress`` label, work that lasts over two seconds shows a bar on a terminal.
    """
    pool = ThreadPoolExecutor(thread_count())
    try:
        outputs = pool.map(work, items)
        if progress is None:
            return list(outputs)
        from tqdm import tqdm

        return list(tqdm(outputs, progress, len(items), delay=2, leave=False, disable=None))
    finally:
        pool.shutdown(cancel_futures=True)
