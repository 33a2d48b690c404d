"""Keep joblib's count of the cores out of a reader's output."""

import contextlib
import io

import joblib


def count_cores_quietly() -> None:
    """Count the cores before k-means does. Where the system cannot tell, the first try warns."""
    with contextlib.redirect_stderr(io.StringIO()):
        joblib.cpu_count(only_physical_cores=True)
