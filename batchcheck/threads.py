"""Limit our threads, and keep NumPy's from competing with them, which can double a run's time."""

import functools
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numba
from threadpoolctl import ThreadpoolController

_controller = functools.cache(ThreadpoolController)  # finding the libraries takes milliseconds
_lock, _limit = threading.Lock(), ExitStack()
_holders = 0


@contextmanager
def at_most(threads: int | None) -> Iterator[None]:
    """Work on this many threads, as ``NUMBA_NUM_THREADS`` would have it. None changes nothing."""
    settings = vars(numba.config)
    before = settings["NUMBA_NUM_THREADS"]
    settings["NUMBA_NUM_THREADS"] = threads or before
    try:
        yield
    finally:
        settings["NUMBA_NUM_THREADS"] = before


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread.

    The limit holds for the whole process. So the first of several concurrent users sets it, and
    the last to leave lifts it.
    """
    global _holders
    with _lock:
        if not _holders:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()
