"""Compile kernels with Numba, keep them between runs, and run them on every core."""

import functools
import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

Kernel = TypeVar("Kernel", bound=Callable[..., Any])
Item = TypeVar("Item")
Output = TypeVar("Output")


@functools.cache
def _kernel_sources() -> str:
    """Return a digest of every module that defines a kernel."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"@kernel" in text)).hexdigest()


class _CheckedCache(FunctionCache):
    """Numba's cache, made to recompile whenever its files are stale or damaged."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # Numba watches only a kernel's own file, and misses a change in one that it calls.
        return super()._index_key(sig, codegen), _kernel_sources()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged file can fail in any way
            self.flush()
            return None


def kernel(function: Kernel) -> Kernel:
    """Compile a function on first use. It releases the GIL and is cached on disk."""
    # Reordering sums lets loops vectorise; infinities and NaN keep their meaning.
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})(
        function
    )
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        try:
            compiled._cache = _CheckedCache(function)
        except RuntimeError:  # nowhere to write, as in a read-only container
            return compiled
    return compiled


def map_threads(
    work: Callable[[Item], Output], items: Sequence[Item], progress: str | None = None
) -> list[Output]:
    """Apply ``work`` to each item on ``NUMBA_NUM_THREADS`` threads, keeping their order.

    Plain threads, unlike Numba's own pool, are safe inside forked workers and other threads.
    With a ``progress`` label, work that lasts over two seconds shows a bar on standard error.
    """
    pool = ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    try:
        outputs = pool.map(work, items)
        if progress is None:
            return list(outputs)
        from tqdm import tqdm

        return list(tqdm(outputs, desc=progress, total=len(items), delay=2, leave=False))
    finally:
        pool.shutdown(cancel_futures=True)
