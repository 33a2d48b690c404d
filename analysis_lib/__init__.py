"""Detect hidden heterogeneity in a sequencing batch.

The names in ``__all__`` are the stable interface. The subpackages are the stages behind them,
which the book takes apart; they are internal, and may change between releases.
"""

from analysis_lib.errors import InputError
from analysis_lib.mixture.bootstrap import MixtureTest, mixture_test
from analysis_lib.verdict.check import check_batch
from analysis_lib.verdict.result import BatchResult
from analysis_lib.version import __version__

__all__ = ["BatchResult", "InputError", "MixtureTest", "__version__", "check_batch", "mixture_test"]
