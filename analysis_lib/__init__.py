"""The paper's method, from a table of read counts to a p-value.

`log_ratios` compares each sample with its reference, `score_samples` gives its evidence under a
CNV model, and `mixture_test` asks whether those scores form one group or two. `robust_test`
and `drift_test` mend that test, so that it holds for any model's scores.
"""

from typing import Any

from analysis_lib import moved
from analysis_lib.errors import InputError
from analysis_lib.evidence.score import score_samples
from analysis_lib.mixture.bootstrap import MixtureTest, mixture_test
from analysis_lib.ratios import log_ratios
from analysis_lib.robust.batch import RobustTest, robust_test
from analysis_lib.robust.drift import DriftTest, drift_test
from analysis_lib.version import __version__

__all__ = [
    "BatchResult",
    "DriftTest",
    "InputError",
    "MixtureTest",
    "RobustTest",
    "__version__",
    "check_batch",
    "drift_test",
    "log_ratios",
    "mixture_test",
    "robust_test",
    "score_samples",
]

moved.install()


def __getattr__(name: str) -> Any:
    return moved.attribute(name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
